//! Where a proxy's entries live.

use std::sync::Arc;

use super::object_engine::ObjectEngine;
use crate::entry::{EntryRef, state};
use crate::error::EngineError;
use crate::store::Store;
use crate::table::{EngineWrite, Table};

/// Every proxy has a table, which lists its loads. This says what holds its results.
pub(crate) enum Backing {
    /// The table is the engine, as it is for `MemoryEngine` and by default. An engine that was
    /// given is known to other proxies by its address, and so is held for as long as this one
    /// lives.
    Table { _engine: Option<ObjectEngine> },
    /// An engine in the process holds the results, and reports its evictions through `CallSites`.
    /// The table can therefore mirror it, and answer its hits.
    Mirrored(ObjectEngine),
    /// An engine in the process holds the results, and is asked on every call.
    Engine(ObjectEngine),
    /// A store holds the results as bytes. The table keeps those of `local` methods and of derived
    /// proxies, and with `near` it keeps copies of the rest.
    Store(Arc<Store>),
}

impl Backing {
    #[inline]
    pub(crate) fn store(&self) -> Option<&Arc<Store>> {
        match self {
            Self::Store(store) => Some(store),
            Self::Table { .. } | Self::Mirrored(_) | Self::Engine(_) => None,
        }
    }

    pub(super) fn object_engine(&self) -> Option<&ObjectEngine> {
        match self {
            Self::Mirrored(engine) | Self::Engine(engine) => Some(engine),
            Self::Table { .. } | Self::Store(_) => None,
        }
    }

    /// Notes a hit on an entry of the table, for whoever chooses what to evict.
    pub(crate) fn note_use(&self, table: &Table, entry: &EntryRef) {
        let is_noted = table.note_use(entry);
        if let (Self::Mirrored(engine), false) = (self, is_noted) {
            table.enter_lap(entry);
            // The engine is asked only so that it sees the hit, so its answer does not matter.
            let _ = engine.get(entry.blank(&entry.site));
        }
    }

    /// Gives an entry to the engine in the process, or takes it out if it is dead. If another
    /// thread is writing the same key, that thread does this next, so an older entry never lands on
    /// a newer one.
    pub(super) fn write(&self, table: &Table, write: EngineWrite) -> Result<(), EngineError> {
        let Some(engine) = self.object_engine() else { return Ok(()) };
        let mut result = Ok(());
        for write in table.engine_writes().push(write) {
            result = result.and(self.write_now(engine, table, &write));
        }
        result
    }

    fn write_now(
        &self,
        engine: &ObjectEngine,
        table: &Table,
        write: &EngineWrite,
    ) -> Result<(), EngineError> {
        let EngineWrite { entry, ttl } = write;
        let is_mirrored = matches!(self, Self::Mirrored(_));
        if !entry.is(state::DEAD) {
            if let Err(error) = engine.set(entry, *ttl) {
                // A mirror must list only what the engine holds.
                if is_mirrored {
                    table.remove(entry);
                }
                return Err(error);
            }
            // An invalidation may have reached the engine just before the entry did.
            if !entry.is(state::DEAD) {
                return Ok(());
            }
        } else if !is_mirrored {
            // Without a mirror, nothing shows whether the engine holds a newer entry for this key.
            return Ok(());
        }
        match table.listed(entry).kept {
            Some(_newer) => Ok(()),
            None => engine.remove(entry),
        }
    }
}
