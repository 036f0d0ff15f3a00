//! The steps of a request that go to a store.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::request::Request;
use crate::clock::Moment;
use crate::error::EngineError;
use crate::flight::Flight;
use crate::method::Method;
use crate::mode::Mode;
use crate::rule::{Basis, Head, Lifetime, Rule};
use crate::store::{Address, Claim, Encoded, Reading, Record, Store, Ticket};

/// Converts between the rules and the bytes of one method.
#[derive(Clone, Copy)]
pub(super) struct Codec {
    pub(super) encode: fn(&Rule) -> Result<Vec<u8>, EngineError>,
    pub(super) decode: fn(Head, &[u8]) -> Result<Arc<Rule>, EngineError>,
}

pub(super) struct Remote {
    store: Arc<Store>,
    pub(super) address: Address,
    codec: Codec,
    /// What the last read saw; `None` if it failed.
    reading: Option<Reading>,
    /// Whether notices were arriving when the basis was taken, so that none can be missed.
    was_listening: bool,
}

/// The permit of a load that the store knows nothing of, and when it was given.
struct Unclaimed(Instant);

impl Remote {
    pub(super) fn new(
        store: &Arc<Store>,
        method: &'static Method,
        encoded: &Encoded,
        tags: &[String],
        codec: Codec,
    ) -> Box<Self> {
        let address = store.address(method, encoded, tags);
        Box::new(Self {
            store: Arc::clone(store),
            address,
            codec,
            reading: None,
            was_listening: false,
        })
    }

    pub(super) fn key_text(&self) -> Cow<'_, str> {
        self.address.key().text()
    }

    pub(super) fn note_link(&mut self) {
        self.was_listening = self.store.near().is_some() && self.store.is_listening();
    }

    /// When a copy taken at `now` must be read from the store again.
    pub(super) fn copy_deadline(&self, now: Moment) -> Moment {
        self.store.near().map_or(Moment::NEVER, |near| now.after(near.max_age))
    }
}

impl Request {
    pub(super) async fn read_store(&mut self, mode: Mode, basis: &Basis) -> Option<Arc<Rule>> {
        let remote = self.remote.as_mut()?;
        let read = remote.store.read(mode, &remote.address).await;
        remote.reading = read.map_err(|error| self.report.fault(error)).ok();
        let decoded = self.decode(basis).map_err(|error| self.report.fault(error));
        let rule = decoded.ok().flatten()?;
        self.keep_near(&rule);
        Some(rule)
    }

    fn decode(&self, basis: &Basis) -> Result<Option<Arc<Rule>>, EngineError> {
        let Some(remote) = &self.remote else { return Ok(None) };
        let record = match remote.reading.as_ref().map(|reading| &reading.record) {
            Some(Ok(Some(record))) => record,
            Some(Err(damage)) => return Err(damage.clone()),
            Some(Ok(None)) | None => return Ok(None),
        };
        let timeline = &self.handle().profile.timeline;
        let (now, wall) = timeline.now_and_wall();
        let expires = record.expires.rebased(wall, now);
        let held_until = record.held_until.rebased(wall, now);
        let lifetime = Lifetime::new(expires, remote.copy_deadline(now)).held(held_until);
        (remote.codec.decode)(self.head(basis.clone(), lifetime, 1), &record.payload).map(Some)
    }

    fn keep_near(&mut self, rule: &Arc<Rule>) {
        if self.remote.as_ref().is_some_and(|remote| remote.was_listening) {
            let now = self.now();
            if now < rule.head.lifetime.fresh_until() {
                self.keep(rule, now);
            }
        }
    }

    /// Whether another process may have invalidated `flight`, so that this caller must look again.
    /// A second doubt about one flight is proof, since that read came after the flight's ticket.
    pub(super) fn doubts(&self, flight: &Arc<Flight>, doubted: &mut Option<Arc<Flight>>) -> bool {
        let Some(reading) = self.remote.as_ref().and_then(|remote| remote.reading.as_ref()) else {
            return false;
        };
        // With no permit the method has yet to run, or else the flight has just ended.
        let Some(permit) = flight.permit() else { return flight.has_result() };
        let covers = match permit.downcast_ref() {
            Some(Unclaimed(given)) => reading.began_before(*given),
            None => permit.downcast_ref::<Ticket>().is_some_and(|ticket| ticket.covers(reading)),
        };
        if covers {
            return false;
        }
        if doubted.replace(Arc::clone(flight)).is_some_and(|before| Arc::ptr_eq(&before, flight)) {
            self.slot().flights.void_flight(flight);
        }
        true
    }

    /// Asks the store for the right to load. False if the load should be left to another process.
    pub(super) async fn claim(&mut self, mode: Mode, insist: bool) -> bool {
        let (Some(remote), Some(loader)) = (&self.remote, &self.loader) else { return true };
        if loader.flight().permit().is_some() {
            return true;
        }
        let lease = self.cache.0.profile.max_wait;
        let patience = if insist || self.is_refresh { Duration::ZERO } else { lease };
        let claim = match &remote.reading {
            Some(seen) => {
                Some(remote.store.claim(mode, &remote.address, seen, lease, patience).await)
            }
            None => None,
        };
        match claim.and_then(|claim| claim.map_err(|error| self.report.fault(error)).ok()) {
            Some(Claim::Changed(_)) if !insist => return false,
            Some(Claim::Busy(_)) if self.is_refresh => return false,
            Some(Claim::Granted(ticket) | Claim::Changed(ticket) | Claim::Busy(ticket)) => {
                loader.set_permit(Arc::new(ticket));
            }
            None => loader.set_permit(Arc::new(Unclaimed(Instant::now()))),
        }
        true
    }

    /// Takes the right to store whoever holds it, for `set`.
    pub(super) async fn seize(&self, mode: Mode) -> Result<(), EngineError> {
        if let (Some(remote), Some(loader)) = (&self.remote, &self.loader) {
            loader.set_permit(Arc::new(remote.store.seize(mode, &remote.address).await?));
        }
        Ok(())
    }

    pub(super) async fn write_store(
        &mut self,
        mode: Mode,
        rule: &Arc<Rule>,
    ) -> Result<(), EngineError> {
        let (Some(remote), Some(ticket)) = (&self.remote, self.ticket()) else { return Ok(()) };
        let payload = (remote.codec.encode)(rule)?;
        let (now, wall) = self.handle().profile.timeline.now_and_wall();
        let (expires, held_until) = (rule.head.lifetime.expires, rule.head.lifetime.held_until());
        let keep = expires.after(self.slot().table.grace()).since(now);
        let (expires, held_until) = (expires.rebased(now, wall), held_until.rebased(now, wall));
        let record = Record { payload, expires, held_until };
        if !keep.is_zero() && remote.store.write(mode, &ticket, &record, keep).await? {
            self.keep_near(rule);
        }
        Ok(())
    }

    pub(super) fn ticket(&self) -> Option<Arc<Ticket>> {
        self.remote.as_ref().and(self.loader.as_ref())?.flight().permit()?.downcast().ok()
    }

    /// Drops what the memory level in front of the store holds for this key.
    pub(super) fn forget_near(&self) {
        if let Some(remote) = &self.remote {
            self.handle().space.store_keys.invalidate(&remote.key_text());
        }
    }
}
