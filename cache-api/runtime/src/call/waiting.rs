//! A call that finds another caller's load, from its wait to its answer.

use super::begin::Step;
use super::{Call, Role};
use crate::entry::{EntryRef, flag};
use crate::load::{Exit, Patience, Waited, Waiting};
use crate::observe::Outcome;
use crate::sys::mode::Mode;

impl Call<'_> {
    /// `None` if the call is now a loader, or must start over.
    pub(super) async fn wait(
        &mut self,
        mode: Mode,
        loading: EntryRef,
        patience: &mut Patience,
    ) -> Option<Step> {
        if loading.is(flag::READY) {
            return Some(self.join(loading));
        }
        let began = self.extra().began.filter(|_| self.slow_left().is_some());
        patience.slow = began.zip(loading.site.stale_if_slow);
        let fallback = match self.sit(mode, &loading, patience, &|| loading.is(flag::READY)).await {
            // The load is waiting for this caller, which must run the method on its own.
            None => return Some(Step::Load),
            Some(Waited::Served) => return Some(self.join(loading)),
            Some(Waited::Relieve(_)) => return None,
            Some(Waited::Failed) => self.fallback_for_waiter(),
            Some(Waited::Slow) => self.fallback(),
            Some(Waited::Ended) => None,
        };
        self.leave(Exit::GaveUp);
        fallback.map(|stale| self.answer(stale, Outcome::Stale))
    }

    /// Takes a seat in another caller's load, and waits there. `None` if that would close a cycle.
    pub(super) async fn sit(
        &mut self,
        mode: Mode,
        loading: &EntryRef,
        patience: &mut Patience,
        is_served: &(dyn Fn() -> bool + Sync),
    ) -> Option<Waited> {
        let _waiting = Waiting::begin(loading.address())?;
        self.entry = Some(loading.clone());
        let Some(load) = self.load() else {
            return Some(if is_served() { Waited::Served } else { Waited::Ended });
        };
        (self.role, self.extra().seat) = (Role::Waiter, patience.seat);
        let waited = load.wait(mode, &self.config().timeline, patience, is_served).await;
        if let Waited::Relieve(seat) = waited {
            (self.role, self.extra().seat) = (Role::Loader, seat);
            self.replaces = true;
            self.time = self.config().timeline.time().real;
        }
        Some(waited)
    }

    /// Answers with the result of another caller's load.
    fn join(&mut self, loaded: EntryRef) -> Step {
        self.entry = Some(loaded.clone());
        if loaded.is(flag::ERROR) {
            // A reload shares its error though there is an old value, since it may not take that.
            let stale = loaded.is_reloaded().then(|| self.fallback_for_waiter()).flatten();
            if let Some(stale) = stale {
                return self.answer(stale, Outcome::Stale);
            }
        } else if loaded.is_unstored() {
            self.end_older();
        }
        self.answer(loaded, Outcome::Joined)
    }

    fn fallback_for_waiter(&self) -> Option<EntryRef> {
        let load = self.extra.as_ref()?.load.as_ref()?;
        self.fallback().filter(|_| !load.forbids_stale())
    }

    /// The stale entry to answer with, now that a load has failed.
    pub(super) fn fallback(&self) -> Option<EntryRef> {
        let seen = self.extra.as_ref()?.stale.as_ref()?;
        // Another loader of this entry may have put a value in it, in place of the one that was seen.
        let entry = self.entry();
        let stale = if entry.is(flag::READY) && !entry.is(flag::ERROR) { entry } else { seen };
        // An engine's copy of an entry does not know that its key was invalidated; the load does.
        let holds = stale.holds() && !entry.is(flag::DEAD);
        (holds && self.config().timeline.now() < stale.end()).then(|| stale.clone())
    }
}
