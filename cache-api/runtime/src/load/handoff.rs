//! A load that runs as a job on another thread or task, and the caller who may be waiting for it.
//!
//! The job must run even if the executor drops it or never starts it. It therefore stays in the
//! [`Handoff`] until a task first polls it, and goes back to the caller if that task does not
//! finish it.

use std::any::Any;
use std::ops::ControlFlow::{Break, Continue};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use crate::sys::clock::Timeline;
use crate::sys::mode::{BoxFuture, Mode};
use crate::sys::sleep;
use crate::sys::sync::Mutex;

/// A method's output, for the caller to downcast.
pub(crate) type JobOutput = Box<dyn Any + Send>;
/// The rest of a call, from its load on.
pub(crate) type Job = BoxFuture<'static, JobOutput>;

/// What a job's task and its caller share.
#[derive(Default)]
pub(crate) struct Handoff(Mutex<HandoffState>);

#[derive(Default)]
struct HandoffState {
    stage: JobStage,
    caller: Caller,
    /// Whether the job has found that it must not run on the task.
    has_refused: bool,
    /// Whether the load has no more need of the job.
    is_cancelled: bool,
    caller_waker: Option<Waker>,
    task_waker: Option<Waker>,
}

#[derive(Default)]
enum JobStage {
    /// The job has not been offered yet, or is in its caller's hands, or is over.
    #[default]
    Idle,
    /// The job waits for its task's first poll.
    Offered(Job),
    /// The task has the job.
    Running,
    /// The task has left this for the caller.
    Left(JobResult),
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Caller {
    /// The caller was cancelled, or never waited.
    #[default]
    Absent,
    Waiting,
    /// The job is all but done, so it is too late for the caller to take the stale value.
    Committed,
    TookStale,
}

pub(crate) enum JobResult {
    Finished(std::thread::Result<JobOutput>),
    /// No task will finish the job, so the caller must.
    Returned(Job),
}

impl HandoffState {
    fn is_awaited(&self) -> bool {
        matches!(self.caller, Caller::Waiting | Caller::Committed)
    }

    fn is_wanted(&self) -> bool {
        !self.is_cancelled || self.is_awaited()
    }

    fn take_offered(&mut self) -> Option<Job> {
        match std::mem::take(&mut self.stage) {
            JobStage::Offered(job) => Some(job),
            other => {
                self.stage = other;
                None
            }
        }
    }

    fn take_result(&mut self) -> Option<JobResult> {
        match std::mem::take(&mut self.stage) {
            JobStage::Left(result) => Some(result),
            other => {
                self.stage = other;
                None
            }
        }
    }

    /// If nobody wants the job any more, its task must be woken so that it drops the job.
    fn take_waker_if_unwanted(&mut self) -> Option<Waker> {
        if self.is_wanted() { None } else { self.task_waker.take() }
    }
}

impl Handoff {
    /// Returns the task for an executor to run.
    pub(crate) fn offer(self: &Arc<Self>, job: Job) -> Task {
        self.0.lock().stage = JobStage::Offered(job);
        Task { handoff: Arc::clone(self), job: None }
    }

    /// A caller that will wait for the job calls this before the task can start.
    pub(crate) fn join_handle(&self) -> JobHandle<'_> {
        self.0.lock().caller = Caller::Waiting;
        JobHandle(self)
    }

    /// The job calls this at its end. Returns false if the caller has taken the stale value
    /// instead.
    pub(crate) fn commit(&self) -> bool {
        let mut state = self.0.lock();
        if state.caller == Caller::Waiting {
            state.caller = Caller::Committed;
        }
        state.caller != Caller::TookStale
    }

    /// Whether the job is running on its task, and not in its caller.
    pub(crate) fn is_on_task(&self) -> bool {
        matches!(self.0.lock().stage, JobStage::Running)
    }

    /// A job that must not run on its task calls this, and then suspends once. The task takes that
    /// as the sign to return the job to its caller.
    pub(crate) fn refuse(&self) {
        self.0.lock().has_refused = true;
    }

    pub(crate) fn has_refused(&self) -> bool {
        self.0.lock().has_refused
    }

    fn leave_for_caller(&self, result: JobResult) {
        let mut state = self.0.lock();
        let caller_waker = state.caller_waker.take();
        let task_waker = state.task_waker.take();
        let mut unwanted = None;
        if state.is_awaited() {
            state.stage = JobStage::Left(result);
        } else {
            state.stage = JobStage::Idle;
            unwanted = Some(result);
        }
        // Wakers and results may run any code, so they are woken and dropped after the lock.
        drop(state);
        if let Some(waker) = caller_waker {
            waker.wake();
        }
        drop(unwanted);
        drop(task_waker);
    }
}

