//! The `stale_*` options: an expired value that may answer a call in place of its load.

use std::time::Duration;

use crate::call::participant::Participant;
use crate::entry::{EntryRef, state};
use crate::sys::clock::Time;

#[derive(Clone)]
pub(in crate::call) struct StaleValue {
    /// The expired entry that the call saw when it last looked.
    pub(in crate::call) seen: Option<EntryRef>,
    /// When the call began. Only a method with `stale_if_slow` needs to know.
    call_began: Option<Time>,
}

impl StaleValue {
    pub(in crate::call) fn new(participant: &Participant) -> Self {
        let has_limit = participant.entry.site.policy.stale_if_slow.is_some();
        Self { seen: None, call_began: has_limit.then(|| participant.config().timeline.time()) }
    }

    /// The entry to answer with, now that the load has failed or is slow.
    pub(in crate::call) fn fallback(&self, participant: &Participant) -> Option<EntryRef> {
        let seen = self.seen.as_ref()?;
        let loading = &participant.entry;
        // Another loader may have put a value in the entry, which then replaces the one that was
        // seen.
        let stale = if loading.has_ok_value() { loading } else { seen };
        // An entry from another engine is not marked when its key is invalidated, but the load's
        // is.
        let is_valid = stale.is_valid() && !loading.is(state::DEAD);
        let is_usable = is_valid && participant.config().timeline.now() < stale.usable_until();
        is_usable.then(|| stale.clone())
    }

    /// The same for a call that waited for a load, whose error `stale_when` may have turned down.
    pub(in crate::call) fn fallback_for_waiter(
        &self,
        participant: &Participant,
    ) -> Option<EntryRef> {
        let load = participant.known_load()?;
        self.fallback(participant).filter(|_| !load.forbids_stale())
    }

    /// Under `stale_if_slow`: when the call began, and how long it waits before it takes the stale
    /// value. Returns `None` if there is no value to take.
    pub(in crate::call) fn slow_limit(
        &self,
        participant: &Participant,
    ) -> Option<(Time, Duration)> {
        let began = self.call_began?;
        let limit = participant.entry.site.policy.stale_if_slow?;
        self.fallback(participant).map(|_| (began, limit))
    }

    /// How much is left of the [`slow_limit`](Self::slow_limit).
    pub(in crate::call) fn until_slow(&self, participant: &Participant) -> Option<Duration> {
        let (began, limit) = self.slow_limit(participant)?;
        Some(limit.saturating_sub(participant.config().timeline.time().since(began)))
    }
}
