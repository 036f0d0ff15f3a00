//! Finds the entries that have expired or were invalidated, at no cost while there are none.
//!
//! Only those that end before a horizon are kept in order. When it is reached, a scan of the
//! table lists the next quarter to end. Each scan is thus paid for by a quarter of the entries
//! having been stored or having ended since the last.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use crate::entry::EntryRef;
use crate::sys::clock::Moment;

pub(super) struct Expiry {
    /// Has every entry that ends before `horizon`.
    soon: BinaryHeap<Ending>,
    horizon: Moment,
    /// Entries stored since the last scan.
    stored: usize,
    /// Whether entries were invalidated since the last scan.
    pub(super) suspects: bool,
}

/// An entry's end and its hash, which keeps nothing alive. The earliest is on top of the heap.
type Ending = Reverse<(Moment, u32)>;

impl Expiry {
    pub(super) fn new() -> Self {
        Self { soon: BinaryHeap::new(), horizon: Moment::NEVER, stored: 0, suspects: false }
    }

    /// When there is next something to do.
    #[inline]
    pub(super) fn due(&self) -> Moment {
        self.soon.peek().map_or(self.horizon, |first| first.0.0.min(self.horizon))
    }

    #[inline]
    fn may_scan(&self, len: usize) -> bool {
        self.stored >= len / 4
    }

    /// `len` is the number of entries in the table.
    #[inline]
    pub(super) fn add(&mut self, entry: &EntryRef, len: usize) {
        self.stored += 1;
        let end = if self.suspects && self.may_scan(len) { Moment(0) } else { entry.end() };
        if end < self.horizon {
            match self.may_scan(len) {
                true => self.horizon = end,
                false => self.soon.push(Reverse((end, entry.hash()))),
            }
        }
    }

    pub(super) fn suspect(&mut self, len: usize) {
        self.suspects = true;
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
        let end = |entry: &EntryRef| if entry.holds() { entry.end() } else { Moment(0) };
        let all: Vec<_> = entries.map(|entry| (end(entry), entry)).collect();
        let mut ahead: Vec<_> = all.iter().map(|it| it.0).filter(|&end| end > now).collect();
        self.horizon = match ahead.len() {
            0 => Moment::NEVER,
            len => *ahead.select_nth_unstable(len / 4).1,
        };
        let soon = all.into_iter().filter(|it| it.0 < self.horizon);
        self.soon = soon.map(|(end, entry)| Reverse((end, entry.hash()))).collect();
        (self.stored, self.suspects) = (0, false);
    }
}
