//! L0: one thread's few hottest entries, for keys so hot that threads would meet at a lock.

use std::sync::atomic::{AtomicU32 as Hint, Ordering};

use crate::entry::{EntryRef, flag};
use crate::sys::sync::{AtomicBool, AtomicU32, TryLock};

const SLOTS: usize = 32;

pub(crate) struct Local {
    /// The hash in each slot, or zero, so that other keys pass by without the lock.
    hashes: [AtomicU32; SLOTS],
    /// The hash of this thread's last hit in the shared table.
    latest: Hint,
    /// A slot holds a dead entry.
    needs_sweep: AtomicBool,
    /// Only ever tried, so a value's `Clone` may run under it: nobody waits for this lock.
    slots: TryLock<[Option<EntryRef>; SLOTS]>,
}

impl Local {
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
    fn hash_beside(&self, hash: u32) -> u32 {
        self.hashes[hash as usize % SLOTS].load(Ordering::SeqCst)
    }

    #[inline(always)]
    pub(crate) fn may_hold(&self, hash: u32) -> bool {
        self.hash_beside(hash) == hash
    }

    #[inline(always)]
    pub(crate) fn get<T>(&self, hash: u32, read: impl FnOnce(&EntryRef) -> Option<T>) -> Option<T> {
        let found = self.slots.try_lock()?[hash as usize % SLOTS].as_ref().and_then(read);
        if self.needs_sweep.load(Ordering::Relaxed) {
            self.sweep();
        }
        found
    }

    /// Whether a hit in the shared table should be promoted: into a free slot, or if it repeats.
    /// Promoting every hit would cost more than it saves.
    #[inline(always)]
    pub(super) fn wants(&self, hash: u32) -> bool {
        let repeats = self.latest.load(Ordering::Relaxed) == hash;
        self.latest.store(hash, Ordering::Relaxed);
        repeats | (self.hash_beside(hash) == 0)
    }

    pub(super) fn promote(&self, entry: EntryRef) {
        let _replaced;
        let Some(mut slots) = self.slots.try_lock() else { return };
        let index = entry.hash() as usize % SLOTS;
        // Hash, mark, then check: whoever kills the entry later sees the first two.
        self.hashes[index].store(entry.hash(), Ordering::SeqCst);
        if entry.mark(flag::PROMOTED) & flag::DEAD != 0 {
            self.needs_sweep.store(true, Ordering::SeqCst);
        }
        _replaced = slots[index].replace(entry);
        drop(slots);
        if self.needs_sweep.load(Ordering::SeqCst) {
            self.sweep();
        }
    }

    /// Lets go of a dead entry, from any thread. If the lock is taken, its holder does that.
    pub(super) fn revoke(&self, entry: &EntryRef) -> Vec<EntryRef> {
        if !self.may_hold(entry.hash()) {
            return Vec::new();
        }
        self.needs_sweep.store(true, Ordering::SeqCst);
        self.sweep()
    }

    /// Takes out the dead entries.
    #[cold]
    pub(super) fn sweep(&self) -> Vec<EntryRef> {
        let Some(mut slots) = self.slots.try_lock() else { return Vec::new() };
        self.needs_sweep.store(false, Ordering::SeqCst);
        let take_dead = |(slot, hash): (&mut Option<EntryRef>, &AtomicU32)| {
            slot.take_if(|entry| entry.is(flag::DEAD)).inspect(|_| hash.store(0, Ordering::SeqCst))
        };
        slots.iter_mut().zip(&self.hashes).filter_map(take_dead).collect()
    }
}
