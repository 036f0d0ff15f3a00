//! Readings of the process's allocator.

use std::alloc::System;
use std::sync::{Mutex, MutexGuard, PoisonError};

use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// The counts are for the whole process, so a test holds this from its first line to its last.
pub struct Heap(#[expect(dead_code, reason = "held for its drop")] MutexGuard<'static, ()>);

impl Heap {
    pub fn lock() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        Self(TURN.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// How many more bytes are in use after `work` than before it.
    pub fn growth(&self, work: impl FnOnce()) -> isize {
        let in_use = || {
            let stats = ALLOCATOR.stats();
            stats.bytes_allocated.wrapping_sub(stats.bytes_deallocated).cast_signed()
        };
        let before = in_use();
        work();
        in_use() - before
    }

    /// How many bytes `work` allocates, whether or not it frees them.
    pub fn traffic(&self, work: impl FnOnce()) -> usize {
        let before = ALLOCATOR.stats().bytes_allocated;
        work();
        ALLOCATOR.stats().bytes_allocated - before
    }

    /// The fewest allocations in any of several runs of `work`. The test harness allocates on
    /// threads of its own, but not during every run.
    pub fn allocations(&self, mut work: impl FnMut()) -> usize {
        let so_far = || {
            let stats = ALLOCATOR.stats();
            stats.allocations + stats.reallocations
        };
        let run = |_| {
            let before = so_far();
            work();
            so_far() - before
        };
        (0..100).map(run).min().unwrap()
    }
}
