//! The engine on moka.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use moka::policy::EvictionPolicy;

use super::{CacheEngine, CallSites, Object};
use crate::error::EngineError;
use crate::key::Key;
use crate::sys::sync::Mutex;
use crate::table::DEFAULT_CAPACITY;

/// Keeps entries in this process with [moka](https://docs.rs/moka), and evicts the least recently
/// used. Hits are as fast as with [`MemoryEngine`](crate::MemoryEngine); misses cost moka's time.
///
/// To let proxies share one capacity, or named proxies share entries, put it in an `Arc`.
pub struct MokaEngine {
    capacity: u64,
    call_sites: CallSites,
    /// Made on first use: an empty moka cache takes 32 KB.
    entries: OnceLock<Box<Entries>>,
}

type Entries = moka::sync::Cache<Held, Held, foldhash::fast::RandomState>;

/// An object, which is also its own key. It is emptied on eviction, because moka keeps what it
/// has removed for a long time, and frees it on any thread.
#[derive(Clone)]
struct Held {
    hash: u32,
    cell: Arc<Mutex<Option<Object>>>,
}

impl Held {
    fn new(object: Object) -> Self {
        Self { hash: object.0.hash(), cell: Arc::new(Mutex::new(Some(object))) }
    }

    fn like(key: &Key) -> Option<Self> {
        key.call().map(|call| Self::new(Object(call.clone())))
    }

    fn object(&self) -> Option<Object> {
        self.cell.lock().clone()
    }

    fn release(&self, call_sites: &CallSites) {
        let object = self.cell.lock().take();
        object.inspect(|object| call_sites.evicted(object));
    }
}

impl Hash for Held {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.hash);
    }
}

impl PartialEq for Held {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.cell, &other.cell)
            || self.hash == other.hash
                && self.object().zip(other.object()).is_some_and(|(a, b)| a.0.is_same_call(&b.0))
    }
}

impl Eq for Held {}

impl MokaEngine {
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
                .weigher(|_, held: &Held| held.cell.lock().as_ref().map_or(1, Object::weight))
                .eviction_listener(move |_, held, _| held.release(&call_sites));
            Box::new(builder.build_with_hasher(foldhash::fast::RandomState::default()))
        })
    }
}

/// Room for 10,000 entries.
impl Default for MokaEngine {
    fn default() -> Self {
        Self::new(DEFAULT_CAPACITY)
    }
}

impl CacheEngine for MokaEngine {
    type Value = Object;

    fn get(&self, key: &Key) -> Result<Option<Object>, EngineError> {
        let held = Held::like(key).and_then(|key| self.entries.get()?.get(&key));
        Ok(held.and_then(|held| held.object()))
    }

    /// Objects carry their deadlines, so moka's timers, which no clock can replace, go unused.
    fn set(&self, key: Key, value: Object, _ttl: Duration) -> Result<(), EngineError> {
        // A replacement would keep the old key, which is emptied with the old value.
        if self.get(&key)?.is_some() {
            self.remove(&key)?;
        }
        if u64::from(value.weight()) > self.capacity {
            self.call_sites.evicted(&value);
            return Ok(());
        }
        let ends_lap = self.call_sites.ends_lap(&value);
        let held = Held::new(value);
        self.entries().insert(held.clone(), held);
        // On its own moka evicts once in 64 writes: too late for a small cache or heavy values.
        if ends_lap { self.purge() } else { Ok(()) }
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        if let Some((entries, key)) = self.entries.get().zip(Held::like(key)) {
            entries.invalidate(&key);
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

impl Drop for MokaEngine {
    fn drop(&mut self) {
        // Collected first: the iterator finds each value again by its key.
        let all: Vec<_> = self.entries.get().into_iter().flat_map(|it| it.iter()).collect();
        all.iter().for_each(|(_, held)| held.release(&self.call_sites));
    }
}

impl fmt::Debug for MokaEngine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MokaEngine").field("capacity", &self.capacity).finish_non_exhaustive()
    }
}
