//! The steps of a batch as Redis commands.

use std::io;
use std::mem::discriminant;
use std::ops::Range;
use std::time::Duration;

use super::resp::{Packet, Value, garbled};
use crate::engine::{LONGEST_TTL, Operation, PREFIX};
use crate::key::Key;

/// Unlike `PEXPIRE .. GT`, this works before Redis 7 and through twemproxy. Sent whole each time,
/// since a restart forgets scripts.
const PROLONG: &str = "if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[1]) then \
                       redis.call('PEXPIRE', KEYS[1], ARGV[1]) end";

pub(super) type Step = Operation<Vec<u8>>;

#[derive(Clone, Copy)]
pub(super) struct Batch<'a> {
    pub(super) prefix: &'a str,
    pub(super) steps: &'a [Step],
    /// Whether the server runs scripts.
    pub(super) scripts: bool,
}

impl Batch<'_> {
    /// The step's key as the server knows it.
    pub(super) fn name(&self, step: &Step) -> String {
        let key = key_of(step).text();
        [self.prefix, key.strip_prefix(PREFIX).unwrap_or(&key)].concat()
    }

    pub(super) fn only_removes(&self) -> bool {
        self.steps.iter().all(|step| matches!(step, Step::Remove(_)))
    }

    /// For one server, which takes neighbouring reads or removals as one command.
    pub(super) fn packet(&self) -> Packet {
        let mut packet = Packet::default();
        self.runs().for_each(|run| self.write(run, &mut packet));
        packet
    }

    /// Turns the answers to [`packet`](Self::packet) into one for each step.
    pub(super) fn spread(&self, answers: Vec<Value>) -> io::Result<Vec<Value>> {
        let mut spread = Vec::with_capacity(self.steps.len());
        for (run, answer) in self.runs().zip(answers) {
            let (is_exchange, run) = (self.exchanged(run.start).is_some(), &self.steps[run]);
            match (&run[0], answer) {
                (_, answer) if is_exchange => spread.push(answer),
                (Step::Get(_), Value::List(values)) if values.len() == run.len() => {
                    spread.extend(values);
                }
                (Step::Get(_), answer) if answer.refusal().is_none() => return Err(garbled()),
                (_, answer) => spread.extend(std::iter::repeat_n(answer, run.len())),
            }
        }
        Ok(spread)
    }

    /// Adds the command for one step, or for several reads or several removals.
    pub(super) fn write(&self, run: Range<usize>, packet: &mut Packet) {
        let (start, run) = (run.start, &self.steps[run]);
        let names: Vec<_> = run.iter().map(|step| self.name(step)).collect();
        let with_names = |command| {
            std::iter::once(command).chain(names.iter().map(String::as_str)).collect::<Vec<_>>()
        };
        let name = names[0].as_str();
        if let Some(value) = self.exchanged(start) {
            packet.push(&[b"GETSET", name.as_bytes(), value]);
            packet.once_only = true;
            return;
        }
        match &run[0] {
            Step::Set { ttl, .. } if start > 0 && self.exchanged(start - 1).is_some() => {
                packet.push(&["PEXPIRE", name, &millis(*ttl)]);
            }
            // Unlike `GET`, this reads a key of another type as absent.
            Step::Get(_) => packet.push(&with_names("MGET")),
            Step::Remove(_) => packet.push(&with_names("DEL")),
            step @ (Step::Set { value, ttl, .. } | Step::SetIfAbsent { value, ttl, .. }) => {
                let ttl = millis(*ttl);
                let words: [&[u8]; 6] = [b"SET", name.as_ref(), value, b"PX", ttl.as_ref(), b"NX"];
                packet.push(if matches!(step, Step::Set { .. }) { &words[..5] } else { &words });
                // A token written twice could undo an invalidation that came between.
                packet.once_only = true;
            }
            Step::Prolong { ttl, .. } if self.scripts => {
                packet.push(&["EVAL", PROLONG, "1", name, &millis(*ttl)]);
            }
            Step::Prolong { ttl, .. } => packet.push(&["PEXPIRE", name, &millis(*ttl), "GT"]),
            Step::Expire { ttl, .. } => packet.push(&["PEXPIRE", name, &millis(*ttl)]),
        }
    }

    /// The new value, if this step reads a key that the next sets. Nothing may come between them.
    fn exchanged(&self, index: usize) -> Option<&[u8]> {
        match self.steps.get(index..index + 2)? {
            [Step::Get(read), Step::Set { key, value, .. }] if read == key => Some(value),
            _ => None,
        }
    }

    fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        let continues = |index: usize| {
            let (before, step) = (&self.steps[index - 1], &self.steps[index]);
            matches!(step, Step::Get(_) | Step::Remove(_))
                && same_kind(before, step)
                && self.exchanged(index).is_none()
        };
        let (mut start, len) = (0, self.steps.len());
        let ends = (1..=len).filter(move |&index| index == len || !continues(index));
        ends.map(move |end| std::mem::replace(&mut start, end)..end)
    }
}

/// Rounded up. Redis refuses zero, and anything near the top of its range.
fn millis(ttl: Duration) -> String {
    ttl.min(LONGEST_TTL).as_nanos().div_ceil(1_000_000).max(1).to_string()
}

pub(super) fn same_kind(left: &Step, right: &Step) -> bool {
    discriminant(left) == discriminant(right)
}

pub(super) fn key_of(step: &Step) -> &Key {
    let (Step::Get(key)
    | Step::Remove(key)
    | Step::Set { key, .. }
    | Step::SetIfAbsent { key, .. }
    | Step::Prolong { key, .. }
    | Step::Expire { key, .. }) = step;
    key
}

/// A key or channel that holds nothing, and that the permissions for `prefix` cover.
pub(super) fn probe_name(prefix: &str, number: u32) -> String {
    format!("{prefix}:~probe:{number}")
}
