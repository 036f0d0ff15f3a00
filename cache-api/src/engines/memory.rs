//! The default engine.

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use moka::policy::EvictionPolicy;

use crate::engine::{CacheEngine, CallSites, Object};
use crate::error::EngineError;
use crate::key::Key;
use crate::sync::Mutex;

/// Keeps entries in this process and evicts the least recently used. The default engine.
///
/// To let proxies share one capacity, or named proxies share entries, put it in an `Arc`.
pub struct MemoryEngine {
    capacity: u64,
    call_sites: CallSites,
    /// Made on first use: an empty moka cache takes 32 KB.
    entries: OnceLock<Box<Entries>>,
}

type Entries = moka::sync::Cache<Key, Arc<Cell>, foldhash::fast::RandomState>;

/// moka frees what it removes at some later time, on any thread. Emptying the cell frees the
/// value now.
struct Cell {
    object: Mutex<Option<Object>>,
    weight: u32,
}

impl Cell {
    fn empty(&self, call_sites: &CallSites) {
        let object = self.object.lock().take();
        if let Some(object) = object {
            call_sites.evicted(&object);
        }
    }
}

impl MemoryEngine {
    /// An engine for `capacity` entries, or that much total `weight`.
    #[must_use]
    pub fn new(capacity: u64) -> Self {
        Self { capacity, call_sites: CallSites::new(capacity), entries: OnceLock::new() }
    }

    fn entries(&self) -> &Entries {
        self.entries.get_or_init(|| {
            let call_sites = self.call_sites.clone();
            let builder = moka::sync::Cache::builder()
                .max_capacity(self.capacity)
                // The default policy, TinyLFU, turns new keys away from a full, warm cache.
                .eviction_policy(EvictionPolicy::lru())
                .weigher(|_, cell: &Arc<Cell>| cell.weight)
                .eviction_listener(move |_, cell, _| cell.empty(&call_sites));
            Box::new(builder.build_with_hasher(foldhash::fast::RandomState::default()))
        })
    }
}

/// Room for 10,000 entries.
impl Default for MemoryEngine {
    fn default() -> Self {
        Self::new(10_000)
    }
}

impl CacheEngine for MemoryEngine {
    type Value = Object;

    fn get(&self, key: &Key) -> Result<Option<Object>, EngineError> {
        let cell = self.entries.get().and_then(|entries| entries.get(key));
        Ok(cell.and_then(|cell| cell.object.lock().clone()))
    }

    /// Objects carry their deadlines, so moka's timers, which no clock can replace, go unused.
    fn set(&self, key: Key, value: Object, _ttl: Duration) -> Result<(), EngineError> {
        // With no capacity moka drops what it is given, and tells no listener.
        if self.capacity == 0 {
            self.call_sites.evicted(&value);
            return Ok(());
        }
        let lap = self.call_sites.lap();
        self.call_sites.stored(&value);
        let cell = Cell { weight: value.weight(), object: Mutex::new(Some(value)) };
        self.entries().insert(key, Arc::new(cell));
        // On its own moka evicts once in 64 writes: too late for a small cache or heavy values.
        if self.call_sites.lap() != lap {
            self.entries().run_pending_tasks();
        }
        Ok(())
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        if let Some(entries) = self.entries.get() {
            entries.invalidate(key);
        }
        Ok(())
    }

    fn purge(&self) -> Result<(), EngineError> {
        if let Some(entries) = self.entries.get() {
            entries.run_pending_tasks();
        }
        Ok(())
    }

    fn call_sites(&self) -> Option<CallSites> {
        Some(self.call_sites.clone())
    }
}

impl Drop for MemoryEngine {
    fn drop(&mut self) {
        for (_, cell) in self.entries.get().into_iter().flat_map(|entries| entries.iter()) {
            cell.empty(&self.call_sites);
        }
    }
}

impl fmt::Debug for MemoryEngine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryEngine").field("capacity", &self.capacity).finish_non_exhaustive()
    }
}
