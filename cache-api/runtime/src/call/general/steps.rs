//! The states that a general call goes through before it has an answer or must run the method.
//!
//! Each method here carries out one state, and returns the next. `begin.rs` loops over them for one
//! call, and `options/batch.rs` for many.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use super::classify::{Action, StaleSource, classify};
use super::state::Call;
use crate::call::backing::BackingCall;
use crate::call::backing::store::ClaimOutcome;
use crate::call::driver::drive_load;
use crate::call::options::background::link::OVERDUE;
use crate::entry::{EntryRef, state};
use crate::error::EngineError;
use crate::load::{Exit, WaitBudget, Waited};
use crate::observe::{Level, Outcome};
use crate::sys::clock::Time;
use crate::sys::mode::Mode;

pub(in crate::call) enum Step {
    /// The call must search its backing and the table.
    Look,
    /// Another caller is loading this entry.
    Wait(EntryRef),
    /// The call is a loader in this process, and must make sure with its backing that a load is
    /// needed.
    Claim,
    /// The call must start over with a blank entry.
    Retry,
    Done(Start),
}

/// What a call does once it has been through these states.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Start {
    /// The call's entry is its answer.
    Answered,
    /// The call runs the method.
    Load,
    /// The stale value is the answer, and the call runs the method in the background.
    Refresh,
}

/// What a loader learns from its backing.
pub(in crate::call) enum Confirmed {
    LoadIsNeeded,
    /// Another load has stored this entry since the call looked.
    Filled(EntryRef),
    /// Another process has changed the entry, or is refreshing it.
    LoadedElsewhere,
}

impl Call {
    /// Carries out [`Step::Look`].
    pub(in crate::call) async fn look(&mut self, mode: Mode) -> Step {
        if !self.backing.is_in_table()
            && let Some((entry, level)) = self.find_fresh(mode).await
        {
            return self.answered(entry, Outcome::Hit(level));
        }
        if let BackingCall::Engine(_) = self.backing {
            // The engine was given the blank entry as a key, so the load needs another.
            self.participant.entry = self.participant.entry.blank_with_conditions();
        }
        self.look_in_table()
    }

    /// Returns the backing's entry if that is fresh, and remembers it if it is stale.
    pub(super) async fn find_fresh(&mut self, mode: Mode) -> Option<(EntryRef, Level)> {
        self.stale.seen = None;
        let (entry, level) = self.backing.find(mode, &self.participant, &mut self.report).await?;
        if self.participant.config().timeline.coarse_now().is_before(entry.lifetime().expires) {
            return Some((entry, level));
        }
        if entry.site.policy.grace > 0 && !entry.is(state::ERROR) {
            self.stale.seen = Some(entry);
        }
        None
    }

    /// Under one lock, finds an answer or another's load in the table, or else lists the call's
    /// entry.
    pub(super) fn look_in_table(&mut self) -> Step {
        let participant = &mut self.participant;
        let now = participant.config().timeline.time();
        participant.started = now.real;
        let table = &*participant.handle.table;
        let entry = &participant.entry;
        entry.start_load(now.clock);
        let source = match self.backing {
            BackingCall::InTable => StaleSource::Table,
            BackingCall::Engine(_) | BackingCall::Store(_) => {
                StaleSource::Seen(self.stale.seen.as_ref())
            }
        };

        let shard = table.lock(entry);
        let listed = shard.find(entry);
        let action = classify(entry, &listed, source, now.clock);
        if let Action::Load { .. } | Action::Refresh { .. } = action {
            // The loads that are listed could not be joined, so they are out of date. A reload
            // stays listed even so, because its caller needs it in order to replace the old value.
            table.list(shard, entry, listed.loads().filter(|load| !load.is_reloaded()));
            participant.begin_load(now, &self.options.tags);
        } else {
            drop(shard);
        }
        participant.replaces = listed.entries().next().is_some();

        // Old values may be freed below, and their `Drop` may call for this key. The mark keeps
        // such a call from waiting for the load that was just listed.
        let _running = participant.mark_running();
        self.stale.seen = None;
        let step = self.act(action, now);
        drop(listed);
        step
    }

    /// Does the rest of `action`, now that the shard is unlocked.
    fn act(&mut self, action: Action, now: Time) -> Step {
        match action {
            Action::Hit(fresh) => self.answered_from_table(fresh, Outcome::Hit(Level::L1)),
            Action::AnswerHeld(stale) => self.answered_from_table(stale, Outcome::Stale),
            Action::AnswerStale { stale, refresh } => {
                if !self.participant.queue_if_overdue(refresh, now) {
                    return self.answered_from_table(stale, Outcome::Stale);
                }
                self.report.fault(EngineError::new(OVERDUE));
                self.stale.seen = Some(stale);
                Step::Done(Start::Refresh)
            }
            Action::Refresh { stale } => {
                self.stale.seen = Some(stale);
                Step::Done(Start::Refresh)
            }
            Action::Wait { loading, stale } => {
                self.stale.seen = stale;
                Step::Wait(loading)
            }
            Action::Load { stale } => {
                self.stale.seen = stale;
                if self.backing.is_in_table() { Step::Done(Start::Load) } else { Step::Claim }
            }
        }
    }

