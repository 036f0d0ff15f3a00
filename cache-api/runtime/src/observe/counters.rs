//! The running counts of a proxy's calls. Each thread has its own, so counting takes no lock.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::event::{Level, Outcome};
use super::stats::MethodStats;
use crate::sys::sync::{Lane, PerLane};

/// What is counted. `EngineErrors` must stay last, since it gives the length of a row.
#[derive(Clone, Copy)]
pub(super) enum Count {
    L0Hits,
    L1Hits,
    L2Hits,
    Misses,
    Loads,
    LoadNanos,
    Errors,
    Joined,
    Stale,
    Bypassed,
    Forwarded,
    Refreshes,
    EngineErrors,
}

impl Count {
    #[inline(always)]
    pub(super) fn of(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Hit(Level::L0) => Self::L0Hits,
            Outcome::Hit(Level::L1) => Self::L1Hits,
            Outcome::Hit(Level::L2) => Self::L2Hits,
            Outcome::Miss | Outcome::Error | Outcome::Abandoned => Self::Misses,
            Outcome::Joined => Self::Joined,
            Outcome::Stale => Self::Stale,
            Outcome::Bypassed => Self::Bypassed,
            Outcome::Forwarded => Self::Forwarded,
            Outcome::Refreshed | Outcome::RefreshFailed => Self::Refreshes,
            Outcome::EngineError => Self::EngineErrors,
            Outcome::Invalidated(_) => unreachable!("the group's reporter counts invalidations"),
        }
    }
}

/// One method's counts in one lane.
type MethodCounters = [AtomicU64; Count::EngineErrors as usize + 1];

pub(super) struct CallCounters {
    /// For each lane, a row for each method.
    lanes: PerLane<Box<[MethodCounters]>>,
    /// By method. An entry counts its own eviction, and may outlive the proxy, so it shares these.
    pub(super) evictions: Arc<[AtomicU64]>,
}

impl CallCounters {
    pub(super) fn new(methods: usize) -> Self {
        Self { lanes: PerLane::new(), evictions: (0..methods).map(|_| AtomicU64::new(0)).collect() }
    }

    #[inline(always)]
    pub(super) fn add<const N: usize>(&self, lane: Lane, index: usize, amounts: [(Count, u64); N]) {
        let new = || self.evictions.iter().map(|_| MethodCounters::default()).collect();
        let counts = &self.lanes.get_or(lane, new)[index];
        for (count, amount) in amounts {
            lane.add(&counts[count as usize], amount);
        }
    }

    /// All of a method's row but its name and its invalidations.
    pub(super) fn snapshot(&self, index: usize) -> MethodStats {
        let sum = |count: Count| {
            self.lanes.iter().map(|lane| lane[index][count as usize].load(Ordering::Relaxed)).sum()
        };
        let l0_hits: u64 = sum(Count::L0Hits);
        let l1_hits = sum(Count::L1Hits);
        let l2_hits = sum(Count::L2Hits);
        let misses = sum(Count::Misses);
        let joined = sum(Count::Joined);
        let stale = sum(Count::Stale);
        let bypassed = sum(Count::Bypassed);
        let forwarded = sum(Count::Forwarded);
        let load_nanos = sum(Count::LoadNanos);
        let hits = l0_hits + l1_hits + l2_hits;
        let mean_load = load_nanos.checked_div(sum(Count::Loads)).unwrap_or(0);
        MethodStats {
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
            refreshes: sum(Count::Refreshes),
            errors: sum(Count::Errors),
            engine_errors: sum(Count::EngineErrors),
            evictions: self.evictions[index].load(Ordering::Relaxed),
            miss_time: Duration::from_nanos(load_nanos),
            time_saved: Duration::from_nanos(mean_load.saturating_mul(hits)),
            ..MethodStats::default()
        }
    }
}
