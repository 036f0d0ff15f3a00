//! A caller that has got a value must never get an older one afterwards. Storing the new value sees
//! to that. When it is not stored, the older one is ended here.

use std::panic::Location;

use super::{Call, Role};
use crate::entry::{EntryRef, flag};
use crate::sharing::{Invalidation, Target};
use crate::sys::clock::Moment;
use crate::sys::mode::{Mode, complete};

impl Call<'_> {
    /// At the end of a load or a put whose value is in its entry.
    pub(super) fn end_replaced(&self) {
        if !self.supplants() {
            return;
        }
        if self.entry().is_reloaded() && self.entry().is(flag::DEAD) {
            self.end_older();
        }
        self.end_readers();
    }

    /// For a value that the method returned and that did not go into the call's entry.
    #[cold]
    pub(crate) fn end_older_unless_outdone(&self) {
        let Some(entry) = &self.entry else { return };
        // Another loader was first, and its value takes the old one's place.
        let is_outdone = entry.is(flag::READY) && !entry.is(flag::ERROR) && !has_expired(entry);
        // The value that a reload replaces is fresh, and answers until the new one is stored.
        if !is_outdone || entry.is_reloaded() && !entry.is(flag::ENDED) {
            self.end_older_unless_unseen();
        }
    }

    /// A refresh gives its value to no caller, unless one waits for it. That one ends the old value.
    pub(super) fn end_older_unless_unseen(&self) {
        if !self.is_refresh() || self.entry().is_reloaded() {
            self.end_older();
        }
    }

    /// For a published result that an engine or a store did not take.
    pub(super) fn note_unstored(&self) {
        let entry = self.entry();
        let is_new_value = !entry.is(flag::ERROR) && entry.lifetime().held_until() == Moment(0);
        if is_new_value {
            self.end_older();
        }
    }

    #[cold]
    pub(super) fn end_older(&self) {
        let entry = self.entry();
        let is_needed = match entry.is_reloaded() {
            true => !entry.is(flag::DEAD) || self.is_being_replaced(),
            false => entry.site.grace > 0 && self.has_stale_value(),
        };
        if is_needed {
            self.invalidate(Mode::Async);
        }
    }

    /// Whatever ended a reload, an invalidation or a newer value, ends the old value too. But it may
    /// not have got that far.
    fn is_being_replaced(&self) -> bool {
        let config = self.config();
        let tags = self.extra.as_ref().map_or(&[][..], |extra| &extra.terms.tags);
        config.group.underway.covers(self.entry(), tags)
            || config.table.listed(self.entry()).loads().any(EntryRef::is_claimed)
    }

    fn has_stale_value(&self) -> bool {
        let seen = self.extra.as_ref().and_then(|extra| extra.stale.as_ref());
        let kept = self.config().table.listed(self.entry()).kept.filter(has_expired);
        seen.into_iter().chain(&kept).any(|old| old.holds() && !old.is(flag::ERROR))
    }

    /// Ends the old value, after an error that `stale_when` turned down. A reload that fails leaves
    /// the old value alone, but those who waited for it must not fall back on that.
    #[cold]
    pub(crate) fn revoke(&mut self, mode: Mode) {
        if self.role == Role::Loader {
            self.load().inspect(|load| load.forbid_stale());
        }
        if self.extra().stale.take().is_some() {
            self.invalidate(mode);
        }
    }

    fn invalidate(&self, mode: Mode) {
        let address = self.remote().map(|remote| remote.address.stored_entry());
        let targets =
            vec![Target::Call { call: self.entry().blank(&self.entry().site), stored: address }];
        let invalidation = Invalidation::apply(self.handle(), targets, Location::caller());
        // An async call leaves the store to the background. A failure is reported either way.
        if mode == Mode::Sync {
            let _reported = complete(invalidation.send(mode));
        }
    }
}

fn has_expired(entry: &EntryRef) -> bool {
    entry.site.timeline.now() >= entry.lifetime().expires
}
