//! Loads that go on in the background while their callers take the old value.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::begin::{Lead, Step};
use super::{Call, Role};
use crate::cache::Spawner;
use crate::error::EngineError;
use crate::mode::{BoxFuture, Mode};
use crate::observe::{Level, Outcome};

const NO_SPAWNER: &str = "`stale_while_revalidate` has no runtime to refresh on, so a caller waited; \
    turn on cache-api's `tokio` feature, or give the builder a `.spawner(..)`";

impl Call<'_> {
    /// Answers this call with the stale entry, and returns the call that refreshes it.
    pub(crate) fn split_refresh(&mut self) -> Call<'static> {
        let (stale, details) = (self.extra().stale.clone(), self.extra().details.clone());
        let mut refresh = self.take_owned();
        refresh.extra().is_refresh = true;
        if let Some(load) = refresh.load() {
            load.queue(refresh.extra().seat);
        }
        refresh.role = Role::Queued;
        (self.entry, self.outcome, self.extra().details) = (stale, Some(Outcome::Stale), details);
        refresh
    }

    /// Makes a queued call the loader, unless a caller has taken its place.
    pub(super) fn dequeue(&mut self) {
        let now = self.config().timeline.time();
        let seat = self.load().and_then(|load| load.dequeue(now));
        self.role = if seat.is_some() { Role::Loader } else { Role::Alone };
        (self.time, self.extra().seat) = (now.real, seat.unwrap_or_default());
    }

    /// Whether the refresh is still needed.
    pub(crate) async fn begin_refresh(&mut self, mode: Mode) -> bool {
        self.dequeue();
        self.role == Role::Loader && matches!(self.lead(mode, false).await, Lead::Load)
    }

    /// With no runtime to hand it to, this caller refreshes and the others get the old value.
    pub(crate) async fn refresh_in_place(&mut self) -> Step {
        self.fault(EngineError::new(NO_SPAWNER));
        match self.lead(Mode::Async, true).await {
            Lead::Filled(entry) => self.answer(entry, Outcome::Hit(Level::L2)),
            Lead::Load | Lead::LookAgain => Step::Load,
        }
    }

    pub(crate) fn spawner(&self) -> Option<Spawner> {
        self.config().spawner.clone().or_else(ambient_spawner)
    }

    pub(crate) fn spawn(&mut self, spawner: &Spawner, task: BoxFuture<'static, ()>) {
        // `tokio::spawn` and its like panic outside their runtime.
        if catch_unwind(AssertUnwindSafe(|| spawner(task))).is_err() {
            self.fault(EngineError::new("the spawner panicked, so the value was not refreshed"));
        }
    }
}

fn ambient_spawner() -> Option<Spawner> {
    #[cfg(feature = "tokio")]
    if let Ok(runtime) = tokio::runtime::Handle::try_current() {
        return Some(Arc::new(move |task| drop(runtime.spawn(task))));
    }
    None::<Arc<_>>
}
