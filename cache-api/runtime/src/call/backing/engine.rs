//! A call to an engine in the process that the table does not mirror.

use crate::call::participant::{Participant, Role};
use crate::entry::EntryRef;
use crate::error::EngineError;
use crate::sharing::ObjectEngine;
use crate::table::Table;

pub(in crate::call) struct EngineCall {
    engine: ObjectEngine,
    /// The table's epoch from before the engine was last asked.
    epoch: u64,
}

impl EngineCall {
    pub(super) fn new(engine: ObjectEngine) -> Self {
        Self { engine, epoch: 0 }
    }

    /// Asks the engine for the call's entry.
    ///
    /// The engine is given a blank entry as the key, and may keep it, so that entry must never get
    /// a value. A loader therefore gives a copy. Any other call gives its own entry, so that a hit
    /// copies nothing, and after a miss `Call::look` makes it a new one.
    pub(super) fn get(
        &mut self,
        participant: &Participant,
    ) -> Result<Option<EntryRef>, EngineError> {
        let table = participant.table();
        let call = &participant.entry;
        self.epoch = table.epoch();
        if let Some(unwritten) = table.engine_writes().newest(call) {
            return Ok(Some(unwritten));
        }
        match participant.role {
            Role::Loader => self.engine.get(call.blank_with_conditions()),
            _ => self.engine.get(call.clone()),
        }
    }

    /// Whether a load may have ended, or the key been invalidated, since the engine was last asked.
    pub(in crate::call) fn is_outdated(&self, table: &Table) -> bool {
        table.epoch() != self.epoch
    }
}
