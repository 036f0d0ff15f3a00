//! The same steps for many calls of one method. A failure is reported by the first of them.

use std::sync::Arc;

use super::Unclaimed;
use crate::call::{Call, Role};
use crate::load::Exit;
use crate::store::{Address, Store, StoreWrite};
use crate::sys::clock::Instant;
use crate::sys::mode::Mode;

fn addresses<'a>(calls: &'a [&mut Call<'_>]) -> Option<(&'a Store, Vec<&'a Address>)> {
    let addresses = calls.iter().map(|call| Some(&call.remote()?.address));
    Some((&calls.first()?.remote()?.store, addresses.collect::<Option<_>>()?))
}

pub(in crate::call) async fn read_all(mode: Mode, calls: &mut [&mut Call<'_>]) {
    let Some((store, addresses)) = addresses(calls) else { return };
    let (readings, mut failure) = match store.read(mode, &addresses).await {
        Ok(readings) => (readings, None),
        Err(error) => (Vec::new(), Some(error)),
    };
    let mut readings = readings.into_iter();
    for remote in calls.iter_mut().filter_map(|call| call.extra().remote.as_mut()) {
        remote.prefetched = Some(readings.next().ok_or_else(|| failure.take()));
    }
}

pub(in crate::call) async fn claim_all(mode: Mode, calls: &mut [&mut Call<'_>]) {
    let Some((store, addresses)) = addresses(calls) else { return };
    let is_down = |call: &&mut Call<'_>| {
        !call.is_reload() && call.remote().is_some_and(|it| it.reading.is_none())
    };
    let tickets = match calls.iter().all(is_down) {
        true => Ok(Vec::new()),
        false => store.tickets(mode, &addresses).await,
    };
    let mut tickets =
        tickets.map_err(|error| calls[0].fault(error)).unwrap_or_default().into_iter();
    for call in calls {
        let ticket = tickets.next().flatten();
        let load = (call.role == Role::Loader).then(|| call.load()).flatten();
        match (load.filter(|load| load.permit().is_none()), ticket) {
            (Some(load), Some(ticket)) => load.set_permit(Arc::new(ticket)),
            (Some(load), None) => load.set_permit(Arc::new(Unclaimed(Instant::now()))),
            (None, _) => {}
        }
    }
}

pub(in crate::call) async fn store_all(mode: Mode, calls: &mut [&mut Call<'_>]) {
    let Some(store) = calls.first().and_then(|it| Some(Arc::clone(&it.remote()?.store))) else {
        return;
    };
    let tickets: Vec<_> = calls.iter().map(|call| call.ticket()).collect();
    let (mut writers, mut records) = (Vec::new(), Vec::new());
    for (call, ticket) in calls.iter_mut().zip(&tickets) {
        let Some(ticket) = ticket else { continue };
        if let Ok(Some((record, keep))) = call.record(ticket).map_err(|error| call.fault(error)) {
            writers.push(call);
            records.push(StoreWrite { ticket, record, keep });
        }
    }
    if !records.is_empty() {
        let stored = store.write(mode, &records).await.map_err(|error| writers[0].fault(error));
        for (call, _) in writers.into_iter().zip(stored.unwrap_or_default()).filter(|it| it.1) {
            call.keep_near(&call.entry().clone());
        }
    }
    calls.iter_mut().for_each(|call| call.leave(Exit::Served));
}
