//! `#[updates]`: a write that invalidates, and then sets those entries that nobody else has
//! touched.
//!
//! In the process, a [`Watcher`] sees the other writes and invalidations. In a store, the write
//! takes tickets and leaves marks before it runs, and checks afterwards that both still stand.

use std::panic::Location;
use std::sync::Arc;

use super::put::Put;
use super::track::reader::Reader;
use super::track::sources;
use crate::call::report::Report;
use crate::call::request::Request;
use crate::entry::DependencyValue;
use crate::error::EngineError;
use crate::invalidation::{Target, Watcher};
use crate::sharing::{Handle, Invalidation};
use crate::store::{Address, Mark, PlacedMark, Store, Ticket};
use crate::sys::mode::Mode;
use crate::tag::Tag;

const UNSEEN_READS: &str = "the entry was invalidated but not set: its method has `track`, and the \
    value in `#[updates]` has an `.await` or a macro, so what it reads cannot be followed; make the value in the \
    method, and take it from `result`";

#[derive(Default)]
pub(crate) struct WriteThrough {
    /// The entries to set, in the order of the attribute.
    updates: Vec<Update>,
    /// This is made when the write begins.
    watcher: Option<Watcher>,
    /// If one of the entries has `track`, this follows what the write and its values read.
    reader: Option<Reader>,
}

/// One entry that the write will set.
#[derive(Default)]
struct Update {
    /// Whether the cache was on before the write. If it was not, the entry is only invalidated.
    is_expected: bool,
    /// What `depends_on` gave before the write.
    dependency: Option<DependencyValue>,
    /// Whether the value's expression may read cached results where that cannot be seen.
    has_unseen_reads: bool,
    address: Option<Address>,
    mark: Option<Mark>,
    /// The tokens that stood in the store before the write, unless another process was writing
    /// through.
    ticket: Option<Ticket>,
    put: Option<Put>,
}

impl WriteThrough {
    /// Adds an entry before the write. There is no `request` while the cache is off.
    pub(crate) fn expect(&mut self, request: Option<Request>) {
        let Some(request) = request else { return self.updates.push(Update::default()) };
        if request.method().spec.track {
            self.follow_other_groups(&request);
        }
        self.updates.push(Update {
            is_expected: true,
            address: request.check().ok().and_then(|()| request.address()),
            dependency: request.options.dependency,
            ..Update::default()
        });
    }

    /// The watcher sees only the write's own group, so what the entry's method is known to read in
    /// other groups is followed from the start.
    fn follow_other_groups(&mut self, request: &Request) {
        let reader = self.reader.get_or_insert_with(Reader::separate);
        for source in sources::likely_sources(&request.handle, request.method()).iter() {
            if !source.is_in(&request.handle.config.group.tags) {
                reader.tag().follow_any_entry(source);
            }
        }
    }

    /// The tag that follows what the write reads, if any entry needs that.
    pub(crate) fn reads(&self) -> Option<&Arc<Tag>> {
        self.reader.as_ref().map(Reader::tag)
    }

    pub(crate) fn note_unseen_reads(&mut self, index: usize) {
        self.updates[index].has_unseen_reads = true;
    }

    /// Gives an entry its value, after the write.
    pub(crate) fn give(&mut self, index: usize, put: Option<Put>) {
        let update = &mut self.updates[index];
        let Some(mut put) = put.filter(|_| update.is_expected) else { return };
        if update.has_unseen_reads && put.request.method().spec.track {
            put.request.options.problem = Some(EngineError::new(UNSEEN_READS));
        }
        // If `depends_on` has changed, the cache cannot tell whether this write changed it last, so
        // the value may belong to neither the old one nor the new. A put with a problem is kept to
        // report it.
        let options = &put.request.options;
        if options.problem.is_some() || options.dependency == update.dependency {
            update.put = Some(put);
        }
    }

    /// The write runs next, and will invalidate `targets`.
    pub(crate) async fn begin(
        &mut self,
        mode: Mode,
        handle: &Handle,
        report: &mut Report,
        targets: &[Target],
    ) {
        self.watcher = Some(handle.config.group.in_flight.watch(Some(targets.into())));
        if let Some(store) = handle.config.backing.store()
            && let Err(error) = self.mark_in_store(mode, store).await
        {
            report.fault(error);
        }
    }

    async fn mark_in_store(&mut self, mode: Mode, store: &Store) -> Result<(), EngineError> {
        let addresses: Vec<_> =
            self.updates.iter().filter_map(|update| update.address.as_ref()).collect();
        if addresses.is_empty() {
            return Ok(());
        }
        let tickets = store.tickets(mode, &addresses).await?;
        let marks = store.mark(mode, &addresses).await?;
        let in_store = self.updates.iter_mut().filter(|update| update.address.is_some());
        for ((update, ticket), PlacedMark { mark, was_free }) in in_store.zip(tickets).zip(marks) {
            update.mark = Some(mark);
            update.ticket = ticket.filter(|_| was_free);
        }
        Ok(())
    }

    /// Invalidates the write's targets, and sets its entries. Until this has emptied `pending`, the
    /// write's guard still invalidates those targets if this future is cancelled.
    pub(crate) async fn finish(
        self,
        mode: Mode,
        handle: &Handle,
        pending: &mut Vec<Target>,
        location: &'static Location<'static>,
    ) {
        let Self { mut updates, watcher: Some(watcher), reader } = self else { return };
        let store = handle.config.backing.store().map(Arc::as_ref);
        let marks: Vec<_> = updates.iter().filter_map(|update| update.mark.as_ref()).collect();
        let mut rotation = None;
        if let Some(store) = store.filter(|_| !marks.is_empty()) {
            // If this fails, the store gets an ordinary invalidation below, which is reported and
            // retried.
            rotation = store.rotate(mode, watcher.own_targets(), &marks).await.ok();
        }
        pending.clear();
        let untold_store = store.filter(|_| rotation.is_none());
        let mut invalidation = Invalidation::apply_in_flight(
            handle,
            untold_store,
            &watcher.begin_own_invalidation(),
            location,
        );
        // The invalidation reports a failure by itself.
        let _ = invalidation.send(mode).await;
        drop(invalidation);

        let mut marks_stood = rotation.iter().flat_map(|rotation| &rotation.marks_stood);
        for update in updates.iter_mut().filter(|update| update.mark.is_some()) {
            if marks_stood.next() != Some(&true) {
                update.ticket = None;
            }
        }
        // Setting an entry invalidates the tracked results that may have read it, so those are set
        // last.
        let is_tracked = |update: &mut Update| {
            update.put.as_ref().is_some_and(|put| put.request.method().spec.track)
        };
        let tracked: Vec<_> = updates.extract_if(.., is_tracked).collect();
        for Update { ticket, put, .. } in updates.into_iter().chain(tracked) {
            let renew_ticket =
                |address: &Address| rotation.as_ref()?.renew(ticket.as_ref()?, address);
            if let Some(put) = put {
                put.update(mode, &watcher, reader.as_ref().map(Reader::tag), renew_ticket).await;
            }
        }
    }
}
