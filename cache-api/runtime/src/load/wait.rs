//! Waiting for another caller's load, but never for ever.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use super::state::{Deferred, Load, LoadState, ParticipantId, Phase};
use crate::entry::EntryRef;
use crate::sys::clock::{Time, Timeline};
use crate::sys::mode::Mode;
use crate::sys::sleep;

/// The number of failed loads that a caller waits through before it runs the method itself.
const MOST_FAILURES: u32 = 2;

/// How long one call may still wait, counted over all the loads that it waits for.
pub(crate) struct WaitBudget {
    /// Successors are chosen by the age of their ids. A call keeps its id from one load to the
    /// next, so that starting over does not make it look new.
    pub(crate) id: ParticipantId,
    /// Under `stale_if_slow`, when the call began and how long it waits before it takes the stale
    /// value.
    pub(crate) stale_after: Option<(Time, Duration)>,
    max_wait: Duration,
    since: Time,
    failures: u32,
}

impl WaitBudget {
    pub(crate) fn new(max_wait: Duration, now: Time) -> Self {
        Self { id: ParticipantId::new(), stale_after: None, max_wait, since: now, failures: 0 }
    }

    /// The `max_wait` of the method that `entry` belongs to, counted from now.
    pub(crate) fn for_entry(entry: &EntryRef) -> Self {
        Self::new(entry.site.policy.max_wait, entry.site.timeline.time())
    }

    /// Whether the call has seen so many loads fail that it waits for no other.
    pub(crate) fn is_spent(&self) -> bool {
        self.failures >= MOST_FAILURES
    }

    /// How long until this caller should load beside the others.
    fn until_takeover(&self, state: &LoadState, now: Time) -> Duration {
        if self.is_spent() {
            return Duration::ZERO;
        }
        let mut began = state.last_started().unwrap_or(now);
        // Loaders that are cancelled one after another must not restart the wait for ever.
        if state.loader_count() <= 1 {
            began.real = began.real.min(self.since.real);
        }
        self.max_wait.saturating_sub(now.since(began))
    }

    fn until_stale(&self, now: Time) -> Duration {
        match self.stale_after {
            Some((began, limit)) => limit.saturating_sub(now.since(began)),
            None => Duration::MAX,
        }
    }
}

/// How a wait has ended.
pub(crate) enum Waited {
    /// The entry has its value.
    Served,
    /// A loader has failed.
    Failed,
    /// It is time to take the stale value.
    Slow,
    /// The load has ended, and the entry may have no value.
    Ended,
    /// The caller is now a loader with this id. The first loader to finish serves everyone.
    TookOver(ParticipantId),
}

/// One caller's wait for one load.
struct Waiter<'a> {
    load: &'a Arc<Load>,
    timeline: &'a Timeline,
    budget: &'a mut WaitBudget,
    is_served: &'a (dyn Fn() -> bool + Sync),
    /// The load's count of failures when this caller first checked it.
    failures_at_start: Option<u32>,
    /// Whether the last check found the loader stalled.
    saw_stall: bool,
}

impl Load {
    /// Waits under the id in `budget`, which must [`leave`](Self::leave) afterwards unless it took
    /// over.
    pub(crate) async fn wait(
        self: &Arc<Self>,
        mode: Mode,
        timeline: &Timeline,
        budget: &mut WaitBudget,
        is_served: &(dyn Fn() -> bool + Sync),
    ) -> Waited {
        let mut waiter = Waiter {
            load: self,
            timeline,
            budget,
            is_served,
            failures_at_start: None,
            saw_stall: false,
        };
        sleep::until(mode, timeline, |waker| waiter.check(waker)).await
    }
}

impl Waiter<'_> {
    /// Ends the wait, or says how long to sleep unless `waker` is woken.
    fn check(&mut self, waker: &Waker) -> ControlFlow<Waited, Duration> {
        // A user's clock and a waker's `Clone` may run any code, so both come before the lock.
        let now = self.timeline.time();
        let waker = waker.clone();
        let id = self.budget.id;
        let mut deferred = Deferred::default();
        let mut state = self.load.0.lock();
        if (self.is_served)() {
            return Break(Waited::Served);
        }
        let is_first_check = self.failures_at_start.is_none();
        let failures = state.failures - *self.failures_at_start.get_or_insert(state.failures);
        if failures > 0 {
            self.budget.failures += failures;
            return Break(Waited::Failed);
        }
        if state.phase == Phase::Ended {
            return Break(Waited::Ended);
        }

        deferred.unused_waker = state.waiters.remove(&id);
        let is_successor = state.successors.remove(&id) || is_first_check;
        let must_take_over = is_successor && state.needs_loader();
        let saw_stall = std::mem::take(&mut self.saw_stall);
        if must_take_over && matches!(state.phase, Phase::Stalled { .. }) && !saw_stall {
            // The loader may be the next future in this caller's own task, which was merely held
            // up. The caller therefore yields once before it takes over.
            self.saw_stall = state.successors.insert(id);
            deferred.to_wake.push(waker);
            return Continue(Duration::MAX);
        }
        let until_takeover = self.budget.until_takeover(&state, now);
        if must_take_over || until_takeover.is_zero() {
            return Break(Waited::TookOver(state.add_loader(now, &mut deferred)));
        }
        let until_stale = self.budget.until_stale(now);
        if until_stale.is_zero() {
            return Break(Waited::Slow);
        }
        state.waiters.insert(id, waker);
        self.load.start_timer(&mut state);
        Continue(until_takeover.min(until_stale))
    }
}
