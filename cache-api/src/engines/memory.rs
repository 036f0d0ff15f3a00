//! The default engine.

use std::fmt;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use moka::policy::EvictionPolicy;

use crate::engine::{CacheEngine, CallSites, Object};
use crate::error::EngineError;
use crate::key::Key;
use crate::rule::Rule;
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

type Entries = moka::sync::Cache<Key, Held, foldhash::fast::RandomState>;

/// moka frees what it removes at some later time, on any thread, so it never owns a value outright.
#[derive(Clone)]
enum Held {
    /// L1 owns the rule, and its proxy owns L1.
    Listed(Weak<Rule>),
    /// Emptied on eviction.
    Cell(Arc<Mutex<Option<Object>>>),
}

impl Held {
    fn new(object: &Object) -> Self {
        match object.rule.head.listed && object.keeper.is_none() {
            true => Self::Listed(Arc::downgrade(&object.rule)),
            false => Self::Cell(Arc::new(Mutex::new(Some(object.clone())))),
        }
    }

    fn object(&self) -> Option<Object> {
        match self {
            Self::Listed(rule) => rule.upgrade().map(|rule| Object { rule, keeper: None }),
            Self::Cell(cell) => cell.lock().clone(),
        }
    }

    fn weight(&self) -> Option<u32> {
        match self {
            Self::Listed(rule) => rule.upgrade().map(|rule| rule.head.weight),
            Self::Cell(cell) => cell.lock().as_ref().map(Object::weight),
        }
    }

    fn release(&self, call_sites: &CallSites) {
        let object = match self {
            Self::Listed(_) => self.object(),
            Self::Cell(cell) => cell.lock().take(),
        };
        object.inspect(|object| call_sites.evicted(object));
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
                .weigher(|_, held: &Held| held.weight().unwrap_or(1))
                .eviction_listener(move |_, held, _| held.release(&call_sites));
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
        Ok(self.entries.get().and_then(|entries| entries.get(key)?.object()))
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
        self.entries().insert(key, Held::new(&value));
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
        for (_, held) in self.entries.get().into_iter().flat_map(|entries| entries.iter()) {
            held.release(&self.call_sites);
        }
    }
}

impl fmt::Debug for MemoryEngine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryEngine").field("capacity", &self.capacity).finish_non_exhaustive()
    }
}
