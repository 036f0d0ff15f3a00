//! The agreement that lets hits bypass an engine.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Object;
use crate::table::Table;

/// An engine's link to the call-site caches in front of it.
///
/// An engine that returns one from [`CacheEngine::call_sites`](super::CacheEngine::call_sites)
/// no longer sees most hits. In return it must call [`stored`](Self::stored) for each object it
/// takes, and [`evicted`](Self::evicted) for each that leaves it for any reason.
///
/// So that hot entries still look recent to the engine, an entry's first hit after each eighth of
/// the capacity has been written is passed on as a `get`.
#[derive(Clone, Debug)]
pub struct CallSites {
    /// Lists all that the engine holds.
    pub(crate) table: Arc<Table>,
    written: Arc<AtomicU64>,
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
        self.ends_lap(object);
    }

    /// [`stored`](Self::stored), and whether that began a new lap.
    pub(super) fn ends_lap(&self, object: &Object) -> bool {
        let weight = u64::from(object.weight());
        let before = self.written.fetch_add(weight, Ordering::Relaxed);
        let is_new = before / self.lap_length != before.wrapping_add(weight) / self.lap_length;
        if let Some(lap) = self.table.lap.as_ref().filter(|_| is_new) {
            lap.fetch_add(1, Ordering::Relaxed);
        }
        is_new
    }

    /// Stops `object` from being served. It may be called under the engine's own locks.
    pub fn evicted(&self, object: &Object) {
        // As objects, they are dropped only once the engine has returned.
        self.table.evict(&object.0).into_iter().for_each(|dead| drop(Object(dead)));
    }
}
