//! Loads that leave their caller: refreshes, `detach` and `stale_if_slow`.

use std::ops::ControlFlow::{self, Break, Continue};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::time::Duration;

use super::begin::{Lead, Step};
use super::{Call, Role};
use crate::error::EngineError;
use crate::load::{Handoff, Job, Leash, News, Output, Waiting};
use crate::observe::{Level, Outcome};
use crate::sharing::Spawner;
use crate::sys::mode::{BoxFuture, Mode, complete};
use crate::sys::pool::Priority;

const NO_SPAWNER: &str = "has no runtime to load on, so a caller waited; \
    turn on cache-api's `tokio` feature, or give the builder a `.spawner(..)`";
pub(super) const OVERDUE: &str = "a refresh has not ended within `max_wait`, so another was \
    started; give the method a timeout, or raise `max_wait`";
pub(super) const MOVED: &str = "`key` or `depends_on` had another value in the background, so the \
    load did not run there; if it reads a thread-local or task-local, pass that as an argument";

/// Where a load runs when it leaves its caller.
pub(crate) enum Executor {
    Threads(Priority),
    Spawner(Spawner),
}

impl Call<'_> {
    pub(crate) fn handoff(&mut self) -> Arc<Handoff> {
        Arc::clone(self.extra().handoff.get_or_insert_default())
    }

    /// `None` if the load must run in its caller.
    pub(crate) fn executor(&mut self, mode: Mode, step: Step) -> Option<Executor> {
        let (option, priority) = match step {
            Step::Refresh if self.role == Role::Queued => {
                ("stale_while_revalidate", Priority::Overdue)
            }
            Step::Refresh => ("stale_while_revalidate", Priority::Normal),
            _ if self.role != Role::Loader => return None,
            _ if self.method().spec.detach => ("detach", Priority::Awaited),
            _ => self.slow_left().map(|_| ("stale_if_slow", Priority::Awaited))?,
        };
        if mode == Mode::Sync {
            return Some(Executor::Threads(priority));
        }
        let spawner = self.config().spawner.clone().or_else(ambient_spawner);
        if spawner.is_none() {
            self.fault(EngineError::new(format!("`{option}` {NO_SPAWNER}")));
        }
        spawner.map(Executor::Spawner)
    }

    /// How much longer the caller waits before it takes the old value. `None` if it may take none.
    pub(super) fn slow_left(&self) -> Option<Duration> {
        let began = self.extra.as_ref()?.began.filter(|_| self.fallback().is_some())?;
        let waited = self.config().timeline.time().since(began);
        Some(self.entry().site.stale_if_slow?.saturating_sub(waited))
    }

    /// Returns the call that loads, and leaves this one with what it needs to answer as stale.
    pub(crate) fn split(&mut self) -> Call<'static> {
        let mut away = self.take_owned();
        self.entry.clone_from(&away.entry);
        let (ours, theirs) = (self.extra(), away.extra());
        (ours.stale, ours.details) = (theirs.stale.clone(), theirs.details.clone());
        (ours.faults, ours.began) = (std::mem::take(&mut theirs.faults), theirs.began);
        // Either may be the one that knows what the answer depends on.
        ours.reader.clone_from(&theirs.reader);
        away
    }

    /// Answers this call with the stale entry, and returns the call that refreshes it.
    pub(crate) fn split_refresh(&mut self) -> Call<'static> {
        let mut refresh = self.split();
        refresh.extra().is_refresh = true;
        refresh.extra().reader = None;
        if let Some(load) = refresh.load().filter(|_| refresh.role != Role::Queued) {
            load.queue(refresh.seat(), refresh.config().timeline.time());
        }
        refresh.role = Role::Queued;
        (self.entry, self.outcome) = (self.extra().stale.take(), Some(Outcome::Stale));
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

    /// Lets the load cancel this call once others have taken its place.
    pub(crate) fn leash(&mut self) {
        if let Some(load) = self.load() {
            load.leash(self.seat(), Leash(self.handoff()));
        }
    }

    /// With no runtime to hand it to, this caller refreshes and the others get the old value.
    pub(crate) async fn refresh_in_place(&mut self) -> Step {
        if self.role == Role::Queued {
            self.dequeue();
        }
        match self.role == Role::Loader {
            true => match self.lead(Mode::Async, true).await {
                Lead::Filled(entry) => self.answer(entry, Outcome::Hit(Level::L2)),
                Lead::Load | Lead::LookAgain => Step::Load,
            },
            false => Step::Load,
        }
    }

    pub(crate) fn launch(&mut self, executor: Executor, handoff: &Arc<Handoff>, job: Job) {
        let task = in_callers_span(handoff.task(job));
        match executor {
            Executor::Threads(priority) => {
                self.config().group.threads.run_with(priority, || complete(task));
            }
            // `tokio::spawn` and its like panic outside their runtime.
            Executor::Spawner(spawner) => {
                if catch_unwind(AssertUnwindSafe(|| spawner(task))).is_err() {
                    self.fault(EngineError::new("the spawner panicked, so no task was started"));
                }
            }
        }
    }

    /// Launches `job` and waits for its output. `None` if this call's entry is now the old value.
    pub(crate) async fn attend(
        &mut self,
        mode: Mode,
        executor: Executor,
        handoff: &Arc<Handoff>,
        job: Job,
    ) -> Option<Output> {
        match self.await_job(mode, executor, handoff, job).await {
            Break(output) => output,
            Continue(job) => Some(job.await),
        }
    }

    /// Continues with the job if this caller must run it.
    async fn await_job(
        &mut self,
        mode: Mode,
        executor: Executor,
        handoff: &Arc<Handoff>,
        job: Job,
    ) -> ControlFlow<Option<Output>, Job> {
        let (attendance, _waiting) = (handoff.attend(), Waiting::begin(self.entry().address()));
        self.launch(executor, handoff, job);
        let mut limit = self.slow_left().unwrap_or(self.entry().site.overdue_after());
        loop {
            let timeline = &self.config().timeline;
            match attendance.news(mode, timeline, timeline.time(), limit).await {
                Some(News::Finished(Ok(output))) => return Break(Some(output)),
                Some(News::Finished(Err(panic))) => resume_unwind(panic),
                Some(News::Returned(job)) => return Continue(job),
                None => {}
            }
            let stale = self.slow_left().and_then(|_| self.fallback());
            if let Some(stale) = stale.filter(|_| attendance.take_stale()) {
                self.answer(stale, Outcome::Stale);
                return Break(None);
            }
            // Whatever holds the executor up may be waiting for this caller.
            if let Some(job) = attendance.reclaim() {
                return Continue(job);
            }
            limit = Duration::MAX;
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

fn in_callers_span(task: impl Future<Output = ()> + Send + 'static) -> BoxFuture<'static, ()> {
    #[cfg(feature = "tracing")]
    let task = {
        use tracing::instrument::{Instrument, WithSubscriber};
        task.in_current_span().with_current_subscriber()
    };
    Box::pin(task)
}
