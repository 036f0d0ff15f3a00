//! An engine that sees every call.

use std::time::Duration;

use cache_api::{CacheEngine, EngineError, Key, MemoryEngine, Object};

/// The default engine, less its agreement to be bypassed by call sites.
pub struct PlainEngine(MemoryEngine);

impl PlainEngine {
    /// As [`MemoryEngine::new`].
    pub fn new(capacity: u64) -> Self {
        Self(MemoryEngine::new(capacity))
    }
}

impl CacheEngine for PlainEngine {
    type Value = Object;

    fn get(&self, key: &Key) -> Result<Option<Object>, EngineError> {
        self.0.get(key)
    }

    fn set(&self, key: Key, value: Object, ttl: Duration) -> Result<(), EngineError> {
        self.0.set(key, value, ttl)
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        self.0.remove(key)
    }

    fn purge(&self) -> Result<(), EngineError> {
        self.0.purge()
    }
}
