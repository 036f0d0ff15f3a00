//! Waiting for another caller's load, but never for ever.

use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use super::nesting::Waiting;
use super::{Flight, Flights, Loader, Start, State};
use crate::clock::Timeline;
use crate::mode::Mode;
use crate::roster::unique_id;
use crate::rule::Rule;
use crate::sync::Delay;

/// The failed loads that a caller sits through before it runs the method itself.
const MOST_FAILURES: u32 = 2;
/// How often a waiter reads a user's clock, which cannot wake it.
const CLOCK_POLL: Duration = Duration::from_millis(10);
const LONGEST_SLEEP: Duration = Duration::from_secs(3600);

/// How much one call has put up with, over all the loads it has waited for.
pub(crate) struct Patience {
    max_wait: Duration,
    since: Option<Instant>,
    failures: u32,
}

impl Patience {
    pub(crate) fn new(max_wait: Duration) -> Self {
        Self { max_wait, since: None, failures: 0 }
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.failures >= MOST_FAILURES
    }

    /// How long until this caller should load beside `loaders`.
    fn left(&mut self, loaders: &[Start], now: Start) -> Duration {
        let since = *self.since.get_or_insert(now.real);
        let Some(latest) = loaders.last().filter(|_| !self.is_spent()) else {
            return Duration::ZERO;
        };
        // Loaders that are cancelled one after another must not restart the wait for ever.
        let began = if loaders.len() == 1 { latest.real.min(since) } else { latest.real };
        let ran = now.real.saturating_duration_since(began).max(now.clock.since(latest.clock));
        self.max_wait.saturating_sub(ran)
    }
}

pub(crate) enum Waited {
    Served(Arc<Rule>),
    /// A load returned `Err`.
    Failed,
    /// The loader panicked, was cancelled, or found the entry filled.
    Abandoned,
    /// This caller is to load as well. The first to finish serves everyone.
    Relieve(Loader),
    /// The load is waiting for this caller, which must run the method on its own.
    Cycle,
}

impl Flights {
    pub(crate) async fn wait(
        self: &Arc<Self>,
        mode: Mode,
        flight: Arc<Flight>,
        timeline: &Timeline,
        patience: &mut Patience,
    ) -> Waited {
        let Some(_waiting) = Waiting::begin(flight.id()) else { return Waited::Cycle };
        // A flight that has ended is unlisted, so its last failure came after this caller joined.
        let failures = {
            let state = flight.state.lock();
            state.failures.saturating_sub(state.loaders.is_empty().into())
        };
        loop {
            let now = Start { real: Instant::now(), clock: timeline.now() };
            let (left, loaders) = {
                let mut state = flight.state.lock();
                if let Some(rule) = &state.result {
                    return Waited::Served(Arc::clone(rule));
                }
                if state.failures > failures {
                    patience.failures += state.failures - failures;
                    return Waited::Failed;
                }
                if state.loaders.is_empty() {
                    return Waited::Abandoned;
                }
                let left = if std::mem::take(&mut state.is_queued) {
                    state.loaders.remove(0);
                    Duration::ZERO
                } else {
                    patience.left(&state.loaders, now)
                };
                if left.is_zero() {
                    state.loaders.push(now);
                    return Waited::Relieve(Loader::new(self, Arc::clone(&flight), now));
                }
                (left, state.loaders.len())
            };
            let limit = match timeline {
                Timeline::System { .. } => left.min(LONGEST_SLEEP),
                Timeline::Custom(_) => left.min(CLOCK_POLL),
            };
            let unchanged = |state: &State| {
                state.result.is_none()
                    && !state.is_queued
                    && state.failures == failures
                    && state.loaders.len() >= loaders
            };
            match mode {
                Mode::Sync => flight.block(limit, unchanged),
                Mode::Async => flight.suspend(limit, unchanged).await,
            }
        }
    }
}

impl Flight {
    fn block(&self, limit: Duration, unchanged: impl Fn(&State) -> bool) {
        let mut state = self.state.lock();
        if unchanged(&state) {
            state.blocked_threads += 1;
            state = self.changed.wait_for(state, limit).0;
            state.blocked_threads -= 1;
        }
    }

    async fn suspend(&self, limit: Duration, unchanged: impl Fn(&State) -> bool) {
        let seat = Seat { flight: self, id: unique_id() };
        let mut timer = Delay::new(limit);
        std::future::poll_fn(|context| {
            let _replaced;
            let mut state = self.state.lock();
            if !unchanged(&state) {
                return Poll::Ready(());
            }
            _replaced = state.wakers.insert(seat.id, context.waker().clone());
            drop(state);
            Pin::new(&mut timer).poll(context)
        })
        .await;
    }
}

/// Takes a cancelled waiter's waker off the flight.
struct Seat<'a> {
    flight: &'a Flight,
    id: u64,
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        let _waker = self.flight.state.lock().wakers.remove(&self.id);
    }
}
