//! One method of one proxy: what its entries have in common.

use std::any::Any;
use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use foldhash::fast::{FoldHasher, SeedableRandomState};

use crate::method::Method;
use crate::sys::clock::{Timeline, nanos};
use crate::sys::sync::AtomicU64;

pub(crate) const DEFAULT_MAX_WAIT: Duration = Duration::from_secs(10);

/// A method in a namespace. Sites with the same id share entries.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct SiteId(u64);

const METHOD_BITS: u32 = 16;
const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

impl SiteId {
    pub(crate) fn new(namespace: u64, method: usize) -> Self {
        assert!(method < 1 << METHOD_BITS, "a proxy can have 65,536 methods");
        Self(namespace << METHOD_BITS | method as u64)
    }

    pub(crate) fn namespace(self) -> u64 {
        self.0 >> METHOD_BITS
    }

    #[inline(always)]
    pub(crate) fn method(self) -> usize {
        (self.0 % (1 << METHOD_BITS)) as usize
    }

    /// Spreads equal arguments of different sites over a table.
    #[inline(always)]
    pub(crate) fn salt(self) -> u32 {
        (self.0.wrapping_mul(GOLDEN_RATIO) >> 32) as u32
    }
}

/// An entry's hash, as wide as a hash table wants it.
#[inline(always)]
pub(crate) fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(GOLDEN_RATIO)
}

/// What hits read comes last, away from the reference count that each miss changes.
#[repr(C)]
pub(crate) struct Site {
    pub(crate) method: &'static Method,
    pub(crate) ttl: Ttl,
    /// In nanoseconds, as are the next two.
    pub(crate) error_ttl: u64,
    pub(crate) revalidation_window: u64,
    /// How long past its TTL an entry may still answer as stale.
    pub(crate) grace: u64,
    /// Zero if it has none.
    pub(crate) idle: u64,
    pub(crate) stale_if_slow: Option<Duration>,
    pub(crate) max_wait: Duration,
    /// Whether the table is its only engine, and no entry needs conditions unless an option says so.
    pub(crate) is_simple: bool,
    /// By method.
    pub(crate) evictions: Arc<[std::sync::atomic::AtomicU64]>,
    /// What must live while a named entry does, so that invalidations still reach it.
    pub(crate) _anchor: Option<Arc<dyn Any + Send + Sync>>,
    pub(crate) id: SiteId,
    /// Has a random seed, which all namespaces of a group share.
    pub(crate) hasher: SeedableRandomState,
    /// By method. A new number invalidates every entry of the method, and every load under way.
    pub(crate) sequences: Arc<[AtomicU64]>,
    pub(crate) timeline: Timeline,
}

impl Site {
    /// For entries that belong to no proxy, and that nothing but eviction ends.
    pub(crate) fn of_nobody() -> Self {
        static METHOD: Method = Method::new(crate::method::Spec::FORWARDED);
        Self {
            id: SiteId::new(crate::sys::id::unique_id(), 0),
            hasher: SeedableRandomState::fixed(),
            sequences: Arc::new([AtomicU64::new(0)]),
            timeline: Timeline::system(),
            method: &METHOD,
            ttl: Ttl::new(TtlSource::Default, Duration::MAX),
            error_ttl: 0,
            revalidation_window: 0,
            grace: 0,
            idle: 0,
            stale_if_slow: None,
            max_wait: DEFAULT_MAX_WAIT,
            is_simple: true,
            evictions: Arc::new([Default::default()]),
            _anchor: None,
        }
    }

    #[inline(always)]
    pub(crate) fn sequence(&self) -> u64 {
        self.sequences[self.id.method()].load(Ordering::Acquire)
    }

    #[inline(always)]
    pub(crate) fn hash(&self, feed: impl FnOnce(&mut FoldHasher<'_>)) -> u32 {
        let mut state = self.hasher.build_hasher();
        feed(&mut state);
        (state.finish().wrapping_mul(GOLDEN_RATIO) >> 32) as u32 ^ self.id.salt()
    }

    /// When a background job counts as hung. A `max_wait` of zero speaks only of callers.
    pub(crate) fn overdue_after(&self) -> Duration {
        if self.max_wait.is_zero() { DEFAULT_MAX_WAIT } else { self.max_wait }
    }

    pub(crate) fn count_eviction(&self) {
        self.evictions[self.id.method()].fetch_add(1, Ordering::Relaxed);
    }
}

/// Where a TTL comes from. The first that gives one wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TtlSource {
    Value,
    BuilderForMethod,
    Method,
    Builder,
    Block,
    Default,
}

/// Ordered by source.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ttl {
    pub(crate) source: TtlSource,
    pub(crate) nanos: u64,
}

impl Ttl {
    pub(crate) fn new(source: TtlSource, ttl: Duration) -> Self {
        Self { source, nanos: nanos(ttl) }
    }
}
