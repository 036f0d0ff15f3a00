//! An in-process engine other than the default, called so that neither its panics nor its locks
//! reach the user.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use crate::engine::{CacheEngine, LONGEST_TTL, Object, deferring_drops};
use crate::entry::{EntryRef, flag};
use crate::error::EngineError;
use crate::key::Key;
use crate::table::{Table, Write};

pub(crate) struct Objects {
    pub(super) engine: Arc<dyn CacheEngine<Value = Object>>,
    /// Without them the table lists only loads, and the engine sees every call.
    pub(super) has_call_sites: bool,
}

fn key_of(entry: &EntryRef) -> Key {
    Key::from_call(entry.blank(&entry.site))
}

impl Objects {
    /// The engine only finds an entry; its own key accepts it. `blank` must never get a value.
    pub(crate) fn get(&self, blank: EntryRef) -> Result<Option<EntryRef>, EngineError> {
        let key = Key::from_call(blank.clone());
        let object = guarded(|| self.engine.get(&key))?;
        Ok(object.map(|object| object.0.clone()).filter(|entry| entry.is_same_call(&blank)))
    }

    /// Gives the engine an entry, or takes it out if it is dead. If another thread is writing the
    /// same key, that thread does it next, so an older entry never lands on a newer one.
    pub(super) fn write(&self, table: &Table, write: Write) -> Result<(), EngineError> {
        let writes = table.turns.take(write);
        writes.map(|write| self.write_now(table, &write)).fold(Ok(()), Result::and)
    }

    fn write_now(&self, table: &Table, Write { entry, ttl }: &Write) -> Result<(), EngineError> {
        if !entry.is(flag::DEAD) {
            self.set(entry, *ttl).inspect_err(|_| self.forget(table, entry))?;
            // An invalidation may have reached the engine just before the entry did.
            if !entry.is(flag::DEAD) {
                return Ok(());
            }
        } else if !self.has_call_sites {
            // The table cannot tell whether this engine holds a newer entry.
            return Ok(());
        }
        match table.listed(entry).kept {
            Some(_newer) => Ok(()),
            None => self.remove(entry),
        }
    }

    /// The table lists only what the engine holds.
    fn forget(&self, table: &Table, entry: &EntryRef) {
        if self.has_call_sites {
            table.remove(entry);
        }
    }

    fn set(&self, entry: &EntryRef, ttl: Duration) -> Result<(), EngineError> {
        let (key, object) = (key_of(entry), Object(entry.clone()));
        guarded(|| self.engine.set(key, object, ttl.min(LONGEST_TTL)))
    }

    pub(super) fn remove(&self, call: &EntryRef) -> Result<(), EngineError> {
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
