//! Once a caller has got a value, no later call may get an older one.
//!
//! An older value can answer only under a `stale_*` option, or while a `reload` replaces it.
//! Storing the new value normally ends it. If the new value is not stored, the older one is
//! invalidated here.

use std::panic::Location;

use crate::call::participant::Participant;
use crate::entry::{EntryRef, state};
use crate::invalidation::Target;
use crate::sharing::Invalidation;
use crate::store::Address;
use crate::sys::mode::{Mode, complete};

/// What a call knows of the older value that its key may have.
pub(in crate::call) struct OlderValue<'a> {
    pub(in crate::call) participant: &'a Participant,
    /// The stale entry that the call has seen.
    pub(in crate::call) seen: Option<&'a EntryRef>,
    pub(in crate::call) tags: &'a [String],
    pub(in crate::call) address: Option<&'a Address>,
    pub(in crate::call) is_refresh: bool,
}

impl OlderValue<'_> {
    /// The call is about to publish a new value, which may or may not be kept.
    pub(in crate::call) fn make_way(&self, is_kept: bool) {
        let entry = &self.participant.entry;
        if !is_kept {
            self.invalidate_if_a_caller_gets_newer();
        } else if entry.is_reloaded() && !entry.is(state::DEAD) {
            self.remove_loads_before_reload();
        }
    }

    /// The method has returned a value that did not go into the call's entry.
    #[cold]
    pub(in crate::call) fn make_way_for_unshared(&self) {
        let entry = &self.participant.entry;
        // If another loader was first, its value takes the older one's place.
        let is_replaced = entry.has_ok_value() && !has_expired(entry);
        // The value that a reload replaces is fresh, and goes on answering until the new one is
        // stored.
        let is_replacement_pending = entry.is_reloaded() && !entry.is(state::ENDED);
        if !is_replaced || is_replacement_pending {
            self.invalidate_if_a_caller_gets_newer();
        }
    }

    /// The call has published a result that an engine or a store did not take.
    pub(in crate::call) fn invalidate_after_failed_store(&self) {
        let entry = &self.participant.entry;
        if !entry.is(state::ERROR) && !entry.is_held() {
            self.invalidate_if_needed();
        }
    }

    /// The caller of a refresh has left with the stale value, so nobody may ever see the new one,
    /// and the stale one can stay. A call that waited for the refresh does see it, and invalidates
    /// when it joins.
    fn invalidate_if_a_caller_gets_newer(&self) {
        if !self.is_refresh || self.participant.entry.is_reloaded() {
            self.invalidate_if_needed();
        }
    }

    /// Invalidates the call's key, if an older value could still answer for it.
    #[cold]
    pub(in crate::call) fn invalidate_if_needed(&self) {
        let entry = &self.participant.entry;
        let is_needed = if entry.is_reloaded() {
            !entry.is(state::DEAD) || self.is_being_replaced()
        } else {
            entry.site.policy.grace > 0 && self.has_stale_value()
        };
        if is_needed {
            self.invalidate(Mode::Async);
        }
    }

    /// A reload is dead if an invalidation or a newer value has removed it. That will end the older
    /// value too, but it may not have got so far yet.
    fn is_being_replaced(&self) -> bool {
        let Participant { entry, .. } = self.participant;
        self.participant.config().group.in_flight.covers(entry, self.tags)
            || self.participant.table().listed(entry).loads().any(EntryRef::is_reserved)
    }

    fn has_stale_value(&self) -> bool {
        let kept =
            self.participant.table().listed(&self.participant.entry).kept.filter(has_expired);
        self.seen.into_iter().chain(&kept).any(|old| old.is_valid() && !old.is(state::ERROR))
    }

    /// Invalidates the call's key. Only in [`Mode::Sync`] does this wait for the store, which is
    /// otherwise told in the background.
    pub(in crate::call) fn invalidate(&self, mode: Mode) {
        let Participant { handle, entry, .. } = self.participant;
        let target = Target::Call {
            call: entry.blank(&entry.site),
            stored: self.address.map(Address::stored_entry),
        };
        let mut invalidation = Invalidation::apply(handle, vec![target], Location::caller());
        if mode == Mode::Sync {
            // The invalidation reports a failure by itself.
            let _ = complete(invalidation.send(mode));
        }
    }

    /// After a reload has succeeded, no load or write that began before it may replace its result.
    fn remove_loads_before_reload(&self) {
        let entry = &self.participant.entry;
        let table = self.participant.table();
        let group = &self.participant.config().group;
        group.in_flight.note_reloaded(entry);
        let listed = table.listed(entry);
        for earlier in listed.loads().filter(|load| load.reload_number() < entry.reload_number()) {
            table.remove(earlier);
        }
        if let Some(number) = entry.reload_number().filter(|_| entry.has_map_order()) {
            group.invalidate_any_order(entry, number);
        }
    }
}

fn has_expired(entry: &EntryRef) -> bool {
    entry.site.timeline.now() >= entry.lifetime().expires
}
