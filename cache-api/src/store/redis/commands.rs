//! Requests as Redis commands, and their replies.

use std::collections::HashSet;
use std::mem::discriminant;
use std::time::Duration;

use redis::{Cmd, ErrorKind, RedisError, RedisResult, ServerErrorKind, Value, cmd};

use crate::engine::{LONGEST_TTL, Operation, PREFIX};
use crate::key::Key;

/// `PEXPIRE .. GT` would need Redis 7. Sent whole each time, since a restart forgets scripts.
const PROLONG: &str = "if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[1]) then \
                       redis.call('PEXPIRE', KEYS[1], ARGV[1]) end";

pub(super) type Replies = Vec<Option<Vec<u8>>>;
type Step = Operation<Vec<u8>>;

pub(super) enum Request {
    Batch { prefix: String, operations: Vec<Step> },
    Publish { channel: String, message: Vec<u8> },
}

impl Request {
    /// Whether it may be sent again when nobody knows if it arrived. A token written twice could
    /// undo an invalidation that came between.
    pub(super) fn is_repeatable(&self) -> bool {
        let writes = |step: &Step| matches!(step, Step::Set { .. } | Step::SetIfAbsent { .. });
        !matches!(self, Self::Batch { operations, .. } if operations.iter().any(writes))
    }

    /// Commands for one server, to be sent together.
    pub(super) fn pipeline(&self) -> Vec<Cmd> {
        match self {
            Self::Batch { prefix, operations } => operations
                .chunk_by(|a, b| matches!(a, Step::Get(_) | Step::Remove(_)) && same_kind(a, b))
                .map(|steps| command(prefix, steps))
                .collect(),
            Self::Publish { channel, message } => {
                vec![cmd("PUBLISH").arg(channel).arg(message).take()]
            }
        }
    }

    /// Commands of one key each, for a cluster. Those of one wave may run at the same time.
    pub(super) fn waves(&self) -> Vec<Vec<Cmd>> {
        let Self::Batch { prefix, operations } = self else { return vec![self.pipeline()] };
        let mut waves = Vec::new();
        for run in operations.chunk_by(same_kind) {
            let mut keys = HashSet::new();
            let distinct = run.iter().all(|step| keys.insert(key_of(step).text()));
            for wave in run.chunks(if distinct { run.len() } else { 1 }) {
                waves.push(wave.chunks(1).map(|step| command(prefix, step)).collect());
            }
        }
        waves
    }

    /// One reply for each `Get`, or the first error.
    pub(super) fn interpret(&self, answers: RedisResult<Vec<Value>>) -> RedisResult<Replies> {
        match (self, answers.and_then(replies)) {
            // A user who may not publish may not subscribe either, so has no level to keep right.
            (Self::Publish { .. }, Err(error)) if is_forbidden(&error) => Ok(Vec::new()),
            (_, outcome) => outcome,
        }
    }
}

fn is_forbidden(error: &RedisError) -> bool {
    error.kind() == ErrorKind::Server(ServerErrorKind::NoPerm)
}

fn replies(answers: Vec<Value>) -> RedisResult<Replies> {
    let mut replies = Vec::new();
    for answer in answers {
        match answer {
            Value::ServerError(error) => return Err(error.into()),
            // Only `MGET` answers with an array.
            Value::Array(values) => replies.extend(values.into_iter().map(|value| match value {
                Value::BulkString(bytes) => Some(bytes),
                _ => None,
            })),
            _ => {}
        }
    }
    Ok(replies)
}

/// The command for one step, or for several reads or several removals.
fn command(prefix: &str, steps: &[Step]) -> Cmd {
    let mut command = match steps[0] {
        // Unlike `GET`, this reads a key of another type as absent.
        Step::Get(_) => cmd("MGET"),
        Step::Remove(_) => cmd("DEL"),
        Step::Set { .. } | Step::SetIfAbsent { .. } => cmd("SET"),
        Step::Prolong { .. } => cmd("EVAL").arg(PROLONG).arg(1).take(),
        Step::Expire { .. } => cmd("PEXPIRE"),
    };
    for step in steps {
        let key = key_of(step).text();
        command.arg([prefix, key.strip_prefix(PREFIX).unwrap_or(&key)].concat());
    }
    match &steps[0] {
        Step::Get(_) | Step::Remove(_) => &mut command,
        Step::Set { value, ttl, .. } => command.arg(value).arg("PX").arg(millis(*ttl)),
        Step::SetIfAbsent { value, ttl, .. } => {
            command.arg(value).arg("NX").arg("PX").arg(millis(*ttl))
        }
        Step::Prolong { ttl, .. } | Step::Expire { ttl, .. } => command.arg(millis(*ttl)),
    }
    .take()
}

/// Rounded up. Redis refuses zero, and anything near the top of its range.
fn millis(ttl: Duration) -> u64 {
    ttl.min(LONGEST_TTL).as_nanos().div_ceil(1_000_000).max(1) as u64
}

fn same_kind(left: &Step, right: &Step) -> bool {
    discriminant(left) == discriminant(right)
}

fn key_of(step: &Step) -> &Key {
    let (Step::Get(key)
    | Step::Remove(key)
    | Step::Set { key, .. }
    | Step::SetIfAbsent { key, .. }
    | Step::Prolong { key, .. }
    | Step::Expire { key, .. }) = step;
    key
}
