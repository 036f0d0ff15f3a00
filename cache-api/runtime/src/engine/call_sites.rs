//! The agreement that lets hits bypass an engine.
//!
//! An engine that sees no hits would take its hottest entries for unused, and evict them. So the
//! writes to it are divided into laps, and each entry's first hit in a lap is passed on to it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::object::Object;
use crate::table::Table;

/// An engine's link to the call-site caches in front of it.
///
/// An engine that returns one from [`CacheEngine::call_sites`](crate::CacheEngine::call_sites)
/// no longer sees most hits. In return it must call [`stored`](Self::stored) for each object it
/// takes, and [`evicted`](Self::evicted) for each that leaves it for any reason.
///
/// So that hot entries still look recent to the engine, an entry's first hit after each eighth of
/// the capacity has been written is passed on as a `get`.
#[derive(Clone, Debug)]
pub struct CallSites {
    /// Lists every entry that the engine holds. Hits are answered from here.
    pub(crate) table: Arc<Table>,
    /// The total weight that the engine has taken.
    written: Arc<AtomicU64>,
    /// The weight that is written in one lap.
    lap_length: u64,
}

const LAPS_PER_CAPACITY: u64 = 8;

impl CallSites {
    /// For an engine that holds objects up to a total [weight](Object::weight) of `capacity`.
    #[must_use]
    pub fn new(capacity: u64) -> Self {
        let lap_length = (capacity / LAPS_PER_CAPACITY).max(1);
        Self { table: Arc::new(Table::with_laps()), written: Arc::default(), lap_length }
    }

    /// Notes that the engine took `object`.
    pub fn stored(&self, object: &Object) {
        self.count_write(object);
    }

    /// As [`stored`](Self::stored). Returns whether the write began a new lap.
    pub(super) fn count_write(&self, object: &Object) -> bool {
        let weight = u64::from(object.weight());
        let before = self.written.fetch_add(weight, Ordering::Relaxed);
        let is_new = before / self.lap_length != before.wrapping_add(weight) / self.lap_length;
        if is_new && let Some(lap) = &self.table.lap {
            lap.fetch_add(1, Ordering::Relaxed);
        }
        is_new
    }

    /// Stops `object` from being served. It may be called under the engine's own locks.
    pub fn evicted(&self, object: &Object) {
        for entry in self.table.evict(&object.0) {
            // An `Object` puts off the drop of its value until the engine's call has returned.
            drop(Object(entry));
        }
    }
}
