//! Waiting for another caller's load, but never for ever.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use super::{Aftermath, Load, Phase, Seat, State};
use crate::sys::clock::{Time, Timeline};
use crate::sys::mode::Mode;
use crate::sys::sleep;

/// The failed loads that a caller sits through before it runs the method itself.
const MOST_FAILURES: u32 = 2;

/// How much one call has put up with, over all the loads it has waited for.
pub(crate) struct Patience {
    /// Kept from one load to the next, so that a caller stays as old as it is.
    pub(crate) seat: Seat,
    /// When the call began, and how long it waits before it takes an old value.
    pub(crate) slow: Option<(Time, Duration)>,
    max_wait: Duration,
    since: Time,
    failures: u32,
}

impl Patience {
    pub(crate) fn new(max_wait: Duration, now: Time) -> Self {
        Self { seat: Seat::new(), slow: None, max_wait, since: now, failures: 0 }
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.failures >= MOST_FAILURES
    }

    /// How long until this caller should load beside the others.
    fn left(&self, state: &State, now: Time) -> Duration {
        let mut began = state.loaders.last_key_value().map_or(now, |it| it.1.started);
        // Loaders that are cancelled one after another must not restart the wait for ever.
        if state.loaders.len() <= 1 {
            began.real = began.real.min(self.since.real);
        }
        if self.is_spent() {
            Duration::ZERO
        } else {
            self.max_wait.saturating_sub(now.since(began))
        }
    }
}

pub(crate) enum Waited {
    /// The entry has its value.
    Served,
    /// A load returned `Err`.
    Failed,
    /// It is time to take the old value.
    Slow,
    /// The load ended without a value.
    Ended,
    /// This caller is now a loader. The first to finish serves everyone.
    Relieve(Seat),
}

/// One caller's wait for one load.
struct Waiter<'a> {
    load: &'a Arc<Load>,
    timeline: &'a Timeline,
    patience: &'a mut Patience,
    is_served: &'a (dyn Fn() -> bool + Sync),
    /// The load's count of failures when this caller joined; `None` before its first look.
    failures: Option<u32>,
    /// Whether the last look found the loader stalled.
    saw_stall: bool,
}

impl Load {
    /// Unless this returns [`Waited::Relieve`], the caller must [`leave`](Self::leave) its seat.
    pub(crate) async fn wait(
        self: &Arc<Self>,
        mode: Mode,
        timeline: &Timeline,
        patience: &mut Patience,
        is_served: &(dyn Fn() -> bool + Sync),
    ) -> Waited {
        let mut waiter =
            Waiter { load: self, timeline, patience, is_served, failures: None, saw_stall: false };
        sleep::until(mode, timeline, |waker| waiter.look(waker)).await
    }
}

impl Waiter<'_> {
    /// Ends the wait, or says how long to sleep unless `waker` is woken.
    fn look(&mut self, waker: &Waker) -> ControlFlow<Waited, Duration> {
        let (now, seat, waker) = (self.timeline.time(), self.patience.seat, waker.clone());
        let mut after = Aftermath::default();
        let mut state = self.load.0.lock();
        if (self.is_served)() {
            return Break(Waited::Served);
        }
        let is_newcomer = self.failures.is_none();
        let failures = state.failures - *self.failures.get_or_insert(state.failures);
        if failures > 0 {
            self.patience.failures += failures;
            return Break(Waited::Failed);
        }
        if state.phase == Phase::Ended {
            return Break(Waited::Ended);
        }
        after._dropped.0 = state.waiters.remove(&seat);
        let is_due = (state.heirs.remove(&seat) || is_newcomer) && state.needs_loader();
        // The loader may be next in this caller's own task, which was merely held up.
        let saw_stall = std::mem::take(&mut self.saw_stall);
        if is_due && matches!(state.phase, Phase::Stalled(_)) && !saw_stall {
            self.saw_stall = state.heirs.insert(seat);
            after.woken.push(waker);
            return Continue(Duration::MAX);
        }
        let left = self.patience.left(&state, now);
        if is_due || left.is_zero() {
            return Break(Waited::Relieve(state.seat_loader(now, &mut after)));
        }
        let slow_left =
            self.patience.slow.map(|(began, limit)| limit.saturating_sub(now.since(began)));
        if slow_left == Some(Duration::ZERO) {
            return Break(Waited::Slow);
        }
        state.waiters.insert(seat, waker);
        self.load.arm(&mut state);
        Continue(slow_left.map_or(left, |slow_left| left.min(slow_left)))
    }
}
