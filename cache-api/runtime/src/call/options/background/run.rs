//! Runs a call whose load may become a job.

use std::panic::resume_unwind;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use super::executor::Executor;
use crate::call::general::begin::begin;
use crate::call::general::settle::{self, Loaded};
use crate::call::general::steps::{Confirmed, Step};
use crate::call::general::{Call, Start};
use crate::call::participant::Role;
use crate::call::shape::Shape;
use crate::entry::OwnedKey;
use crate::load::{CancelGuard, Handoff, Job, JobOutput, JobResult, WaitEdge};
use crate::observe::Outcome;
use crate::sys::mode::Mode;

/// A load that owns all it needs. That of a sync method is a future too, so that it can go back to
/// its caller without having run.
pub trait OwnedLoad<S: Shape>: Future<Output = Loaded<S>> + Send + 'static {}

impl<S: Shape, F: Future<Output = Loaded<S>> + Send + 'static> OwnedLoad<S> for F {}

/// A call with `stale_while_revalidate`. Only a refresh leaves the caller, so the output need not
/// be `Send`.
pub(crate) async fn run_or_refresh<K: OwnedKey, S: Shape + 'static>(
    mut call: Box<Call>,
    mode: Mode,
    method: Pin<Box<impl OwnedLoad<S>>>,
) -> S::Output {
    let start = begin(&mut call, mode).await;
    let executor = Executor::for_call(&mut call, mode, start);
    match executor {
        Some(executor) => refresh::<K, S>(call, mode, executor, method),
        None => run_in_caller::<K, S>(&mut call, mode, start, method).await,
    }
}

/// A call with `detach` or `stale_if_slow`, whose caller waits for a job.
pub(crate) async fn run_as_job<K: OwnedKey, S: Shape<Output: Send> + 'static>(
    mut call: Box<Call>,
    mode: Mode,
    method: Pin<Box<impl OwnedLoad<S>>>,
) -> S::Output {
    let start = begin(&mut call, mode).await;
    let executor = match Executor::for_call(&mut call, mode, start) {
        Some(executor) if start == Start::Refresh => {
            return refresh::<K, S>(call, mode, executor, method);
        }
        Some(executor) => executor,
        None => return run_in_caller::<K, S>(&mut call, mode, start, method).await,
    };
    let handoff = call.job.handoff();
    let mut caller = call.stand_in();
    let_load_cancel(&mut call);
    let job = Box::pin(async move {
        // The call is moved out of the future, so that it is counted before its output is seen.
        let mut call = call;
        Box::new(settle::run_and_settle::<K, S>(&mut call, mode, method).await) as JobOutput
    });
    let output = match await_job(&mut caller, mode, executor, &handoff, job).await {
        Awaited::Finished(output) => output,
        Awaited::Returned(job) => job.await,
        Awaited::TookStale => return settle::answer::<K, S>(&mut caller),
    };
    *output.downcast().expect("the job above made it")
}

/// Answers with the stale value, and starts a job that loads a new one.
fn refresh<K: OwnedKey, S: Shape + 'static>(
    mut call: Box<Call>,
    mode: Mode,
    executor: Executor,
    method: Pin<Box<impl OwnedLoad<S>>>,
) -> S::Output {
    let handoff = call.job.handoff();
    let mut caller = queue_refresh(&mut call);
    let job = Box::pin(async move {
        if begin_refresh(&mut call, mode).await {
            settle::run_and_settle::<K, S>(&mut call, mode, method).await;
        }
        Box::new(()) as JobOutput
    });
    executor.launch(&mut caller, &handoff, job);
    settle::answer::<K, S>(&mut caller)
}

/// Turns `call` into a queued refresh, and returns its caller's stand-in with the stale value as
/// its answer.
fn queue_refresh(call: &mut Call) -> Box<Call> {
    let mut caller = call.stand_in();
    call.report.count_as_refresh();
    call.reader = None;
    call.participant.queue();
    let stale = caller.stale.seen.take().expect("only a call with a stale value refreshes");
    caller.answer(stale, Outcome::Stale);
    caller
}

/// Returns false if the refresh is needed no more.
async fn begin_refresh(call: &mut Call, mode: Mode) -> bool {
    call.participant.dequeue();
    let is_needed = call.participant.role == Role::Loader
        && matches!(call.confirm_load(mode, false).await, Confirmed::LoadIsNeeded);
    if is_needed {
        let_load_cancel(call);
    }
    is_needed
}

/// Lets the load cancel this call's job once other loaders have taken its place.
fn let_load_cancel(call: &mut Call) {
    if let Some(load) = call.participant.share_load() {
        load.set_cancel_guard(call.participant.id, CancelGuard(call.job.handoff()));
    }
}

async fn run_in_caller<K: OwnedKey, S: Shape>(
    call: &mut Call,
    mode: Mode,
    mut start: Start,
    method: Pin<Box<impl OwnedLoad<S>>>,
) -> S::Output {
    if start == Start::Refresh {
        start = Box::pin(begin_refresh_in_caller(call)).await;
    }
    match start {
        Start::Answered => settle::answer::<K, S>(call),
        Start::Load | Start::Refresh => settle::run_and_settle::<K, S>(call, mode, method).await,
    }
}

/// An async call has no runtime to hand its refresh to. It loads for itself, and other callers get
/// the stale value meanwhile.
async fn begin_refresh_in_caller(call: &mut Call) -> Start {
    call.participant.dequeue();
    if call.participant.role == Role::Loader
        && let Step::Done(start) = call.claim(Mode::Async, true).await
    {
        return start;
    }
    Start::Load
}

enum Awaited {
    Finished(JobOutput),
    /// The caller must run the job itself.
    Returned(Job),
    /// The job was too slow, and the caller's entry is now the stale value.
    TookStale,
}

/// Launches `job`, and waits for it on behalf of `caller`.
async fn await_job(
    caller: &mut Call,
    mode: Mode,
    executor: Executor,
    handoff: &Arc<Handoff>,
    job: Job,
) -> Awaited {
    let job_handle = handoff.join_handle();
    let _edge = WaitEdge::add(caller.participant.entry.address());
    executor.launch(caller, handoff, job);
    let overdue_after = caller.participant.entry.site.policy.overdue_after();
    let mut limit = caller.stale.until_slow(&caller.participant).unwrap_or(overdue_after);
    loop {
        let participant = &caller.participant;
        match job_handle.wait(mode, &participant.config().timeline, limit).await {
            Some(JobResult::Finished(Ok(output))) => return Awaited::Finished(output),
            Some(JobResult::Finished(Err(panic))) => resume_unwind(panic),
            Some(JobResult::Returned(job)) => return Awaited::Returned(job),
            None => {}
        }
        if caller.stale.slow_limit(participant).is_some()
            && let Some(stale) = caller.stale.fallback(participant)
            && job_handle.take_stale()
        {
            caller.answer(stale, Outcome::Stale);
            return Awaited::TookStale;
        }
        // If the job has not even begun, whatever holds up the executor may be waiting for this
        // caller.
        if let Some(job) = job_handle.reclaim() {
            return Awaited::Returned(job);
        }
        limit = Duration::MAX;
    }
}
