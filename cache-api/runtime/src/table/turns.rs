//! Makes the writes of one key to another engine take turns, without making any caller wait.
//!
//! An engine compares keys, which is the user's code, so no lock may be held around a write.
//! Whoever finds its key being written leaves its write behind, for that thread to make next.

use std::time::Duration;

use crate::entry::{EntryRef, flag};
use crate::sys::sync::Mutex;

#[derive(Clone)]
pub(crate) struct Write {
    pub(crate) entry: EntryRef,
    pub(crate) ttl: Duration,
}

/// The writes under way, in the order of their arrival. The first with each hash is being made.
#[derive(Default)]
pub(crate) struct Turns(Mutex<Vec<Write>>);

/// The writes that one thread must make. It gives up the turn when there is none left.
pub(crate) struct Turn<'a> {
    turns: &'a Turns,
    /// `None` if the turn is another thread's, or is over.
    hash: Option<u32>,
    has_begun: bool,
}

impl Turns {
    pub(crate) fn take(&self, write: Write) -> Turn<'_> {
        let hash = write.entry.hash();
        let mut writes = self.0.lock();
        let is_free = writes.iter().all(|other| other.entry.hash() != hash);
        writes.push(write);
        Turn { turns: self, hash: is_free.then_some(hash), has_begun: false }
    }

    /// The entries of the call that the engine may not have yet, the newest last.
    fn of_call(&self, call: &EntryRef) -> Vec<EntryRef> {
        let writes = self.0.lock();
        let alike = writes.iter().map(|write| &write.entry).filter(|it| it.hash() == call.hash());
        let mut entries: Vec<_> = alike.cloned().collect();
        drop(writes);
        entries.retain(|entry| entry.is_same_call(call));
        entries
    }

    /// What a read of the call must get in place of the engine's answer.
    pub(crate) fn newest(&self, call: &EntryRef) -> Option<EntryRef> {
        self.of_call(call).into_iter().rfind(|entry| !entry.is(flag::DEAD))
    }

    /// For an invalidation, which must come before it removes the call from the engine.
    pub(crate) fn cancel(&self, call: &EntryRef) {
        // A kept entry is the table's to end.
        let unlisted = self.of_call(call).into_iter().filter(|entry| !entry.is(flag::KEPT));
        unlisted.for_each(|entry| _ = entry.mark(flag::DEAD));
    }
}

impl Iterator for Turn<'_> {
    type Item = Write;

    fn next(&mut self) -> Option<Write> {
        let hash = self.hash?;
        let is_ours = |write: &Write| write.entry.hash() == hash;
        let _made;
        let mut writes = self.turns.0.lock();
        if std::mem::replace(&mut self.has_begun, true) {
            _made = writes.extract_if(.., |write| is_ours(write)).next();
        }
        let next = writes.iter().find(|write| is_ours(write)).cloned();
        self.hash = next.as_ref().map(|_| hash);
        next
    }
}

/// A value's `Drop` may panic in the middle of a turn. The key must not stay taken after that.
impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.for_each(|write| {
            if !write.entry.is(flag::KEPT) {
                write.entry.mark(flag::DEAD);
            }
        });
    }
}
