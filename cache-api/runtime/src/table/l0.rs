//! L0: a few entries for each thread, for keys so hot that threads would meet at a shard's lock.
//!
//! Each hash has one slot. An entry is promoted into it when the slot is free, or when the thread
//! hits the same key twice in a row.

use std::sync::atomic::{AtomicU32 as Hint, Ordering};

use crate::entry::{EntryRef, state};
use crate::sys::sync::{AtomicBool, AtomicU32, TryLock};

const SLOTS: usize = 32;

pub(crate) struct L0 {
    /// The hash of the entry in each slot, or zero, so that other keys pass by without the lock.
    hashes: [AtomicU32; SLOTS],
    /// The hash of this thread's last hit in L1.
    latest: Hint,
    /// Whether some slot holds a dead entry.
    needs_sweep: AtomicBool,
    /// Nobody ever waits for this lock, so a value's `Clone` may run under it.
    slots: TryLock<[Option<EntryRef>; SLOTS]>,
}

impl L0 {
    #[cold]
    pub(super) fn new() -> Box<Self> {
        Box::new(Self {
            hashes: Default::default(),
            latest: Hint::new(0),
            needs_sweep: AtomicBool::new(false),
            slots: TryLock::new(Default::default()),
        })
    }

    #[inline(always)]
    fn hash_in_slot_of(&self, hash: u32) -> u32 {
        self.hashes[hash as usize % SLOTS].load(Ordering::SeqCst)
    }

    #[inline(always)]
    fn may_hold(&self, hash: u32) -> bool {
        self.hash_in_slot_of(hash) == hash
    }

    #[inline(always)]
    pub(crate) fn get<T>(&self, hash: u32, read: impl FnOnce(&EntryRef) -> Option<T>) -> Option<T> {
        if !self.may_hold(hash) {
            return None;
        }
        let found = match &self.slots.try_lock()?[hash as usize % SLOTS] {
            Some(entry) => read(entry),
            None => None,
        };
        // Another thread may have wanted to sweep while this one held the lock.
        if self.needs_sweep.load(Ordering::Relaxed) {
            self.sweep();
        }
        found
    }

    /// Whether a hit in L1 should be promoted. Promoting every hit would cost more than it saves.
    #[inline(always)]
    pub(super) fn wants(&self, hash: u32) -> bool {
        let repeats = self.latest.load(Ordering::Relaxed) == hash;
        self.latest.store(hash, Ordering::Relaxed);
        repeats | (self.hash_in_slot_of(hash) == 0)
    }

    pub(super) fn promote(&self, entry: EntryRef) {
        let Some(mut slots) = self.slots.try_lock() else { return };
        let index = entry.hash() as usize % SLOTS;
        // Another thread may be removing the entry. Either that thread sees the hash and the mark,
        // and sweeps, or this one sees that the entry is dead.
        self.hashes[index].store(entry.hash(), Ordering::SeqCst);
        if entry.mark(state::PROMOTED) & state::DEAD != 0 {
            self.needs_sweep.store(true, Ordering::SeqCst);
        }
        let replaced = slots[index].replace(entry);
        drop(slots);
        if self.needs_sweep.load(Ordering::SeqCst) {
            self.sweep();
        }
        drop(replaced);
    }

    /// Takes out a dead entry, from any thread. If the lock is taken, its holder does that.
    pub(super) fn remove_dead(&self, entry: &EntryRef) -> Vec<EntryRef> {
        if !self.may_hold(entry.hash()) {
            return Vec::new();
        }
        self.needs_sweep.store(true, Ordering::SeqCst);
        self.sweep()
    }

    /// Takes out all dead entries.
    #[cold]
    pub(super) fn sweep(&self) -> Vec<EntryRef> {
        let mut dead = Vec::new();
        let Some(mut slots) = self.slots.try_lock() else { return dead };
        self.needs_sweep.store(false, Ordering::SeqCst);
        for (slot, hash) in slots.iter_mut().zip(&self.hashes) {
            if let Some(entry) = slot.take_if(|entry| entry.is(state::DEAD)) {
                hash.store(0, Ordering::SeqCst);
                dead.push(entry);
            }
        }
        dead
    }
}
