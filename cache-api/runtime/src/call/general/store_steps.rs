//! The requests to a store that one call makes alone, or that the calls of a batch make together.
//!
//! All the calls in a slice are of one method. If a request fails, the first of them reports it.

use std::sync::Arc;

use super::state::Call;
use crate::call::backing::permit::{Permit, ticket_of};
use crate::call::backing::store::Recorded;
use crate::entry::state;
use crate::error::EngineError;
use crate::store::{Address, Store, StoreWrite, Ticket};
use crate::sys::mode::{BoxFuture, Mode, complete};

/// The calls' store and their addresses in it. Returns `None` if their results stay in the process.
fn addresses<'a>(calls: &'a [&mut Call]) -> Option<(&'a Store, Vec<&'a Address>)> {
    let store = &calls.first()?.backing.store()?.store;
    let addresses = calls.iter().map(|call| Some(&call.backing.store()?.address));
    Some((store, addresses.collect::<Option<_>>()?))
}

/// Reads the calls' entries, so that the next look of each needs no request of its own.
pub(in crate::call) async fn prefetch(mode: Mode, calls: &mut [&mut Call]) {
    let Some((store, addresses)) = addresses(calls) else { return };
    let readings = store.read(mode, &addresses).await;
    let mut readings = calls[0].report.ok_or_fault(readings).unwrap_or_default().into_iter();
    for store_call in calls.iter_mut().filter_map(|call| call.backing.store_mut()) {
        store_call.set_prefetched(readings.next());
    }
}

/// Gives the calls' loads their permits, and takes no lease. A batch cannot wait for leases, since
/// it would hold some while it waited for others, and a reload must load whoever else does.
pub(in crate::call) async fn take_permits(mode: Mode, calls: &mut [&mut Call]) {
    let Some((store, addresses)) = addresses(calls) else { return };
    // A reload has read nothing. For any other call, having no reading means that the store has
    // failed.
    let may_be_up = |call: &&mut Call| {
        call.options.reload || call.backing.store().is_some_and(|it| it.has_reading())
    };
    let mut tickets = Vec::new();
    if calls.iter().any(may_be_up) {
        let taken = store.tickets(mode, &addresses).await;
        tickets = calls[0].report.ok_or_fault(taken).unwrap_or_default();
    }
    let mut tickets = tickets.into_iter();
    for call in calls {
        let ticket = tickets.next().flatten();
        if let Some(load) = call.participant.share_load_if_loader()
            && load.permit().is_none()
        {
            Permit::new(ticket).give_to(&load);
        }
    }
}

#[inline(never)]
pub(super) fn store_blocking(call: &mut Call) {
    complete(store_results(Mode::Sync, &mut [call]));
}

/// The box keeps a method's own future small, and this code out of the user's crate.
pub(super) fn store_boxed(call: &mut Call, mode: Mode) -> BoxFuture<'_, ()> {
    Box::pin(async move { store_results(mode, &mut [call]).await })
}

/// Writes the calls' published results to their store, and ends their loads.
pub(in crate::call) async fn store_results(mode: Mode, calls: &mut [&mut Call]) {
    let mut writers = Vec::new();
    let mut tickets = Vec::new();
    let mut records = Vec::new();
    for call in calls.iter_mut() {
        match prepare_write(mode, call).await {
            Ok(Some((ticket, recorded))) => {
                writers.push(&mut **call);
                tickets.push(ticket);
                records.push(recorded);
            }
            Ok(None) => {}
            Err(error) => {
                call.report.fault(error);
                call.older_value().invalidate_after_failed_store();
            }
        }
    }
    write(mode, writers, &tickets, records).await;
    for call in calls {
        if let Some(ticket) = ticket_of(&call.participant) {
            ticket.release(mode).await;
        }
        call.leave_served();
    }
}

/// Returns `None` if the call has nothing to write.
async fn prepare_write(
    mode: Mode,
    call: &Call,
) -> Result<Option<(Arc<Ticket>, Recorded)>, EngineError> {
    let participant = &call.participant;
    let entry = &participant.entry;
    let Some(store_call) = call.backing.store().filter(|store_call| store_call.keeps_result) else {
        return Ok(None);
    };
    let Some(mut ticket) = ticket_of(participant) else {
        call.older_value().invalidate_after_failed_store();
        return Ok(None);
    };
    if entry.is_reloaded() && !entry.is(state::DEAD) {
        match store_call.rotate_for_reload(mode, participant, &ticket).await? {
            Some(renewed) => ticket = Arc::new(renewed),
            None => return Ok(None),
        }
    }
    // A put or a reload has called `invalidate_copy`, which invalidates the notice tag of its own
    // entry too. Its tags therefore say nothing here, and the store's tokens will tell of other
    // invalidations.
    let is_valid = if call.overwrites() { !entry.is(state::DEAD) } else { entry.is_valid() };
    if !is_valid {
        return Ok(None);
    }
    if participant.handle.is_derived {
        // A derived proxy keeps its value in the process, with the tokens that it was loaded under.
        if let Some(proof) = entry.proof() {
            proof.get_or_init(|| ticket.proof());
        }
        participant.handle.keep_in_table(entry, participant.config().timeline.now());
        return Ok(None);
    }
    Ok(store_call.record(participant)?.map(|recorded| (ticket, recorded)))
}

async fn write(
    mode: Mode,
    mut writers: Vec<&mut Call>,
    tickets: &[Arc<Ticket>],
    records: Vec<Recorded>,
) {
    let Some(first) = writers.first().and_then(|call| call.backing.store()) else { return };
    let writes = tickets.iter().zip(records);
    let writes: Vec<_> = writes
        .map(|(ticket, Recorded { record, keep })| StoreWrite { ticket, record, keep })
        .collect();
    match first.store.write(mode, &writes).await {
        Ok(stored) => {
            for (call, is_stored) in writers.iter().zip(stored) {
                if let Some(store_call) = call.backing.store().filter(|_| is_stored) {
                    store_call.keep_copy(&call.participant, &call.participant.entry);
                }
            }
        }
        Err(error) => {
            writers[0].report.fault(error);
            for call in writers {
                call.older_value().invalidate_after_failed_store();
            }
        }
    }
}
