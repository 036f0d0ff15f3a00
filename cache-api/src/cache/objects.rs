//! An in-process engine other than the default, called so that neither its panics nor its locks
//! reach the user.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use crate::engine::{CacheEngine, LONGEST_TTL, Object, deferring_drops};
use crate::entry::Entry;
use crate::error::EngineError;
use crate::key::Key;

pub(crate) struct Objects {
    pub(super) engine: Arc<dyn CacheEngine<Value = Object>>,
    /// Without them the table lists only loads, and the engine sees every call.
    pub(super) has_call_sites: bool,
}

fn key_of(entry: &Entry) -> Key {
    Key::from_call(entry.blank(&entry.site))
}

impl Objects {
    /// The engine only finds an entry; its own key accepts it. `blank` must never get a value.
    pub(crate) fn get(&self, blank: Entry) -> Result<Option<Entry>, EngineError> {
        let key = Key::from_call(blank.clone());
        let object = guarded(|| self.engine.get(&key))?;
        Ok(object.map(|object| object.0.clone()).filter(|entry| entry.is_same_call(&blank)))
    }

    pub(super) fn set(&self, entry: &Entry, ttl: Duration) -> Result<(), EngineError> {
        let (key, object) = (key_of(entry), Object(entry.clone()));
        guarded(|| self.engine.set(key, object, ttl.min(LONGEST_TTL)))
    }

    pub(super) fn remove(&self, call: &Entry) -> Result<(), EngineError> {
        let key = key_of(call);
        guarded(|| self.engine.remove(&key))
    }

    pub(super) fn purge(&self) -> Result<(), EngineError> {
        guarded(|| self.engine.purge())
    }
}

fn guarded<T>(call: impl FnOnce() -> Result<T, EngineError>) -> Result<T, EngineError> {
    deferring_drops(|| catch_unwind(AssertUnwindSafe(call)))
        .unwrap_or_else(|_| Err(EngineError::new("the cache engine panicked")))
}
