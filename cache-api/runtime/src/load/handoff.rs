//! A load that runs on another thread or task, and the caller who may be waiting for it.

use std::any::Any;
use std::ops::ControlFlow::{Break, Continue};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use crate::sys::clock::{Time, Timeline};
use crate::sys::mode::{BoxFuture, Mode};
use crate::sys::sleep;
use crate::sys::sync::Mutex;

/// A method's output, for the caller to downcast.
pub(crate) type Output = Box<dyn Any + Send>;
/// The rest of a call, from its load on.
pub(crate) type Job = BoxFuture<'static, Output>;

#[derive(Default)]
pub(crate) struct Handoff(Mutex<State>);

#[derive(Default)]
struct State {
    /// Until a task takes it.
    job: Option<Job>,
    news: Option<News>,
    caller: Caller,
    /// Whether the job is in a task's hands.
    is_away: bool,
    /// The job found that it cannot run where it is.
    has_refused: bool,
    /// Its load has no more need of it.
    is_dismissed: bool,
    caller_waker: Option<Waker>,
    task_waker: Option<Waker>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Caller {
    /// It was cancelled, or never waited.
    #[default]
    Absent,
    Waiting,
    /// The job is all but done, so it is too late to take the old value.
    Committed,
    TookStale,
}

pub(crate) enum News {
    Finished(std::thread::Result<Output>),
    /// No task will finish it, so the caller must.
    Returned(Job),
}

impl State {
    fn is_awaited(&self) -> bool {
        matches!(self.caller, Caller::Waiting | Caller::Committed)
    }
}

impl Handoff {
    pub(crate) fn task(self: &Arc<Self>, job: Job) -> Task {
        self.0.lock().job = Some(job);
        Task { handoff: Arc::clone(self), job: None }
    }

    /// Call it before the task can start.
    pub(crate) fn attend(&self) -> Attendance<'_> {
        self.0.lock().caller = Caller::Waiting;
        Attendance(self)
    }

    /// For the job, at its end. False if the caller took the old value instead.
    pub(crate) fn commit(&self) -> bool {
        let mut state = self.0.lock();
        if state.caller == Caller::Waiting {
            state.caller = Caller::Committed;
        }
        state.caller != Caller::TookStale
    }

    pub(crate) fn is_away(&self) -> bool {
        self.0.lock().is_away
    }

    /// For the job, which must then suspend once. It goes on only in its caller's hands.
    pub(crate) fn refuse(&self) {
        self.0.lock().has_refused = true;
    }

    pub(crate) fn has_refused(&self) -> bool {
        self.0.lock().has_refused
    }

    /// Makes a change after which the task may have nobody left to work for.
    fn release(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.0.lock();
        change(&mut state);
        let is_over = state.is_dismissed && !state.is_awaited();
        let left = (state.task_waker.take_if(|_| is_over), state.news.take_if(|_| is_over));
        drop(state);
        left.0.into_iter().for_each(Waker::wake);
    }

    fn tell(&self, news: News) {
        let mut state = self.0.lock();
        state.is_away = false;
        let wakers = (state.caller_waker.take(), state.task_waker.take());
        let _unwanted = if state.is_awaited() { state.news.replace(news) } else { Some(news) };
        drop(state);
        wakers.0.into_iter().for_each(Waker::wake);
    }
}

/// A load's hold on a job. Dropping it cancels the job, as soon as no caller waits for that.
pub(crate) struct Leash(pub(crate) Arc<Handoff>);

impl Drop for Leash {
    fn drop(&mut self) {
        self.0.release(|state| state.is_dismissed = true);
    }
}

/// What a spawner or a thread runs. Dropped early, it returns the job to its caller.
pub(crate) struct Task {
    handoff: Arc<Handoff>,
    job: Option<Job>,
}

impl Task {
    fn give_back(&mut self) {
        let job = self.job.take().or_else(|| self.handoff.0.lock().job.take());
        job.into_iter().for_each(|job| self.handoff.tell(News::Returned(job)));
    }
}

impl Future for Task {
    type Output = ();

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let (this, waker) = (self.get_mut(), context.waker().clone());
        let mut state = this.handoff.0.lock();
        this.job = this.job.take().or_else(|| state.job.take());
        state.is_away = this.job.is_some();
        let is_wanted = !state.is_dismissed || state.is_awaited();
        let _replaced = state.task_waker.replace(waker);
        drop(state);
        if let Some(job) = this.job.as_mut().filter(|_| is_wanted) {
            let result = match catch_unwind(AssertUnwindSafe(|| job.as_mut().poll(context))) {
                Ok(Poll::Pending) if !this.handoff.has_refused() => return Poll::Pending,
                Ok(Poll::Pending) => None,
                Ok(Poll::Ready(output)) => Some(Ok(output)),
                Err(panic) => Some(Err(panic)),
            };
            if let Some(result) = result {
                this.job = None;
                this.handoff.tell(News::Finished(result));
            }
        }
        this.give_back();
        Poll::Ready(())
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.give_back();
    }
}

/// A caller's wait for its job.
pub(crate) struct Attendance<'a>(&'a Handoff);

impl Attendance<'_> {
    /// `None` once `limit` has passed since `began`.
    pub(crate) async fn news(
        &self,
        mode: Mode,
        timeline: &Timeline,
        began: Time,
        limit: Duration,
    ) -> Option<News> {
        let look = |waker: &Waker| {
            let (left, waker) = (limit.saturating_sub(timeline.time().since(began)), waker.clone());
            let _replaced;
            let mut state = self.0.0.lock();
            _replaced = state.caller_waker.replace(waker);
            let news = state.news.take();
            if news.is_some() || left.is_zero() { Break(news) } else { Continue(left) }
        };
        sleep::until(mode, timeline, look).await
    }

    /// False if the job is about to answer, or has been returned.
    pub(crate) fn take_stale(&self) -> bool {
        let mut state = self.0.0.lock();
        let may = state.caller == Caller::Waiting && state.news.is_none();
        state.caller = if may { Caller::TookStale } else { state.caller };
        may
    }

    /// The job, if no task has begun it.
    pub(crate) fn reclaim(&self) -> Option<Job> {
        self.0.0.lock().job.take()
    }
}

impl Drop for Attendance<'_> {
    fn drop(&mut self) {
        let mut _left = None;
        self.0.release(|state| {
            state.caller = if state.is_awaited() { Caller::Absent } else { state.caller };
            _left = Some((state.news.take(), state.caller_waker.take()));
        });
    }
}
