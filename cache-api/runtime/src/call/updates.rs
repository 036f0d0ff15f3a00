//! A write with `#[updates]`: it invalidates, and then sets the entries that nobody else touched.

use std::panic::Location;
use std::sync::Arc;

use super::tracking::Tracking;
use super::{Call, Put};
use crate::entry::{Tag, Witness, is_same_witness};
use crate::error::EngineError;
use crate::sharing::{Handle, Invalidation, Target, Watcher};
use crate::store::{Address, Mark, Ticket};
use crate::sys::mode::Mode;

const UNSEEN_READS: &str = "the entry was invalidated but not set: its method has `track`, and the \
    value in `#[updates]` has an `.await` or a macro, so what it reads cannot be followed; make the value in the \
    method, and take it from `result`";

#[derive(Default)]
pub(crate) struct Updates {
    /// In the order of the attribute.
    entries: Vec<Update>,
    /// From the moment the write begins.
    watcher: Option<Watcher>,
    /// `None` unless one of the entries has `track`.
    reads: Option<Reads>,
}

#[derive(Default)]
struct Update {
    /// The `depends_on` value before the write. `None` if the cache was off then.
    witness: Option<Witness>,
    /// Whether the value's expression may read out of sight.
    is_unseen: bool,
    address: Option<Address>,
    mark: Option<Mark>,
    /// What stood in the store before the write, if no other write-through was running.
    ticket: Option<Ticket>,
    put: Option<Put>,
}

/// What the write's body and the expressions of its values read.
struct Reads {
    flag: Arc<Tag>,
    /// The tracked load that made the write, whose reads these are too.
    outer: Option<Arc<Tag>>,
}

impl Drop for Reads {
    fn drop(&mut self) {
        self.outer.as_ref().inspect(|outer| outer.follow(&self.flag));
    }
}

impl Updates {
    /// `call` has the entry's key and tags. It is `None` if nothing can be set.
    pub(crate) fn expect(&mut self, call: Option<Call<'_>>) {
        let Some(mut call) = call else { return self.entries.push(Update::default()) };
        if call.method().spec.track {
            self.follow_other_groups(&call);
        }
        let witness = Some(call.extra().terms.witness.clone());
        call.extra().is_put = true;
        let remote = call.prepare().ok().and_then(|()| call.remote());
        let address = remote.map(|remote| remote.address.clone());
        self.entries.push(Update { witness, address, ..Update::default() });
    }

    /// The watcher sees only the write's own group, so what the method is known to read in others
    /// is followed from the start.
    fn follow_other_groups(&mut self, call: &Call<'_>) {
        let new = || Reads { flag: Tag::flag(), outer: Tracking::innermost() };
        let reads = self.reads.get_or_insert_with(new);
        let sources = call.likely_sources();
        let others = sources.iter().filter(|source| !source.is_in(&call.config().group.tags));
        others.for_each(|source| reads.flag.follow_any_entry(source));
    }

    /// The flag that follows what the write reads, if any entry needs that.
    pub(crate) fn reads(&self) -> Option<&Arc<Tag>> {
        self.reads.as_ref().map(|reads| &reads.flag)
    }

    pub(crate) fn note_unseen(&mut self, index: usize) {
        self.entries[index].is_unseen = true;
    }

    /// If `depends_on` has changed, the cache cannot tell whether this write changed it last. The
    /// value may then belong to neither the old one nor the new.
    pub(crate) fn give(&mut self, index: usize, put: Option<Put>) {
        let update = &mut self.entries[index];
        let Some((mut put, before)) = put.zip(update.witness.as_ref()) else { return };
        let is_tracked = put.call.method().spec.track;
        let terms = &mut put.call.extra().terms;
        if update.is_unseen && is_tracked {
            terms.problem = Some(EngineError::new(UNSEEN_READS));
        }
        if terms.problem.is_some() || is_same_witness(before, &terms.witness) {
            update.put = Some(put);
        }
    }

    pub(crate) async fn begin(&mut self, mode: Mode, write: &mut Call<'_>, targets: &[Target]) {
        let config = write.config();
        self.watcher = Some(config.group.underway.watch(Some(targets.into())));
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
        self,
        mode: Mode,
        handle: &Handle,
        pending: &mut Vec<Target>,
        location: &'static Location<'static>,
    ) {
        let Self { mut entries, watcher: Some(watcher), reads } = self else { return };
        let marks: Vec<_> = entries.iter().filter_map(|it| it.mark.as_ref()).collect();
        let mut rotation = None;
        if let Some(store) = handle.config.store.as_ref().filter(|_| !marks.is_empty()) {
            // The plain invalidation that follows a failure reports it, and is tried again.
            rotation = store.rotate(mode, watcher.own(), &marks).await.ok();
        }
        pending.clear();
        let store = handle.config.store.as_deref().filter(|_| rotation.is_none());
        let invalidation = Invalidation::apply_listed(handle, store, &watcher.list_own(), location);
        let _reported = invalidation.send(mode).await;
        // Setting an entry ends those that may have read it, so tracked ones come last. They are
        // never in a store, so the marks stay in their order.
        entries.sort_by_key(|it| it.put.as_ref().is_some_and(|put| put.call.method().spec.track));
        let mut marks_stood = rotation.iter().flat_map(|it| &it.marks_stood);
        for Update { mark, ticket, put, .. } in entries {
            let stood = mark.is_some() && marks_stood.next() == Some(&true);
            let earlier = ticket.filter(|_| stood);
            let renew = |address: &Address| rotation.as_ref()?.renew(earlier.as_ref()?, address);
            if let Some(put) = put {
                put.update(mode, &watcher, reads.as_ref().map(|it| &it.flag), renew).await;
            }
        }
    }
}