/// A load's hold on a job. Dropping it cancels the job, as soon as no caller waits for that.
pub(crate) struct CancelGuard(pub(crate) Arc<Handoff>);

impl Drop for CancelGuard {
    fn drop(&mut self) {
        let mut state = self.0.0.lock();
        state.is_cancelled = true;
        let task_waker = state.take_waker_if_unwanted();
        drop(state);
        if let Some(waker) = task_waker {
            waker.wake();
        }
    }
}

/// What a spawner or a thread runs. If it is dropped early, it returns the job to its caller.
pub(crate) struct Task {
    handoff: Arc<Handoff>,
    job: Option<Job>,
}

impl Task {
    /// Takes the job if it is still on offer, and returns whether anybody wants it run.
    fn check_in(&mut self, waker: Waker) -> bool {
        let mut state = self.handoff.0.lock();
        if let Some(job) = state.take_offered() {
            self.job = Some(job);
            state.stage = JobStage::Running;
        }
        let is_wanted = state.is_wanted();
        let replaced = state.task_waker.replace(waker);
        drop(state);
        drop(replaced);
        is_wanted
    }

    fn return_job(&mut self) {
        let job = self.job.take().or_else(|| self.handoff.0.lock().take_offered());
        if let Some(job) = job {
            self.handoff.leave_for_caller(JobResult::Returned(job));
        }
    }

    fn finish(&mut self, result: std::thread::Result<JobOutput>) {
        self.job = None;
        self.handoff.leave_for_caller(JobResult::Finished(result));
    }
}

impl Future for Task {
    type Output = ();

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let task = self.get_mut();
        let is_wanted = task.check_in(context.waker().clone());
        let Some(job) = task.job.as_mut().filter(|_| is_wanted) else {
            task.return_job();
            return Poll::Ready(());
        };
        match catch_unwind(AssertUnwindSafe(|| job.as_mut().poll(context))) {
            Ok(Poll::Pending) if task.handoff.has_refused() => task.return_job(),
            Ok(Poll::Pending) => return Poll::Pending,
            Ok(Poll::Ready(output)) => task.finish(Ok(output)),
            Err(panic) => task.finish(Err(panic)),
        }
        Poll::Ready(())
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.return_job();
    }
}

/// A caller's wait for its job.
pub(crate) struct JobHandle<'a>(&'a Handoff);

impl JobHandle<'_> {
    /// Returns `None` once `limit` has passed.
    pub(crate) async fn wait(
        &self,
        mode: Mode,
        timeline: &Timeline,
        limit: Duration,
    ) -> Option<JobResult> {
        let began = timeline.time();
        let check = |waker: &Waker| {
            let left = limit.saturating_sub(timeline.time().since(began));
            let waker = waker.clone();
            let mut state = self.0.0.lock();
            let replaced = state.caller_waker.replace(waker);
            let result = state.take_result();
            drop(state);
            drop(replaced);
            if result.is_some() || left.is_zero() { Break(result) } else { Continue(left) }
        };
        sleep::until(mode, timeline, check).await
    }

    /// Tells the job that its caller takes the stale value. Returns false if it is too late for
    /// that, because the job is about to answer or has been returned.
    pub(crate) fn take_stale(&self) -> bool {
        let mut state = self.0.0.lock();
        if state.caller != Caller::Waiting || matches!(state.stage, JobStage::Left(_)) {
            return false;
        }
        state.caller = Caller::TookStale;
        true
    }

    /// Takes the job back, if no task has begun it.
    pub(crate) fn reclaim(&self) -> Option<Job> {
        self.0.0.lock().take_offered()
    }
}

impl Drop for JobHandle<'_> {
    fn drop(&mut self) {
        let mut state = self.0.0.lock();
        if state.is_awaited() {
            state.caller = Caller::Absent;
        }
        let result = state.take_result();
        let caller_waker = state.caller_waker.take();
        let task_waker = state.take_waker_if_unwanted();
        // Wakers and results may run any code, so they are woken and dropped after the lock.
        drop(state);
        if let Some(waker) = task_waker {
            waker.wake();
        }
        drop(result);
        drop(caller_waker);
    }
}
