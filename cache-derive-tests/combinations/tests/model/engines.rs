//! The engines that the histories run on.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cache_api::{CacheEngine, EngineError, Key, Object};

use crate::subject::{Engine, Flavour};

pub struct Setup {
    /// Gives an empty engine.
    pub open: Box<dyn Fn(Flavour) -> Engine>,
    /// `None` if the engine has room for every entry of a history.
    pub capacity: Option<usize>,
    /// Whether `purge` makes the engine let go of the entries that have ended.
    pub frees_entries: bool,
}

impl Setup {
    pub fn objects<E: CacheEngine<Value = Object>>(open: impl Fn() -> E + 'static) -> Self {
        Self {
            open: Box::new(move |_| Engine::Objects(Arc::new(open()))),
            capacity: None,
            frees_entries: true,
        }
    }

    pub fn store<E: CacheEngine<Value = Vec<u8>>>(open: impl Fn() -> E + 'static) -> Self {
        let open = move |flavour| match flavour {
            Flavour::Sync => Engine::Bytes(Arc::new(open())),
            Flavour::Async => Engine::Bytes(Arc::new(Blocking(open()))),
        };
        Self { open: Box::new(open), capacity: None, frees_entries: true }
    }

    pub fn holding(self, capacity: usize) -> Self {
        Self { capacity: Some(capacity), ..self }
    }
}

/// An engine as a user would write it, with three methods and no regard for `ttl`.
pub struct Map<V>(Mutex<HashMap<Key, V>>);

impl<V> Default for Map<V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<V: Clone + Send + Sync + 'static> CacheEngine for Map<V> {
    type Value = V;

    fn get(&self, key: &Key) -> Result<Option<V>, EngineError> {
        Ok(self.0.lock().unwrap().get(key).cloned())
    }

    fn set(&self, key: Key, value: V, _: Duration) -> Result<(), EngineError> {
        self.0.lock().unwrap().insert(key, value);
        Ok(())
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        self.0.lock().unwrap().remove(key);
        Ok(())
    }
}

/// A store that answers async calls before it returns, so that a seed gives one order of events.
struct Blocking<E>(E);

impl<E: CacheEngine<Value = Vec<u8>>> CacheEngine for Blocking<E> {
    type Value = Vec<u8>;

    fn get(&self, key: &Key) -> Result<Option<Vec<u8>>, EngineError> {
        self.0.get(key)
    }

    fn set(&self, key: Key, value: Vec<u8>, ttl: Duration) -> Result<(), EngineError> {
        self.0.set(key, value, ttl)
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        self.0.remove(key)
    }

    fn batch(
        &self,
        operations: Vec<cache_api::Operation<Vec<u8>>>,
    ) -> Result<Vec<Option<Vec<u8>>>, EngineError> {
        self.0.batch(operations)
    }

    fn supports_leases(&self) -> bool {
        self.0.supports_leases()
    }
}
