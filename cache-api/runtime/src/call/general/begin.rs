//! Takes one call through the states of `steps.rs`, until it has an answer or must run the method.

use super::state::{Call, Purpose};
use super::steps::{Start, Step};
use crate::call::options::reload;
use crate::call::request::Request;
use crate::entry::EntryRef;
use crate::load::WaitBudget;
use crate::sys::mode::{BoxFuture, Mode, complete};

/// With its last claim a call insists on loading. A store that keeps changing must not keep a
/// caller from its answer.
const MOST_CLAIMS: u32 = 4;

pub(crate) fn begin_blocking(call: &mut Call) -> Start {
    match first_step(call) {
        Step::Done(start) => start,
        step => complete(run_steps(call, Mode::Sync, step)),
    }
}

pub(crate) async fn begin(call: &mut Call, mode: Mode) -> Start {
    match first_step(call) {
        Step::Done(start) => start,
        step => run_steps_boxed(call, mode, step).await,
    }
}

/// A look in the table alone cannot suspend. It is all that most calls need, so it is made at once,
/// without a future.
fn first_step(call: &mut Call) -> Step {
    if call.backing.is_in_table() && !call.options.reload {
        call.look_in_table()
    } else {
        Step::Look
    }
}

/// The box keeps a method's own future small, and this code out of the user's crate.
fn run_steps_boxed(call: &mut Call, mode: Mode, step: Step) -> BoxFuture<'_, Start> {
    Box::pin(run_steps(call, mode, step))
}

async fn run_steps(call: &mut Call, mode: Mode, mut step: Step) -> Start {
    if call.options.reload {
        return Box::pin(reload::begin(call, mode)).await;
    }
    let mut budget = None;
    let mut doubted = None;
    let mut claims = 0;
    loop {
        step = match step {
            Step::Look => call.look(mode).await,
            Step::Wait(loading) if call.doubts(&loading, &mut doubted) => Step::Retry,
            Step::Wait(loading) => {
                let entry = &call.participant.entry;
                let budget = budget.get_or_insert_with(|| WaitBudget::for_entry(entry));
                call.wait(mode, loading, budget).await
            }
            Step::Claim => {
                claims += 1;
                let insists =
                    claims == MOST_CLAIMS || budget.as_ref().is_some_and(WaitBudget::is_spent);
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
