//! A write with `#[updates]`: it invalidates, and then sets the entries that nobody else touched.

use std::panic::Location;
use std::sync::Arc;

use super::{Call, Put};
use crate::cache::{Handle, Invalidation, Target, Watcher};
use crate::mode::Mode;
use crate::store::{Address, Mark, Ticket};

#[derive(Default)]
pub(crate) struct Updates {
    /// In the order of the attribute.
    entries: Vec<Update>,
    /// From the moment the write begins.
    begun: Option<(Arc<[Target]>, Watcher)>,
}

#[derive(Default)]
struct Update {
    address: Option<Address>,
    mark: Option<Mark>,
    /// What stood in the store before the write, if no other write-through was running.
    ticket: Option<Ticket>,
    put: Option<Put>,
}

impl Updates {
    /// `call` has the entry's key and tags. It is `None` if nothing can be set.
    pub(crate) fn expect(&mut self, call: Option<Call<'_>>) {
        let address = call.and_then(|mut call| {
            call.extra().is_put = true;
            call.prepare().ok()?;
            call.remote().map(|remote| remote.address.clone())
        });
        self.entries.push(Update { address, ..Update::default() });
    }

    pub(crate) fn give(&mut self, index: usize, put: Option<Put>) {
        self.entries[index].put = put;
    }

    pub(crate) async fn begin(&mut self, mode: Mode, write: &mut Call<'_>, targets: &[Target]) {
        let (config, targets) = (write.config(), Arc::<[Target]>::from(targets));
        self.begun = Some((Arc::clone(&targets), config.group.underway.watch(Some(targets))));
        let addresses: Vec<_> = self.entries.iter().filter_map(|it| it.address.as_ref()).collect();
        let Some(store) = config.store.as_ref().filter(|_| !addresses.is_empty()) else { return };
        let taken = async {
            let tickets = store.tickets(mode, &addresses).await?;
            Ok(tickets.into_iter().zip(store.mark(mode, &addresses).await?))
        };
        match taken.await {
            Ok(taken) => {
                let stored = self.entries.iter_mut().filter(|update| update.address.is_some());
                for (update, (ticket, (mark, was_free))) in stored.zip(taken) {
                    (update.mark, update.ticket) = (Some(mark), ticket.filter(|_| was_free));
                }
            }
            Err(error) => write.fault(error),
        }
    }

    /// Until `pending` is emptied, the write's guard still invalidates if this is cancelled.
    pub(crate) async fn finish(
        mut self,
        mode: Mode,
        handle: &Handle,
        pending: &mut Vec<Target>,
        location: &'static Location<'static>,
    ) {
        let Some((targets, watcher)) = self.begun.take() else { return };
        let marks: Vec<_> = self.entries.iter().filter_map(|it| it.mark.as_ref()).collect();
        let mut rotation = None;
        if let Some(store) = handle.config.store.as_ref().filter(|_| !marks.is_empty()) {
            let in_store: Vec<_> = targets.iter().filter_map(Target::in_store).collect();
            // The plain invalidation that follows a failure reports it, and is tried again.
            rotation = store.rotate(mode, &in_store, &marks).await.ok();
        }
        pending.clear();
        let store = handle.config.store.as_deref().filter(|_| rotation.is_none());
        let _reported = Invalidation::apply_to(handle, store, targets, location).send(mode).await;
        let mut marks_stood = rotation.iter().flat_map(|it| &it.marks_stood);
        for Update { mark, ticket, put, .. } in self.entries {
            let stood = mark.is_some() && marks_stood.next() == Some(&true);
            let earlier = ticket.filter(|_| stood);
            let renew = |address: &Address| rotation.as_ref()?.renew(earlier.as_ref()?, address);
            if let Some(put) = put {
                put.update(mode, &watcher, renew).await;
            }
        }
    }
}
