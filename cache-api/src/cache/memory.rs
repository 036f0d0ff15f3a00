//! An in-process engine, called so that neither its panics nor its locks reach the user.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use crate::engine::{CacheEngine, CallSites, LONGEST_TTL, Object, deferring_drops};
use crate::error::EngineError;
use crate::key::{CallKey, Key};
use crate::rule::Rule;

pub(crate) struct Memory {
    engine: Arc<dyn CacheEngine<Value = Object>>,
    pub(crate) call_sites: Option<CallSites>,
    /// Whether the engine may outlive the proxy.
    pub(super) is_shared: bool,
}

impl Memory {
    pub(super) fn new(engine: Arc<dyn CacheEngine<Value = Object>>) -> Self {
        let (call_sites, is_shared) = ((*engine).call_sites(), (*engine).identity().is_some());
        Self { engine, call_sites, is_shared }
    }

    /// The engine only finds an entry; the rule's own key accepts it.
    pub(crate) fn get(&self, key: &CallKey) -> Result<Option<Arc<Rule>>, EngineError> {
        let object = guarded(|| self.engine.get(&Key::from_call(key)))?;
        Ok(object.map(|object| Arc::clone(&object.rule)).filter(|rule| rule.head.key == *key))
    }

    pub(super) fn set(&self, object: Object, ttl: Duration) -> Result<(), EngineError> {
        guarded(|| {
            self.engine.set(Key::from_call(&object.rule.head.key), object, ttl.min(LONGEST_TTL))
        })
    }

    pub(super) fn remove(&self, key: &CallKey) -> Result<(), EngineError> {
        guarded(|| self.engine.remove(&Key::from_call(key)))
    }

    /// For rules that are dead already, so that a failure costs only memory.
    pub(super) fn remove_all(&self, dead: Vec<Arc<Rule>>) -> Result<(), EngineError> {
        dead.iter().try_for_each(|rule| self.remove(&rule.head.key))
    }

    pub(super) fn purge(&self) -> Result<(), EngineError> {
        guarded(|| self.engine.purge())
    }
}

fn guarded<T>(call: impl FnOnce() -> Result<T, EngineError>) -> Result<T, EngineError> {
    deferring_drops(|| catch_unwind(AssertUnwindSafe(call)))
        .unwrap_or_else(|_| Err(EngineError::new("the cache engine panicked")))
}
