//! Values that take an entry's place without a load: `set`, and each value of `#[updates]`.

use std::sync::Arc;

use super::own_error::Copier;
use super::track::{own_tag, sources};
use crate::call::backing::permit::Permit;
use crate::call::call_options::{Filled, StoreDecision};
use crate::call::general::store_steps::store_results;
use crate::call::general::{Call, Purpose, Refusal};
use crate::call::request::Request;
use crate::entry::EntryRef;
use crate::error::EngineError;
use crate::invalidation::Watcher;
use crate::sharing::Invalidation;
use crate::store::{Address, Ticket};
use crate::sys::mode::Mode;
use crate::tag::Tag;

/// Puts the value in a blank entry.
pub(crate) type Fill = Box<dyn FnOnce(&EntryRef, Option<&Copier>) -> Filled + Send>;

/// A value, and the call that it is to be the result of.
pub struct Put {
    pub(crate) request: Request,
    pub(crate) decision: StoreDecision,
    pub(crate) fill: Fill,
}

/// A put whose value is to be stored.
struct OpenPut {
    call: Box<Call>,
    decision: StoreDecision,
    fill: Fill,
}

impl Put {
    /// Returns `None` if the options say not to store the value. It must then reach no waiter
    /// either.
    fn open(self) -> Result<Option<OpenPut>, Box<Refusal>> {
        let Self { request, decision, fill } = self;
        let call = Call::new(request, Purpose::Put)?;
        if !decision.store {
            return Ok(None);
        }
        if let Some(store_call) = call.backing.store() {
            store_call.invalidate_copy(&call.participant);
        }
        Ok(Some(OpenPut { call, decision, fill }))
    }

    /// Says why nothing can be cached under the put's key, if that is so.
    pub(crate) fn check(&self) -> Result<(), EngineError> {
        self.request.check()
    }

    /// Stores the value ahead of any load. `invalidation` has removed the old one in this process.
    pub(crate) async fn set(
        self,
        mode: Mode,
        invalidation: &mut Invalidation<'_>,
    ) -> Result<(), EngineError> {
        let mut opened = self.open();
        // From here on callers wait for this value. No load of this process can therefore take the
        // tokens that follow the invalidation, and one invalidation of the store is enough.
        if let Ok(Some(put)) = &mut opened {
            put.replace_loads();
        }
        invalidation.send(mode).await?;
        let Some(mut put) = opened.map_err(|refusal| refusal.problem)? else { return Ok(()) };
        if let Some(store_call) = put.call.backing.store() {
            match store_call.store.ticket_to_replace(mode, &store_call.address).await {
                Ok(ticket) => put.give_ticket(ticket),
                Err(error) => {
                    put.call.report.fault(error.clone());
                    return Err(error);
                }
            }
        }
        put.finish(mode).await
    }

    /// Stores the value of a write, unless `watcher` has seen another write of the entry. In a
    /// store, `renew_ticket` gives no ticket if that has seen one. `reads` follows what the write
    /// has read.
    pub(super) async fn update(
        self,
        mode: Mode,
        watcher: &Watcher,
        reads: Option<&Arc<Tag>>,
        renew_ticket: impl FnOnce(&Address) -> Option<Ticket>,
    ) {
        let mut put = match self.open() {
            Ok(Some(put)) => put,
            Ok(None) => return,
            Err(refusal) => return refusal.report(),
        };
        let mut ticket = None;
        if let Some(store_call) = put.call.backing.store() {
            let Some(renewed) = renew_ticket(&store_call.address) else { return };
            ticket = Some(renewed);
        }
        // The first check spares the loads that are under way, if the value cannot be stored
        // anyway. The second closes the race, because any later invalidation finds the entry
        // listed.
        if put.is_overlapped(watcher) {
            return;
        }
        put.replace_loads();
        if put.is_overlapped(watcher) {
            return;
        }
        if let (Some(tag), Some(reads)) = (put.tracking_tag(), reads) {
            tag.follow(reads);
        }
        put.give_ticket(ticket);
        // The write has its own result to return, and the call reports a failure by itself.
        let _ = put.finish(mode).await;
    }
}

impl OpenPut {
    /// The entry's own tag, if its method has `track`.
    fn tracking_tag(&self) -> Option<&Arc<Tag>> {
        let participant = &self.call.participant;
        participant.entry.own_tag().filter(|_| participant.method().spec.track)
    }

    fn replace_loads(&mut self) {
        self.call.replace_loads();
        if let Some(tag) = self.tracking_tag() {
            let participant = &self.call.participant;
            sources::follow_likely_sources(&participant.handle, participant.method(), tag);
        }
    }

    fn give_ticket(&mut self, ticket: Option<Ticket>) {
        if ticket.is_some()
            && let Some(load) = self.call.participant.share_load()
        {
            Permit::new(ticket).give_to(&load);
        }
    }

    fn is_overlapped(&self, watcher: &Watcher) -> bool {
        let participant = &self.call.participant;
        let sources = self.tracking_tag().map(|tag| tag.sources()).unwrap_or_default();
        // A tracked value could not follow its own group's methods while the write ran, because the
        // write's own invalidations would have hit it. Any other invalidation of the group counts
        // instead.
        let reads_own_group =
            sources.iter().any(|source| source.is_in(&participant.config().group.tags));
        (reads_own_group && watcher.saw_anything())
            || watcher.saw_entry(&participant.entry, &self.call.options.tags)
    }

    async fn finish(self, mode: Mode) -> Result<(), EngineError> {
        let Self { mut call, decision, fill } = self;
        own_tag::leave_if_invalidated(&mut call.participant);
        let filled =
            call.participant.entry_to_fill().map(|entry| fill(entry, call.options.copier.as_ref()));
        if let Some(filled @ (Filled::WithValue | Filled::WithError)) = filled {
            let now = call.participant.config().timeline.now();
            call.publish(decision, filled == Filled::WithError, now);
            if call.must_store() {
                store_results(mode, &mut [&mut call]).await;
            }
        }
        call.report.first_fault().cloned().map_or(Ok(()), Err)
    }
}
