//! Runs the method of a general call, and puts its result in the entry.
//!
//! `K` is the call's owned key, and `S` the shape of its result. The rest of the general call does
//! not know these types, and so is compiled once and not for each method.

use std::pin::Pin;

use super::state::Call;
use super::store_steps::{store_blocking, store_boxed};
use crate::call::call_options::{Filled, StoreDecision};
use crate::call::driver::drive_load;
use crate::call::options::own_error::Copier;
use crate::call::options::track::own_tag;
use crate::call::shape::Shape;
use crate::entry::{EntryRef, OwnedKey};
use crate::observe::Outcome;
use crate::sys::clock::Moment;
use crate::sys::mode::Mode;

/// What a load gives: the method's output, and what the options say of it.
pub type Loaded<S> = (<S as Shape>::Output, StoreDecision);

/// Where the caller's answer is once its method's output has been settled.
pub(crate) enum Settled<Output> {
    InEntry,
    /// The answer did not go into the entry, so it is for this caller alone.
    Unshared(Output),
}

pub(crate) fn output_of<K: OwnedKey, S: Shape>(entry: &EntryRef) -> S::Output {
    S::join(entry.value::<K, S::Value>().clone())
}

/// The output of a call whose answer is in its entry.
pub(crate) fn answer<K: OwnedKey, S: Shape>(call: &mut Call) -> S::Output {
    if S::COPIES_ERRORS
        && let Some(error) = call.own_error.take()
    {
        return S::join(error);
    }
    output_of::<K, S>(&call.participant.entry)
}

/// Puts a value that no load returned in a blank entry.
pub(crate) fn fill<K: OwnedKey, S: Shape>(
    entry: &EntryRef,
    mut value: S::Value,
    copier: Option<&Copier>,
) -> Filled {
    S::equip(&mut value, copier);
    match entry.set::<K, _>(value) {
        Ok(value) if S::is_error(value) => Filled::WithError,
        Ok(_) => Filled::WithValue,
        Err(_) => Filled::ByAnother,
    }
}

/// The rest of a sync call, whose method has just returned.
pub(crate) fn finish_blocking<K: OwnedKey, S: Shape>(
    call: &mut Call,
    output: S::Output,
    decision: StoreDecision,
) -> S::Output {
    if let Settled::Unshared(output) = settle::<K, S>(call, Mode::Sync, output, decision) {
        return output;
    }
    if call.must_store() {
        store_blocking(call);
    }
    answer::<K, S>(call)
}

/// The rest of a call whose method is a future, from the run of that method on.
pub(crate) async fn run_and_settle<K: OwnedKey, S: Shape>(
    call: &mut Call,
    mode: Mode,
    method: Pin<Box<impl Future<Output = Loaded<S>>>>,
) -> S::Output {
    call.start();
    // The output may not be `Send`, so it must be out of scope before the next `await`.
    {
        let participant = &call.participant;
        let (output, decision) = match participant.entry_to_fill() {
            Some(entry) => drive_load(participant.table(), entry, participant.id, method).await,
            None => method.await,
        };
        if let Settled::Unshared(output) = settle::<K, S>(call, mode, output, decision) {
            return output;
        }
    }
    if call.must_store() {
        store_boxed(call, mode).await;
    }
    answer::<K, S>(call)
}

/// Publishes what the method returned, or ends the load without a value. It never suspends, so that
/// an error which is not `Send` leaves the method's future `Send`.
pub(crate) fn settle<K: OwnedKey, S: Shape>(
    call: &mut Call,
    mode: Mode,
    output: S::Output,
    decision: StoreDecision,
) -> Settled<S::Output> {
    let failed = S::ok(&output).is_none();
    let now = call.end_run(failed, decision);
    if let Some(refusal) = S::refusal(&output) {
        call.report.fault(refusal);
    }
    if failed {
        return settle_error::<K, S>(call, mode, output, decision, now);
    }
    match put_in_entry::<K, S>(call, output) {
        Ok(()) => {
            call.publish(decision, false, now);
            Settled::InEntry
        }
        Err(output) => {
            call.older_value().make_way_for_unshared();
            unshared(call, mode, output)
        }
    }
}

#[cold]
fn settle_error<K: OwnedKey, S: Shape>(
    call: &mut Call,
    mode: Mode,
    error: S::Output,
    decision: StoreDecision,
    now: Moment,
) -> Settled<S::Output> {
    let entry = &call.participant.entry;
    // A reload that fails must leave the old value, so `error_ttl` does not apply to it.
    let is_cached = decision.store && entry.site.policy.error_ttl > 0 && !entry.is_reloaded();
    if decision.allows_stale
        && let Some(stale) = call.stale.fallback(&call.participant)
    {
        call.report.set_outcome(Outcome::Stale);
        let is_held = is_cached && own_tag::inherit_conditions(entry, &stale);
        let old = output_of::<K, S>(&stale);
        if !is_held {
            return unshared(call, mode, old);
        }
        if let Err(old) = put_in_entry::<K, S>(call, old) {
            return unshared(call, mode, old);
        }
        call.publish_held(&stale, now);
        return Settled::InEntry;
    }

    let is_shared = is_cached || S::COPIES_ERRORS;
    let put = if is_shared { put_in_entry::<K, S>(call, error) } else { Err(error) };
    let replaces_stale = is_cached && put.is_ok();
    if !decision.allows_stale && !replaces_stale {
        reject_stale(call, mode);
    }
    if let Err(error) = put {
        return unshared(call, mode, error);
    }
    let mut decision = decision;
    decision.store = is_cached;
    call.publish(decision, true, now);
    Settled::InEntry
}

/// After an error that `stale_when` turned down, the stale value must answer nobody.
fn reject_stale(call: &mut Call, mode: Mode) {
    // A reload has seen no stale value to invalidate, but its waiters may have, so the load tells
    // them.
    if let Some(load) = call.participant.share_load_if_loader() {
        load.forbid_stale();
    }
    if call.stale.seen.take().is_some() {
        call.older_value().invalidate(mode);
    }
}

/// Hands `output` back if it cannot be cached, if the call is no loader, or if another loader was
/// first.
fn put_in_entry<K: OwnedKey, S: Shape>(
    call: &mut Call,
    output: S::Output,
) -> Result<(), S::Output> {
    let mut value = S::split(output)?;
    let Some(entry) = call.participant.entry_to_fill() else { return Err(S::join(value)) };
    if !(S::COPIES_ERRORS && S::is_error(&value)) {
        return entry.set::<K, _>(value).map(drop).map_err(S::join);
    }
    S::equip(&mut value, call.options.copier.as_ref());
    if entry.set::<K, _>(value.clone()).is_err() {
        return Err(S::join(value));
    }
    call.own_error.keep(value);
    Ok(())
}

fn unshared<Output>(call: &mut Call, mode: Mode, output: Output) -> Settled<Output> {
    // If another loader has filled the entry, the waiters have their value and nobody was failed.
    if !call.participant.entry_to_fill().is_some_and(EntryRef::is_reserved) {
        call.fail(mode);
    }
    Settled::Unshared(output)
}