    /// Whether another process may have invalidated `loading`, so that the call must not wait for
    /// it.
    pub(in crate::call) fn doubts(
        &self,
        loading: &EntryRef,
        doubted: &mut Option<EntryRef>,
    ) -> bool {
        self.backing
            .store()
            .is_some_and(|store| store.doubts(self.participant.table(), loading, doubted))
    }

    /// Carries out [`Step::Wait`].
    pub(in crate::call) async fn wait(
        &mut self,
        mode: Mode,
        loading: EntryRef,
        budget: &mut WaitBudget,
    ) -> Step {
        let is_served = || loading.is(state::READY);
        if is_served() {
            return self.join(loading);
        }
        budget.stale_after = self.stale.slow_limit(&self.participant);
        let fallback = match self.participant.wait_for(mode, &loading, budget, &is_served).await {
            // That load is waiting for this call, which must therefore run the method on its own.
            None => return Step::Done(Start::Load),
            Some(Waited::Served) => return self.join(loading),
            Some(Waited::TookOver(_)) => return Step::Claim,
            Some(Waited::Failed) => self.stale.fallback_for_waiter(&self.participant),
            Some(Waited::Slow) => self.stale.fallback(&self.participant),
            Some(Waited::Ended) => None,
        };
        self.participant.leave(Exit::GaveUp);
        match fallback {
            Some(stale) => self.answered(stale, Outcome::Stale),
            None => Step::Retry,
        }
    }

    /// Answers with the result of another caller's load.
    fn join(&mut self, loaded: EntryRef) -> Step {
        self.participant.entry = loaded.clone();
        let is_error = loaded.is(state::ERROR);
        // A loader that fails usually answers with the stale value in place of its error. A reload
        // may not, so its error reaches this waiter, which may still take the stale value itself.
        if is_error
            && loaded.is_reloaded()
            && let Some(stale) = self.stale.fallback_for_waiter(&self.participant)
        {
            return self.answered(stale, Outcome::Stale);
        }
        if !is_error && loaded.is_unstored() {
            self.older_value().invalidate_if_needed();
        }
        self.answered(loaded, Outcome::Joined)
    }

    /// Carries out [`Step::Claim`]. A call that `insists` is never told to retry.
    pub(in crate::call) async fn claim(&mut self, mode: Mode, insists: bool) -> Step {
        match self.confirm_load(mode, insists).await {
            Confirmed::LoadIsNeeded => Step::Done(Start::Load),
            Confirmed::Filled(entry) => self.answered(entry, Outcome::Hit(Level::L2)),
            Confirmed::LoadedElsewhere => Step::Retry,
        }
    }

    /// The call looked in its backing before it was listed as a loader, so a load may have ended in
    /// between.
    pub(in crate::call) async fn confirm_load(&mut self, mode: Mode, insists: bool) -> Confirmed {
        if self.backing.is_in_table() {
            return Confirmed::LoadIsNeeded;
        }
        let table = Arc::clone(&self.participant.handle.table);
        let entry = self.participant.entry.clone();
        let loader = self.participant.id;
        let most_wait = if insists || self.report.is_refresh() {
            Duration::ZERO
        } else {
            let until_stale = self.stale.until_slow(&self.participant).unwrap_or(Duration::MAX);
            entry.site.policy.max_wait.min(until_stale)
        };
        let confirm = async {
            let must_look_again = match &self.backing {
                BackingCall::InTable => false,
                BackingCall::Engine(engine) => engine.is_outdated(&table),
                BackingCall::Store(store) => {
                    let claim = store.claim(
                        mode,
                        &mut self.participant,
                        &mut self.report,
                        most_wait,
                        insists,
                    );
                    if Box::pin(claim).await == ClaimOutcome::LoadedElsewhere {
                        return Confirmed::LoadedElsewhere;
                    }
                    // Another process may have invalidated the stale value between the read and the
                    // claim.
                    self.stale.seen.is_some()
                }
            };
            if must_look_again && let Some((entry, _)) = self.find_fresh(mode).await {
                return Confirmed::Filled(entry);
            }
            Confirmed::LoadIsNeeded
        };
        // Callers may be waiting for this one already, so it is driven as the method will be.
        let confirmed = drive_load(&table, &entry, loader, pin!(confirm)).await;
        self.participant.started = self.participant.config().timeline.time().real;
        confirmed
    }

    fn answered(&mut self, entry: EntryRef, outcome: Outcome) -> Step {
        self.answer(entry, outcome);
        Step::Done(Start::Answered)
    }

    fn answered_from_table(&mut self, entry: EntryRef, outcome: Outcome) -> Step {
        self.participant.handle.note_use(&entry);
        self.answered(entry, outcome)
    }
}
