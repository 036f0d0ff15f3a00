//! Finds the entries that have expired or were invalidated, at no cost while there are none.
//!
//! Keeping every entry in a heap by its deadline would cost each miss time and memory. Only those
//! that end before a *horizon* are in the heap. When the horizon is reached, a scan of the table
//! lists the next quarter to end. Between two scans, a quarter of the entries have therefore been
//! stored or have ended, and that work pays for the scan.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use crate::entry::EntryRef;
use crate::sys::clock::Moment;

pub(super) struct Expiry {
    /// This heap has every entry that ends before `horizon`.
    soon: BinaryHeap<Ending>,
    horizon: Moment,
    /// The number of entries that were stored since the last scan.
    stored: usize,
    /// Whether entries were invalidated since the last scan.
    pub(super) has_invalidated: bool,
}

/// An entry's end, and its hash in place of a pointer that would keep it alive. The earliest is on
/// top of the heap.
type Ending = Reverse<(Moment, u32)>;

impl Expiry {
    pub(super) fn new() -> Self {
        Self { soon: BinaryHeap::new(), horizon: Moment::NEVER, stored: 0, has_invalidated: false }
    }

    /// When there is next something to do.
    #[inline]
    pub(super) fn due(&self) -> Moment {
        self.soon.peek().map_or(self.horizon, |&Reverse((end, _))| end.min(self.horizon))
    }

    #[inline]
    fn may_scan(&self, len: usize) -> bool {
        self.stored >= len / 4
    }

    /// `len` is the number of entries in the table.
    #[inline]
    pub(super) fn add(&mut self, entry: &EntryRef, len: usize) {
        self.stored += 1;
        let end = if self.has_invalidated && self.may_scan(len) {
            Moment(0)
        } else {
            entry.usable_until()
        };
        if end < self.horizon {
            if self.may_scan(len) {
                self.horizon = end;
            } else {
                self.soon.push(Reverse((end, entry.hash())));
            }
        }
    }

    pub(super) fn note_invalidated(&mut self, len: usize) {
        self.has_invalidated = true;
        if self.may_scan(len) {
            self.horizon = Moment(0);
        }
    }

    /// The hashes of up to `most` of the entries that have ended by `now`.
    pub(super) fn take<'a>(
        &mut self,
        now: Moment,
        most: usize,
        entries: impl Iterator<Item = &'a EntryRef>,
    ) -> Vec<u32> {
        if self.horizon <= now {
            self.scan(now, entries);
        }
        let next = || self.soon.peek_mut().filter(|first| first.0.0 <= now).map(PeekMut::pop);
        let ended = std::iter::from_fn(next).take(most).map(|it| it.0.1).collect();
        if self.soon.len() < self.soon.capacity() / 4 {
            self.soon.shrink_to_fit();
        }
        ended
    }

    fn scan<'a>(&mut self, now: Moment, entries: impl Iterator<Item = &'a EntryRef>) {
        let end =
            |entry: &EntryRef| if entry.is_valid() { entry.usable_until() } else { Moment(0) };
        let all: Vec<_> = entries.map(|entry| (end(entry), entry)).collect();
        let mut ahead: Vec<_> = all.iter().map(|it| it.0).filter(|&end| end > now).collect();
        self.horizon = match ahead.len() {
            0 => Moment::NEVER,
            len => *ahead.select_nth_unstable(len / 4).1,
        };
        let soon = all.into_iter().filter(|it| it.0 < self.horizon);
        self.soon = soon.map(|(end, entry)| Reverse((end, entry.hash()))).collect();
        self.stored = 0;
        self.has_invalidated = false;
    }
}
