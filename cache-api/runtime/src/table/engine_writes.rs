//! Puts the writes of one key to another engine in order, without making any caller wait.
//!
//! An engine compares keys, which runs the user's code, so no lock may be held around a write. A
//! thread that finds its key being written leaves its write in the queue, for that thread to make
//! next.

use std::time::Duration;

use crate::entry::{EntryRef, state};
use crate::sys::sync::Mutex;

/// An entry to give to the engine, or to take out of it if the entry is dead.
#[derive(Clone)]
pub(crate) struct EngineWrite {
    pub(crate) entry: EntryRef,
    pub(crate) ttl: Duration,
}

/// The writes under way, in the order of their arrival. The first with each hash is being made.
#[derive(Default)]
pub(crate) struct EngineWriteQueue(Mutex<Vec<EngineWrite>>);

/// Yields the writes that one thread must make. Each stays in the queue until the next is asked
/// for.
pub(crate) struct DueWrites<'a> {
    queue: &'a EngineWriteQueue,
    /// This is `None` if another thread makes the writes of this hash, or if none is left.
    hash: Option<u32>,
    has_begun: bool,
}

impl EngineWriteQueue {
    pub(crate) fn push(&self, write: EngineWrite) -> DueWrites<'_> {
        let hash = write.entry.hash();
        let mut writes = self.0.lock();
        let is_first = writes.iter().all(|other| other.entry.hash() != hash);
        writes.push(write);
        DueWrites { queue: self, hash: is_first.then_some(hash), has_begun: false }
    }

    /// The entries of the call that the engine may not have yet, the newest last.
    fn entries_of(&self, call: &EntryRef) -> Vec<EntryRef> {
        let writes = self.0.lock();
        let alike = writes.iter().map(|write| &write.entry).filter(|it| it.hash() == call.hash());
        let mut entries: Vec<_> = alike.cloned().collect();
        drop(writes);
        entries.retain(|entry| entry.is_same_call(call));
        entries
    }

    /// The entry that a read of the call must get in place of the engine's answer.
    pub(crate) fn newest(&self, call: &EntryRef) -> Option<EntryRef> {
        self.entries_of(call).into_iter().rfind(|entry| !entry.is(state::DEAD))
    }

    /// An invalidation calls this before it removes the call from the engine.
    pub(crate) fn cancel(&self, call: &EntryRef) {
        for entry in self.entries_of(call) {
            cancel_write_of(&entry);
        }
    }
}

/// A kept entry is left alone, because only the table may mark it dead.
fn cancel_write_of(entry: &EntryRef) {
    if !entry.is(state::KEPT) {
        entry.mark(state::DEAD);
    }
}

impl Iterator for DueWrites<'_> {
    type Item = EngineWrite;

    fn next(&mut self) -> Option<EngineWrite> {
        let hash = self.hash?;
        let is_ours = |write: &EngineWrite| write.entry.hash() == hash;
        let mut writes = self.queue.0.lock();
        let mut made = None;
        if std::mem::replace(&mut self.has_begun, true) {
            made = writes.extract_if(.., |write| is_ours(write)).next();
        }
        let next = writes.iter().find(|write| is_ours(write)).cloned();
        if next.is_none() {
            self.hash = None;
        }
        // The write that was made may hold the last pointer to a value.
        drop(writes);
        drop(made);
        next
    }
}

/// A value's `Drop` may panic between two writes. The rest are then cancelled, so that the key does
/// not stay taken for ever.
impl Drop for DueWrites<'_> {
    fn drop(&mut self) {
        for write in self {
            cancel_write_of(&write.entry);
        }
    }
}
