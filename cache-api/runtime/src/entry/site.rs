//! A site: one method of one proxy, with all that its entries have in common.

use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use foldhash::fast::{FoldHasher, SeedableRandomState};

use super::policy::Policy;
use crate::method::{Method, Spec};
use crate::sys::clock::Timeline;
use crate::sys::id::unique_id;
use crate::sys::sync::AtomicU64;
use crate::tag::Anchor;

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

    /// The method's index among those of its proxy.
    #[inline(always)]
    pub(crate) fn method(self) -> usize {
        (self.0 % (1 << METHOD_BITS)) as usize
    }

    /// This is mixed into each hash, so that equal arguments of different sites spread over a
    /// table.
    #[inline(always)]
    pub(super) fn salt(self) -> u32 {
        (self.0.wrapping_mul(GOLDEN_RATIO) >> 32) as u32
    }
}

/// Widens an entry's hash to the 64 bits that a hash table wants.
#[inline(always)]
pub(crate) fn widen_hash(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(GOLDEN_RATIO)
}

/// A site lives in an `Arc`, whose count comes just before it in memory and changes with every
/// miss. The fields that hits read come last, so that they are not on the count's cache line.
#[repr(C)]
pub(crate) struct Site {
    pub(crate) method: &'static Method,
    pub(crate) policy: Policy,
    /// Whether the method's entries live only in the table, and need no conditions or second
    /// deadline unless a call's options add some. Only such a site can have a plain miss.
    pub(crate) is_plain: bool,
    /// The proxy's counts of evictions, by method.
    pub(crate) evictions: Arc<[std::sync::atomic::AtomicU64]>,
    /// A named proxy's entries may outlive it. This keeps its group alive for them, so that
    /// invalidations still reach them.
    pub(crate) _anchor: Option<Anchor>,
    pub(crate) id: SiteId,
    /// All namespaces of a group share this random seed.
    pub(crate) hasher: SeedableRandomState,
    /// The group's sequence numbers, by method. A new number invalidates every entry of the method,
    /// and every load under way.
    pub(crate) sequences: Arc<[AtomicU64]>,
    pub(crate) timeline: Timeline,
}

impl Site {
    /// A site for entries that belong to no proxy, and that leave only by eviction.
    pub(crate) fn of_nobody() -> Self {
        static METHOD: Method = Method::new(Spec::FORWARDED);
        Self {
            method: &METHOD,
            policy: Policy::default(),
            is_plain: true,
            evictions: Arc::new([Default::default()]),
            _anchor: None,
            id: SiteId::new(unique_id(), 0),
            hasher: SeedableRandomState::fixed(),
            sequences: Arc::new([AtomicU64::new(0)]),
            timeline: Timeline::system(),
        }
    }

    #[inline(always)]
    pub(super) fn sequence(&self) -> u64 {
        self.sequences[self.id.method()].load(Ordering::Acquire)
    }

    /// The hash of the entry for the key that `feed` writes.
    #[inline(always)]
    pub(crate) fn hash(&self, feed: impl FnOnce(&mut FoldHasher<'_>)) -> u32 {
        let mut state = self.hasher.build_hasher();
        feed(&mut state);
        (state.finish().wrapping_mul(GOLDEN_RATIO) >> 32) as u32 ^ self.id.salt()
    }

    pub(crate) fn count_eviction(&self) {
        self.evictions[self.id.method()].fetch_add(1, Ordering::Relaxed);
    }
}
