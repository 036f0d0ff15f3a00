//! The engine on moka.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use moka::policy::EvictionPolicy;

use super::cache_engine::CacheEngine;
use super::call_sites::CallSites;
use super::object::Object;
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
    entries: OnceLock<Box<MokaCache>>,
}

type MokaCache = moka::sync::Cache<ObjectCell, ObjectCell, foldhash::fast::RandomState>;

/// An object, which is also its own key. It is emptied on eviction, because moka keeps what it
/// has removed for a long time, and frees it on any thread.
#[derive(Clone)]
struct ObjectCell {
    hash: u32,
    object: Arc<Mutex<Option<Object>>>,
}

impl ObjectCell {
    fn new(object: Object) -> Self {
        Self { hash: object.0.hash(), object: Arc::new(Mutex::new(Some(object))) }
    }

    /// A cell that is equal to the one that holds the object for `key`.
    fn for_lookup(key: &Key) -> Option<Self> {
        key.call().map(|call| Self::new(Object(call.clone())))
    }

    fn object(&self) -> Option<Object> {
        self.object.lock().clone()
    }

    fn release(&self, call_sites: &CallSites) {
        let object = self.object.lock().take();
        if let Some(object) = object {
            call_sites.evicted(&object);
        }
    }
}

impl Hash for ObjectCell {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.hash);
    }
}

impl PartialEq for ObjectCell {
    fn eq(&self, other: &Self) -> bool {
        if Arc::ptr_eq(&self.object, &other.object) {
            return true;
        }
        if self.hash != other.hash {
            return false;
        }
        match (self.object(), other.object()) {
            (Some(ours), Some(theirs)) => ours.0.is_same_call(&theirs.0),
            _ => false,
        }
    }
}

impl Eq for ObjectCell {}

impl MokaEngine {
    /// An engine for `capacity` entries, or that much total `weight`.
    #[must_use]
    pub fn new(capacity: u64) -> Self {
        Self { capacity, call_sites: CallSites::new(capacity), entries: OnceLock::new() }
    }

    fn entries(&self) -> &MokaCache {
        self.entries.get_or_init(|| {
            let call_sites = self.call_sites.clone();
            let builder = moka::sync::Cache::builder()
                .max_capacity(self.capacity)
                // The default policy, TinyLFU, turns new keys away from a full, warm cache.
                .eviction_policy(EvictionPolicy::lru())
                .weigher(|_, cell: &ObjectCell| {
                    cell.object.lock().as_ref().map_or(1, Object::weight)
                })
                .eviction_listener(move |_, cell, _| cell.release(&call_sites));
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
        let Some(entries) = self.entries.get() else { return Ok(None) };
        let Some(wanted) = ObjectCell::for_lookup(key) else { return Ok(None) };
        Ok(entries.get(&wanted).and_then(|cell| cell.object()))
    }

    /// Objects carry their deadlines, so moka's timers, which no clock can replace, go unused.
    fn set(&self, key: Key, value: Object, _ttl: Duration) -> Result<(), EngineError> {
        // When moka replaces a value it keeps the old key, which here is the old value's cell and
        // is emptied with it. So the old entry is removed first.
        if self.get(&key)?.is_some() {
            self.remove(&key)?;
        }
        if u64::from(value.weight()) > self.capacity {
            self.call_sites.evicted(&value);
            return Ok(());
        }
        let begins_lap = self.call_sites.count_write(&value);
        let cell = ObjectCell::new(value);
        self.entries().insert(cell.clone(), cell);
        // On its own moka evicts once in 64 writes: too late for a small cache or heavy values.
        if begins_lap { self.purge() } else { Ok(()) }
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        if let Some(entries) = self.entries.get()
            && let Some(key) = ObjectCell::for_lookup(key)
        {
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
        // The cells are collected before any is emptied, because moka's iterator looks each value
        // up by its key, and an empty cell is equal to no other.
        let all: Vec<_> = self.entries.get().into_iter().flat_map(|it| it.iter()).collect();
        for (_, cell) in &all {
            cell.release(&self.call_sites);
        }
    }
}

impl fmt::Debug for MokaEngine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MokaEngine").field("capacity", &self.capacity).finish_non_exhaustive()
    }
}
