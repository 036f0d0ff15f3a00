//! Which entry leaves a full table: S3-FIFO (Yang and others, SOSP 2023).
//!
//! A new entry starts in a small queue, and moves to the main one if it was used by the time it
//! reaches the front. There each use buys one more round. A hit only raises a count that stops
//! early, so a hot entry is read without a write. The constants were chosen on the benchmark's
//! traces.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use crate::entry::EntryRef;

const MOST_USES: u8 = 7;
/// The small queue's share of the capacity is one in this many.
const SMALL_SHARE: u64 = 32;

const SMALL: usize = 0;
const MAIN: usize = 1;

#[inline(always)]
pub(super) fn note_use(entry: &EntryRef) {
    let uses = entry.uses.load(Relaxed);
    if uses < MOST_USES {
        entry.uses.store(uses + 1, Relaxed);
    }
}

pub(super) struct Eviction {
    capacity: u64,
    queues: [Queue; 2],
    /// The hashes of evicted entries, which skip the small queue if they return. Each has one
    /// slot, where a later one overwrites it.
    ghosts: Box<[u32]>,
}

/// The slots are numbered as they are pushed. An entry's `place` is twice its slot's number, plus
/// `SMALL` or `MAIN`.
#[derive(Default)]
struct Queue {
    /// An entry that is removed leaves a hole, so that the others keep their places.
    slots: VecDeque<Option<EntryRef>>,
    /// Twice the number of the front slot.
    front: u32,
    len: usize,
    weight: u64,
}

impl Eviction {
    pub(super) fn new(capacity: u64) -> Self {
        Self { capacity, queues: Default::default(), ghosts: Box::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.queues[SMALL].len + self.queues[MAIN].len
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &EntryRef> {
        self.queues.iter().flat_map(|queue| queue.slots.iter().flatten())
    }

    /// The queue that a new entry starts in. It must be asked before an eviction overwrites the
    /// ghost.
    #[inline(always)]
    pub(super) fn first_queue(&mut self, entry: &EntryRef) -> usize {
        if self.ghost(entry.hash()).is_some_and(|ghost| *ghost == entry.hash()) {
            MAIN
        } else {
            SMALL
        }
    }

    /// Takes out one entry, unless `entry` fits already. The caller has made sure that it would fit
    /// in an empty table. `has_invalidated` says that some entries are known to be invalidated.
    #[inline(always)]
    pub(super) fn make_room(
        &mut self,
        entry: &EntryRef,
        has_invalidated: bool,
    ) -> Option<EntryRef> {
        let room = self.capacity - u64::from(entry.weight());
        (self.queues[SMALL].weight + self.queues[MAIN].weight > room)
            .then(|| self.evict(has_invalidated))
    }

    #[inline(never)]
    fn evict(&mut self, has_invalidated: bool) -> EntryRef {
        let victim = self.victim(has_invalidated);
        // There is about one ghost for each entry. When that no longer holds, they start afresh.
        if !(self.ghosts.len() / 4..self.ghosts.len() * 2).contains(&self.len()) {
            self.ghosts = vec![0; self.len() + 1].into();
        }
        if let Some(ghost) = self.ghost(victim.hash()) {
            *ghost = victim.hash();
        }
        victim
    }

    #[inline]
    fn ghost(&mut self, hash: u32) -> Option<&mut u32> {
        self.ghosts.get_mut(((u64::from(hash) * self.ghosts.len() as u64) >> 32) as usize)
    }

    #[inline]
    fn victim(&mut self, has_invalidated: bool) -> EntryRef {
        let oldest = || self.queues[MAIN].slots.iter().flatten().next();
        if has_invalidated && oldest().is_some_and(|oldest| !oldest.is_valid()) {
            return self.queues[MAIN].pop();
        }
        // Other threads' hits must not keep this loop going.
        let mut chances = self.len() * usize::from(MOST_USES + 1);
        loop {
            let [small, main] = &self.queues;
            let is_over = small.len > 0 && small.weight >= self.capacity / SMALL_SHARE;
            let from = if is_over || main.len == 0 { SMALL } else { MAIN };
            let entry = self.queues[from].pop();
            let uses = entry.uses.load(Relaxed);
            if uses == 0 || chances == 0 {
                return entry;
            }
            chances -= 1;
            entry.uses.store(if from == SMALL { 0 } else { uses - 1 }, Relaxed);
            self.push(MAIN, entry);
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, which: usize, entry: EntryRef) {
        let queue = &mut self.queues[which];
        let place = queue.front.wrapping_add(2 * queue.slots.len() as u32);
        entry.place.store(place | which as u32, Relaxed);
        queue.len += 1;
        queue.weight += u64::from(entry.weight());
        if queue.slots.len() == queue.slots.capacity() {
            // Doubling would add up to 16 bytes to each entry.
            queue.slots.reserve_exact(queue.slots.len() / 2 + 4);
        }
        queue.slots.push_back(Some(entry));
    }

    /// Does nothing if the entry is not queued. The caller holds the entry, so no value is dropped.
    pub(super) fn remove(&mut self, entry: &EntryRef) {
        let place = entry.place.load(Relaxed);
        let queue = &mut self.queues[place as usize % 2];
        let slot = queue.slots.get_mut(place.wrapping_sub(queue.front) as usize / 2);
        if slot.and_then(|slot| slot.take_if(|it| it.is_same(entry))).is_some() {
            queue.len -= 1;
            queue.weight -= u64::from(entry.weight());
            // A queue that is mostly holes is rebuilt without them.
            if queue.slots.len() > 2 * queue.len + 8 {
                let old = std::mem::take(queue).slots;
                for entry in old.into_iter().flatten() {
                    self.push(place as usize % 2, entry);
                }
            }
        }
    }
}

impl Queue {
    #[inline]
    fn pop(&mut self) -> EntryRef {
        loop {
            self.front = self.front.wrapping_add(2);
            if let Some(entry) = self.slots.pop_front().expect("the queue has an entry") {
                self.len -= 1;
                self.weight -= u64::from(entry.weight());
                return entry;
            }
        }
    }
}
