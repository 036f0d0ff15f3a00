//! A user's byte engine: three methods on a hash table, with `ttl` noted and ignored.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use cache_api::{CacheEngine, EngineError, Key};

type Rows = BTreeMap<String, (Vec<u8>, Duration)>;
type Hook = Arc<dyn Fn(Call, &str) -> Result<(), EngineError> + Send + Sync>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Get,
    Set,
    Remove,
}

/// Clones share their rows, but a proxy takes each for an engine of its own, as another
/// process's would be.
#[derive(Clone, Default)]
pub struct Table {
    rows: Arc<Mutex<Rows>>,
    hook: Option<Hook>,
    leases: bool,
}

impl Table {
    /// A handle that runs `hook` before each call, and fails if it does.
    pub fn hooked(
        &self,
        hook: impl Fn(Call, &str) -> Result<(), EngineError> + Send + Sync + 'static,
    ) -> Self {
        Self { hook: Some(Arc::new(hook)), ..self.clone() }
    }

    /// A handle that takes leases, though they never expire.
    pub fn with_leases(self) -> Self {
        Self { leases: true, ..self }
    }

    pub fn rows(&self) -> MutexGuard<'_, Rows> {
        self.rows.lock().unwrap()
    }

    pub fn keys(&self) -> Vec<String> {
        self.rows().keys().cloned().collect()
    }

    pub fn entry_keys(&self) -> Vec<String> {
        self.keys().into_iter().filter(|key| is_entry(key)).collect()
    }

    fn enter(&self, call: Call, key: &Key) -> Result<String, EngineError> {
        let key = key.to_string();
        self.hook.as_ref().map_or(Ok(()), |hook| hook(call, &key))?;
        Ok(key)
    }
}

pub fn is_entry(key: &str) -> bool {
    !key.contains('~')
}

impl CacheEngine for Table {
    type Value = Vec<u8>;

    fn get(&self, key: &Key) -> Result<Option<Vec<u8>>, EngineError> {
        let key = self.enter(Call::Get, key)?;
        Ok(self.rows().get(&key).map(|(value, _)| value.clone()))
    }

    fn set(&self, key: Key, value: Vec<u8>, ttl: Duration) -> Result<(), EngineError> {
        let key = self.enter(Call::Set, &key)?;
        self.rows().insert(key, (value, ttl));
        Ok(())
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        let key = self.enter(Call::Remove, key)?;
        self.rows().remove(&key);
        Ok(())
    }

    fn supports_leases(&self) -> bool {
        self.leases
    }
}
