//! The running counts of one method.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use thread_local::ThreadLocal;

use super::event::{Level, Outcome};
use super::stats::MethodStats;
use crate::clock::nanos;

/// One thread's L0 hits. With a single writer, the count is exact without an atomic add.
#[derive(Default)]
#[repr(align(64))]
pub(crate) struct Tally(AtomicU64);

impl Tally {
    #[inline(always)]
    pub(crate) fn increment(&self) {
        self.0.store(self.0.load(Ordering::Relaxed) + 1, Ordering::Relaxed);
    }
}

#[derive(Default)]
pub(crate) struct Tallies(ThreadLocal<Arc<Tally>>);

impl Tallies {
    pub(crate) fn of_this_thread(&self) -> Arc<Tally> {
        Arc::clone(self.0.get_or_default())
    }

    fn sum(&self) -> u64 {
        self.0.iter().map(|tally| tally.0.load(Ordering::Relaxed)).sum()
    }
}

#[derive(Default)]
pub(super) struct Count(AtomicU64);

impl Count {
    pub(super) fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Ordering::Relaxed);
    }

    pub(super) fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

/// How often something happened, and how long it took in all.
#[derive(Default)]
pub(super) struct Timed {
    count: Count,
    nanos: Count,
}

impl Timed {
    pub(super) fn add(&self, duration: Duration) {
        self.count.add(1);
        self.nanos.add(nanos(duration));
    }

    pub(super) fn get(&self) -> (u64, Duration) {
        (self.count.get(), Duration::from_nanos(self.nanos.get()))
    }
}

#[derive(Default)]
pub(super) struct Counters {
    pub(super) l0_hits: OnceLock<Arc<Tallies>>,
    l1_hits: Count,
    l2_hits: Count,
    misses: Count,
    joined: Count,
    stale: Count,
    bypassed: Count,
    forwarded: Count,
    refreshes: Count,
    engine_errors: Count,
    pub(super) errors: Count,
    pub(super) evictions: Count,
    pub(super) loads: Timed,
    pub(super) invalidations: Timed,
}

impl Counters {
    pub(super) fn count(&self, outcome: Outcome) {
        let count = match outcome {
            // Counted where they happen: by the site, and with their duration.
            Outcome::Hit(Level::L0) | Outcome::Invalidated(_) => return,
            Outcome::Hit(Level::L1) => &self.l1_hits,
            Outcome::Hit(Level::L2) => &self.l2_hits,
            Outcome::Miss | Outcome::Error | Outcome::Abandoned => &self.misses,
            Outcome::Joined => &self.joined,
            Outcome::Stale => &self.stale,
            Outcome::Bypassed => &self.bypassed,
            Outcome::Forwarded => &self.forwarded,
            Outcome::Refreshed | Outcome::RefreshFailed => &self.refreshes,
            Outcome::EngineError => &self.engine_errors,
        };
        count.add(1);
    }

    pub(super) fn snapshot(&self, name: String, cached: bool) -> MethodStats {
        let l0_hits = self.l0_hits.get().map_or(0, |tallies| tallies.sum());
        let (l1_hits, l2_hits) = (self.l1_hits.get(), self.l2_hits.get());
        let hits = l0_hits + l1_hits + l2_hits;
        let (misses, joined, stale) = (self.misses.get(), self.joined.get(), self.stale.get());
        let (bypassed, forwarded) = (self.bypassed.get(), self.forwarded.get());
        let (loads, miss_time) = self.loads.get();
        let (invalidations, invalidation_time) = self.invalidations.get();
        let mean_load = nanos(miss_time).checked_div(loads).unwrap_or(0);
        MethodStats {
            name,
            cached,
            calls: hits + misses + joined + stale + bypassed + forwarded,
            hits,
            l0_hits,
            l1_hits,
            l2_hits,
            misses,
            joined,
            stale,
            bypassed,
            forwarded,
            refreshes: self.refreshes.get(),
            errors: self.errors.get(),
            engine_errors: self.engine_errors.get(),
            evictions: self.evictions.get(),
            invalidations,
            miss_time,
            invalidation_time,
            time_saved: Duration::from_nanos(mean_load.saturating_mul(hits)),
        }
    }
}
