//! One call's dealings with the [`Backing`] of its proxy.

mod engine;
pub(super) mod permit;
pub(super) mod store;

use self::engine::EngineCall;
use self::store::StoreCall;
use super::call_options::CallOptions;
use super::participant::Participant;
use super::report::Report;
use crate::entry::EntryRef;
use crate::observe::Level;
use crate::sharing::Backing;
use crate::sys::mode::Mode;

pub(super) enum BackingCall {
    /// The table is the backing or mirrors it, or the method is `local`. The table then lists all
    /// of the call's entries, so one look under a shard's lock tells everything.
    InTable,
    Engine(EngineCall),
    Store(Box<StoreCall>),
}

impl BackingCall {
    /// `overwrites` says that the call's value will replace one that may still be fresh.
    pub(super) fn new(
        participant: &Participant,
        options: &mut CallOptions,
        overwrites: bool,
    ) -> Self {
        match &participant.config().backing {
            Backing::Table { .. } | Backing::Mirrored(_) => Self::InTable,
            Backing::Engine(engine) => Self::Engine(EngineCall::new(engine.clone())),
            Backing::Store(store) => {
                match StoreCall::new(store, participant, options, overwrites) {
                    Some(call) => Self::Store(Box::new(call)),
                    // The method is `local`.
                    None => Self::InTable,
                }
            }
        }
    }

    pub(super) fn is_in_table(&self) -> bool {
        matches!(self, Self::InTable)
    }

    pub(super) fn store(&self) -> Option<&StoreCall> {
        match self {
            Self::Store(call) => Some(call),
            Self::InTable | Self::Engine(_) => None,
        }
    }

    pub(super) fn store_mut(&mut self) -> Option<&mut StoreCall> {
        match self {
            Self::Store(call) => Some(call),
            Self::InTable | Self::Engine(_) => None,
        }
    }

    /// The call's valid entry and where it was found. It may have expired.
    pub(super) async fn find(
        &mut self,
        mode: Mode,
        participant: &Participant,
        report: &mut Report,
    ) -> Option<(EntryRef, Level)> {
        let valid = |found: Option<EntryRef>| {
            let entry = found?;
            entry.check_other_clocks();
            entry.is_valid_for(&participant.entry).then_some(entry)
        };
        let in_table = || valid(participant.table().listed(&participant.entry).kept);
        let is_fresh = |copy: &EntryRef| {
            participant.config().timeline.coarse_now().is_before(copy.lifetime().fresh_until())
        };
        match self {
            Self::InTable => Some((in_table()?, Level::L1)),
            Self::Engine(call) => {
                Some((valid(report.ok_or_fault(call.get(participant))?)?, Level::L2))
            }
            Self::Store(call) => match in_table().filter(is_fresh) {
                Some(copy) => Some((copy, Level::L1)),
                None => Some((Box::pin(call.read(mode, participant, report)).await?, Level::L2)),
            },
        }
    }
}
