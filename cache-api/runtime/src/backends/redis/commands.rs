//! The operations of a batch as Redis commands.

use std::io;
use std::mem::discriminant;
use std::ops::Range;
use std::time::Duration;

use super::resp::{Packet, Value, garbled};
use crate::engine::{ByteOperation, Operation, PREFIX};
use crate::entry::LONGEST_TTL;
use crate::key::Key;

/// Unlike `PEXPIRE .. GT`, this script works before Redis 7 and through twemproxy. It is sent whole
/// each time, since a server forgets scripts when it restarts.
const PROLONG: &str = "if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[1]) then \
                       redis.call('PEXPIRE', KEYS[1], ARGV[1]) end";

/// Operations that are sent together, and what is needed to write them as commands.
#[derive(Clone, Copy)]
pub(super) struct Pipeline<'a> {
    pub(super) prefix: &'a str,
    pub(super) operations: &'a [ByteOperation],
    /// Whether the server runs scripts.
    pub(super) scripts: bool,
}

impl Pipeline<'_> {
    /// The operation's key as the server knows it.
    pub(super) fn name(&self, operation: &ByteOperation) -> String {
        let key = key_of(operation).text();
        [self.prefix, key.strip_prefix(PREFIX).unwrap_or(&key)].concat()
    }

    pub(super) fn only_removes(&self) -> bool {
        self.operations.iter().all(|operation| matches!(operation, Operation::Remove(_)))
    }

    /// The commands for a single server, which takes neighbouring reads or removals as one command.
    pub(super) fn packet(&self) -> Packet {
        let mut packet = Packet::default();
        for run in self.runs() {
            self.write(run, &mut packet);
        }
        packet
    }

    /// Turns the answers to [`packet`](Self::packet) into one for each operation.
    pub(super) fn spread(&self, answers: Vec<Value>) -> io::Result<Vec<Value>> {
        let mut spread = Vec::with_capacity(self.operations.len());
        for (run, answer) in self.runs().zip(answers) {
            let is_exchange = self.exchanged(run.start).is_some();
            let run = &self.operations[run];
            match (&run[0], answer) {
                (_, answer) if is_exchange => spread.push(answer),
                (Operation::Get(_), Value::List(values)) if values.len() == run.len() => {
                    spread.extend(values);
                }
                (Operation::Get(_), answer) if answer.refusal().is_none() => return Err(garbled()),
                (_, answer) => spread.extend(std::iter::repeat_n(answer, run.len())),
            }
        }
        Ok(spread)
    }

    /// Adds the command for one operation, or for several reads or several removals.
    pub(super) fn write(&self, run: Range<usize>, packet: &mut Packet) {
        let start = run.start;
        let run = &self.operations[run];
        let names: Vec<_> = run.iter().map(|operation| self.name(operation)).collect();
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
            // The `GETSET` before this has set the value, but cannot set a TTL.
            Operation::Set { ttl, .. } if start > 0 && self.exchanged(start - 1).is_some() => {
                packet.push(&["PEXPIRE", name, &millis(*ttl)]);
            }
            // Unlike `GET`, `MGET` reads a key of another type as absent.
            Operation::Get(_) => packet.push(&with_names("MGET")),
            Operation::Remove(_) => packet.push(&with_names("DEL")),
            operation @ (Operation::Set { value, ttl, .. }
            | Operation::SetIfAbsent { value, ttl, .. }) => {
                let ttl = millis(*ttl);
                let words: [&[u8]; 6] = [b"SET", name.as_ref(), value, b"PX", ttl.as_ref(), b"NX"];
                packet.push(if matches!(operation, Operation::Set { .. }) {
                    &words[..5]
                } else {
                    &words
                });
                // A token written twice could undo an invalidation that came between.
                packet.once_only = true;
            }
            Operation::Prolong { ttl, .. } if self.scripts => {
                packet.push(&["EVAL", PROLONG, "1", name, &millis(*ttl)]);
            }
            Operation::Prolong { ttl, .. } => packet.push(&["PEXPIRE", name, &millis(*ttl), "GT"]),
            Operation::Expire { ttl, .. } => packet.push(&["PEXPIRE", name, &millis(*ttl)]),
        }
    }

    /// The new value, if this operation reads a key that the next sets. Nothing may come between
    /// them.
    fn exchanged(&self, index: usize) -> Option<&[u8]> {
        match self.operations.get(index..index + 2)? {
            [Operation::Get(read), Operation::Set { key, value, .. }] if read == key => Some(value),
            _ => None,
        }
    }

    /// Divides the operations into the ranges that become one command each.
    fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        let continues = |index: usize| {
            let before = &self.operations[index - 1];
            let operation = &self.operations[index];
            matches!(operation, Operation::Get(_) | Operation::Remove(_))
                && same_kind(before, operation)
                && self.exchanged(index).is_none()
        };
        let len = self.operations.len();
        let mut start = 0;
        let ends = (1..=len).filter(move |&index| index == len || !continues(index));
        ends.map(move |end| std::mem::replace(&mut start, end)..end)
    }
}

/// A TTL in milliseconds, rounded up. Redis refuses zero, and anything near the top of its range.
fn millis(ttl: Duration) -> String {
    ttl.min(LONGEST_TTL).as_nanos().div_ceil(1_000_000).max(1).to_string()
}

pub(super) fn same_kind(left: &ByteOperation, right: &ByteOperation) -> bool {
    discriminant(left) == discriminant(right)
}

pub(super) fn key_of(operation: &ByteOperation) -> &Key {
    let (Operation::Get(key)
    | Operation::Remove(key)
    | Operation::Set { key, .. }
    | Operation::SetIfAbsent { key, .. }
    | Operation::Prolong { key, .. }
    | Operation::Expire { key, .. }) = operation;
    key
}

/// A key or channel that holds nothing, and that the permissions for `prefix` cover.
pub(super) fn probe_name(prefix: &str, number: u32) -> String {
    format!("{prefix}:~probe:{number}")
}
