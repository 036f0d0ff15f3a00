//! Takes one call through the states of `steps.rs`, until it has an answer or must run the method.

use super::state::{Call, Purpose};
use super::steps::{Start, Step};
use crate::call::options::reload;
use crate::call::request::Request;
use crate::entry::EntryRef;
use crate::load::WaitBudget;
use crate::sys::mode::{BoxFuture, Mode, complete};

/// After this many claims that told it to retry, a call insists on loading. A store that keeps
/// changing must not keep a caller from its answer.
const MOST_RETRIES: u32 = 3;

pub(crate) fn begin_blocking(call: &mut Call) -> Start {
    begin_at_once(call).unwrap_or_else(|| complete(run_steps(call, Mode::Sync)))
}

pub(crate) async fn begin(call: &mut Call, mode: Mode) -> Start {
    match begin_at_once(call) {
        Some(start) => start,
        None => run_steps_boxed(call, mode).await,
    }
}

/// Most calls need one look in the table and nothing else, and so need no future.
fn begin_at_once(call: &mut Call) -> Option<Start> {
    if !call.backing.is_table() || call.options.reload {
        return None;
    }
    match call.look_in_table() {
        Step::Done(start) => Some(start),
        _ => None,
    }
}

/// The box keeps a method's own future small, and this code out of the user's crate.
fn run_steps_boxed(call: &mut Call, mode: Mode) -> BoxFuture<'_, Start> {
    Box::pin(run_steps(call, mode))
}

async fn run_steps(call: &mut Call, mode: Mode) -> Start {
    if call.options.reload {
        return Box::pin(reload::begin(call, mode)).await;
    }
    let mut budget = None;
    let mut doubted = None;
    let mut retries = 0;
    let mut step = Step::Look;
    loop {
        step = match step {
            Step::Look => call.look(mode).await,
            Step::Wait(loading) if call.doubts(&loading, &mut doubted) => Step::Retry,
            Step::Wait(loading) => {
                let site = &call.participant.entry.site;
                let budget = budget.get_or_insert_with(|| {
                    WaitBudget::new(site.policy.max_wait, site.timeline.time())
                });
                call.wait(mode, loading, budget).await
            }
            Step::Claim => {
                let insists =
                    retries == MOST_RETRIES || budget.as_ref().is_some_and(WaitBudget::is_spent);
                // A claim that does not tell the call to retry is its last.
                retries += 1;
                call.claim(mode, insists).await
            }
            Step::Retry => {
                call.renew();
                Step::Look
            }
            Step::Done(start) => return start,
        };
    }
}

/// The fresh entry for `request`, if there is one. It runs no method, and counts as no call.
pub(crate) async fn peek(request: Request, mode: Mode) -> Option<EntryRef> {
    let mut call = Call::new(request, Purpose::Get).ok()?;
    let (entry, _) = call.find_fresh(mode).await?;
    // A tracked load that peeks learns from the call's entry what it depends on.
    call.participant.entry = entry.clone();
    Some(entry)
}
