//! An engine in the process other than the default, called so that neither its panics nor its locks
//! reach the user.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use crate::engine::{CacheEngine, Object, deferring_drops};
use crate::entry::{EntryRef, LONGEST_TTL};
use crate::error::EngineError;
use crate::key::Key;

#[derive(Clone)]
pub(crate) struct ObjectEngine(pub(super) Arc<dyn CacheEngine<Value = Object>>);

impl ObjectEngine {
    /// The engine's entry for a call, if its key really is the call's. The engine may keep `blank`
    /// as a key, so that entry must never get a value.
    pub(crate) fn get(&self, blank: EntryRef) -> Result<Option<EntryRef>, EngineError> {
        let key = Key::from_call(blank.clone());
        let object = guarded(|| self.0.get(&key))?;
        Ok(object.map(|object| object.0.clone()).filter(|entry| entry.is_same_call(&blank)))
    }

    pub(super) fn set(&self, entry: &EntryRef, ttl: Duration) -> Result<(), EngineError> {
        let key = key_of(entry);
        let object = Object(entry.clone());
        guarded(|| self.0.set(key, object, ttl.min(LONGEST_TTL)))
    }

    pub(super) fn remove(&self, call: &EntryRef) -> Result<(), EngineError> {
        let key = key_of(call);
        guarded(|| self.0.remove(&key))
    }

    pub(super) fn purge(&self) -> Result<(), EngineError> {
        guarded(|| self.0.purge())
    }
}

fn key_of(entry: &EntryRef) -> Key {
    Key::from_call(entry.blank(&entry.site))
}

fn guarded<T>(call: impl FnOnce() -> Result<T, EngineError>) -> Result<T, EngineError> {
    deferring_drops(|| catch_unwind(AssertUnwindSafe(call)))
        .unwrap_or_else(|_| Err(EngineError::new("the cache engine panicked")))
}
