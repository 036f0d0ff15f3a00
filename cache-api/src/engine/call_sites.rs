//! The agreement that lets hits bypass an engine.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

use super::Object;
use crate::sync::Padded;

/// An engine's link to the call-site caches in front of it.
///
/// An engine that returns one from [`CacheEngine::call_sites`](super::CacheEngine::call_sites)
/// no longer sees most hits. In return it must call [`stored`](Self::stored) for each object it
/// takes, and [`evicted`](Self::evicted) for each that leaves it for any reason.
///
/// So that hot entries still look recent to the engine, an entry's first hit after each eighth of
/// the capacity has been written is passed on as a `get`.
#[derive(Clone, Debug)]
pub struct CallSites(Arc<Laps>);

#[derive(Debug)]
struct Laps {
    /// Every hit reads this, so it has a cache line apart from `written`.
    current: Padded<AtomicU32>,
    written: AtomicU64,
    length: u64,
}

const LAPS_PER_CAPACITY: u64 = 8;

impl CallSites {
    /// For an engine that holds objects up to a total [weight](Object::weight) of `capacity`.
    #[must_use]
    pub fn new(capacity: u64) -> Self {
        let length = (capacity / LAPS_PER_CAPACITY).max(1);
        Self(Arc::new(Laps { current: Padded::default(), written: AtomicU64::new(0), length }))
    }

    /// Notes that the engine took `object`.
    pub fn stored(&self, object: &Object) {
        let weight = u64::from(object.weight());
        let written = self.0.written.fetch_add(weight, Ordering::Relaxed).wrapping_add(weight);
        // 31 bits, so that no lap equals the mark of a dead rule.
        let lap = (written / self.0.length) as u32 & (u32::MAX >> 1);
        if lap != self.lap() {
            self.0.current.0.store(lap, Ordering::Relaxed);
        }
    }

    /// Stops `object` from being served. It may be called under the engine's own locks.
    pub fn evicted(&self, object: &Object) {
        let (rule, key) = (&object.rule, &object.rule.head.key);
        if let Some(home) = key.home().filter(|_| rule.head.listed) {
            home.evicted(key, rule.id());
        }
    }

    #[inline(always)]
    pub(crate) fn lap(&self) -> u32 {
        self.0.current.0.load(Ordering::Relaxed)
    }
}
