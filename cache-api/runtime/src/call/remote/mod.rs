//! The steps of a call that go to a store.

mod bulk;

use std::sync::Arc;
use std::time::Duration;

pub(super) use self::bulk::{claim_all, read_all, store_all};
use super::terms::Copier;
use super::{Call, Extra};
use crate::entry::{EntryRef, Lifetime, TagName, flag};
use crate::error::EngineError;
use crate::invalidation::Target;
use crate::method::Method;
use crate::sharing::Handle;
use crate::store::{Address, Claim, Reading, Record, Rotation, Store, StoreWrite, Ticket};
use crate::sys::clock::{Instant, Moment};
use crate::sys::mode::Mode;

/// Converts between the entries and the bytes of one method.
#[derive(Clone, Copy)]
pub(crate) struct Codec {
    pub(crate) encode: fn(&EntryRef) -> Result<Vec<u8>, EngineError>,
    /// Gives a blank entry its value, and says whether that is an error.
    pub(crate) decode: Decode,
}

type Decode = fn(&EntryRef, &[u8], Option<&Copier>) -> Result<bool, EngineError>;

pub(super) struct Remote {
    store: Arc<Store>,
    pub(super) address: Address,
    codec: Codec,
    /// What the last read saw; `None` if it failed.
    reading: Option<Reading>,
    /// What a batch has read for the next look.
    prefetched: Option<Result<Reading, Option<EngineError>>>,
    /// Whether notices were arriving when the conditions were taken, so that none can be missed.
    was_listening: bool,
    /// See [`Handle::is_derived`].
    is_derived: bool,
    /// False where the call's own notice would end a value that is kept nowhere else. Every hit
    /// on it then asks the store.
    pub(super) hears: bool,
    /// Whether the published result is to be stored.
    pub(super) is_kept: bool,
}

/// The permit of a load that the store knows nothing of, and when it was given.
struct Unclaimed(Instant);

impl Remote {
    pub(super) fn new(handle: &Handle, method: &'static Method, extra: &mut Extra) -> Option<Self> {
        let supplants = extra.is_put || extra.terms.reload;
        let terms = &mut extra.terms;
        let (store, encoded) = handle.store_of(method).zip(terms.encoded.as_mut())?;
        if handle.is_derived {
            // It has the tokens of the named proxy's call, but accepts no entry and shares no lease.
            encoded.check.extend(fastrand::u128(..).to_le_bytes());
        }
        Some(Self {
            is_derived: handle.is_derived,
            store: Arc::clone(store),
            address: store.address(method, encoded, &terms.tags),
            codec: terms.codec?,
            reading: None,
            prefetched: None,
            was_listening: false,
            hears: !(handle.is_derived && supplants),
            is_kept: false,
        })
    }

    pub(super) fn key(&self) -> Arc<str> {
        self.address.key().text().into()
    }

    pub(super) fn tag(&self) -> TagName {
        TagName::Stored(self.key())
    }

    pub(super) fn note_link(&mut self) {
        self.was_listening = self.hears && self.store.near().is_some() && self.store.is_listening();
    }

    /// When `entry`, if it is kept in the process at `now`, must be read from the store again.
    pub(super) fn copy_deadline(&self, entry: &EntryRef, now: Moment) -> Moment {
        // A call that hears may have taken over the entry of one that does not.
        let has_tag =
            || entry.tags().iter().any(|it| matches!(it.name(), Some(TagName::Stored(_))));
        match self.store.near() {
            _ if self.is_derived && !(self.was_listening && has_tag()) => now,
            near => near.map_or(Moment::NEVER, |near| now.after(near.max_age)),
        }
    }
}

impl Call<'_> {
    pub(super) async fn read_store(&mut self, mode: Mode) -> Option<EntryRef> {
        let remote = self.extra().remote.as_mut()?;
        let read = match remote.prefetched.take() {
            Some(read) => read,
            None => {
                let read = remote.store.read(mode, &[&remote.address]).await;
                read.map(|mut readings| readings.remove(0)).map_err(Some)
            }
        };
        let failure = read.as_ref().err().cloned();
        remote.reading = read.ok();
        if let Some(failure) = failure {
            self.extra().faults.extend(failure);
            return None;
        }
        if remote.is_derived {
            return self.proven();
        }
        let entry = self.decode().map_err(|error| self.fault(error)).ok().flatten()?;
        self.keep_near(&entry);
        Some(entry)
    }

    /// The entry in the process, if the store still has the tokens that it was loaded under.
    fn proven(&self) -> Option<EntryRef> {
        let (call, proof) = (self.entry(), self.remote()?.reading.as_ref()?.proof());
        let kept = self.config().table.listed(call).kept?;
        let holds = kept.holds_for(call) && kept.proof()?.get() == Some(&proof);
        holds.then_some(kept).inspect(|kept| self.handle().touch(kept))
    }

    fn decode(&self) -> Result<Option<EntryRef>, EngineError> {
        let Some(remote) = self.remote() else { return Ok(None) };
        let record = match remote.reading.as_ref().map(|reading| &reading.record) {
            Some(Ok(Some(record))) => record,
            Some(Err(damage)) => return Err(damage.clone()),
            Some(Ok(None)) | None => return Ok(None),
        };
        let (now, wall) = self.config().timeline.now_and_wall();
        let expires = record.expires.rebased(wall, now);
        let held_until = record.held_until.rebased(wall, now);
        let lifetime =
            Lifetime::new(expires, remote.copy_deadline(self.entry(), now)).held(held_until);
        let entry = self.entry().twin();
        let is_error = (remote.codec.decode)(&entry, &record.payload, self.copier())?;
        entry.make_ready(lifetime, 1, if is_error { flag::ERROR } else { 0 });
        Ok(Some(entry))
    }

    fn keep_near(&mut self, entry: &EntryRef) {
        if self.remote().is_some_and(|remote| remote.was_listening) {
            let now = self.config().timeline.now();
            if now < entry.lifetime().fresh_until() && entry.holds() {
                self.keep(Some(entry), now);
            }
        }
    }

    /// Whether another process may have invalidated `loading`, so that this caller must look again.
    /// A second doubt about one load is proof, since that read came after the load's ticket.
    pub(super) fn doubts(&self, loading: &EntryRef, doubted: &mut Option<EntryRef>) -> bool {
        let Some(reading) = self.remote().and_then(|remote| remote.reading.as_ref()) else {
            return false;
        };
        let table = &self.config().table;
        let load = table.lock(loading).load(loading);
        // With no permit the method has yet to run, or else the load has just ended.
        let Some(permit) = load.and_then(|it| it.permit()) else { return loading.is(flag::READY) };
        let covers = match permit.downcast_ref() {
            Some(Unclaimed(given)) => reading.began_before(*given),
            None => permit.downcast_ref::<Ticket>().is_some_and(|ticket| ticket.covers(reading)),
        };
        if covers {
            return false;
        }
        if doubted.replace(loading.clone()).is_some_and(|it| it.is_same(loading)) {
            table.remove(loading);
        }
        true
    }

    /// Asks the store for the right to load. False if the load should be left to another process.
    pub(super) async fn claim(&mut self, mode: Mode, insist: bool) -> bool {
        let Some(load) = self.load().filter(|load| load.permit().is_none()) else { return true };
        let Some(remote) = self.remote() else { return true };
        let (lease, is_refresh) = (self.entry().site.max_wait, self.is_refresh());
        let patience = if insist || is_refresh { Duration::ZERO } else { lease };
        let patience = self.slow_left().map_or(patience, |left| left.min(patience));
        // Another loader of this entry may get the lease meanwhile. It is then this one's too.
        let has_permit = || load.permit().is_some();
        let claim = match &remote.reading {
            Some(seen) => Some(
                remote.store.claim(mode, &remote.address, seen, lease, patience, &has_permit).await,
            ),
            None => None,
        };
        match claim.and_then(|claim| claim.map_err(|error| self.fault(error)).ok()) {
            Some(Claim::Changed(_)) if !insist => return false,
            _ if has_permit() => {}
            Some(Claim::Busy(_)) if is_refresh => return false,
            Some(Claim::Granted(ticket) | Claim::Changed(ticket) | Claim::Busy(ticket)) => {
                load.set_permit(Arc::new(ticket));
            }
            None => load.set_permit(Arc::new(Unclaimed(Instant::now()))),
        }
        true
    }

    /// Takes the right to store whoever is loading, for `set`.
    pub(super) async fn claim_to_replace(&mut self, mode: Mode) -> Result<(), EngineError> {
        let load = self.remote().is_some().then(|| self.load()).flatten();
        if let Some((load, remote)) = load.zip(self.remote())
            && let Some(ticket) = remote.store.ticket_to_replace(mode, &remote.address).await?
        {
            load.set_permit(Arc::new(ticket));
        }
        Ok(())
    }

    pub(super) async fn write_store(&mut self, mode: Mode) -> Result<(), EngineError> {
        let Some(ticket) = self.ticket_to_write(mode).await? else { return Ok(()) };
        let (Some((record, keep)), Some(remote)) = (self.record(&ticket)?, self.remote()) else {
            return Ok(());
        };
        if remote.store.write(mode, &[StoreWrite { ticket: &ticket, record, keep }]).await?[0] {
            self.keep_near(&self.entry().clone());
        }
        Ok(())
    }

    /// A reload first ends the old entry, and any load that began earlier in another process.
    async fn ticket_to_write(&self, mode: Mode) -> Result<Option<Arc<Ticket>>, EngineError> {
        let Some(remote) = self.remote().filter(|remote| remote.is_kept) else { return Ok(None) };
        let Some(ticket) = self.ticket() else {
            self.note_unstored();
            return Ok(None);
        };
        if !self.entry().is_reloaded() || self.entry().is(flag::DEAD) {
            return Ok(Some(ticket));
        }
        let target = Target::Call {
            call: self.entry().clone(),
            stored: Some(remote.address.stored_entry()),
        };
        let rotation = remote.store.rotate(mode, &[target], &[]).await;
        self.forget_near();
        let rotation = rotation?;
        self.carry_over_later_reloads(&rotation);
        Ok(rotation.renew(&ticket, &remote.address).map(Arc::new))
    }

    /// The rotation must not end the reloads of this process that began after this one.
    fn carry_over_later_reloads(&self, rotation: &Rotation) {
        let table = &self.config().table;
        let listed = table.listed(self.entry());
        for later in listed.loads().filter(|it| it.reload_number() > self.entry().reload_number()) {
            let Some(load) = table.lock(later).load(later) else { continue };
            let ticket = load.permit().and_then(|permit| permit.downcast::<Ticket>().ok());
            if let Some(renewed) = ticket.and_then(|ticket| rotation.carry_over(&ticket)) {
                load.set_permit(Arc::new(renewed));
            }
        }
    }

    /// What to write for the published entry, and for how long.
    fn record(&mut self, ticket: &Ticket) -> Result<Option<(Record, Duration)>, EngineError> {
        let entry = self.entry().clone();
        // The call's own notice may have ended the entry here; the tokens decide for the store.
        let holds = entry.holds() || self.supplants() && !entry.is(flag::DEAD);
        let Some(remote) = self.remote().filter(|it| it.is_kept && holds) else {
            return Ok(None);
        };
        if remote.is_derived {
            let _first = entry.proof().map(|proof| proof.set(ticket.proof()));
            self.keep(None, Moment(self.time));
            return Ok(None);
        }
        let payload = (remote.codec.encode)(&entry)?;
        let (now, wall) = self.config().timeline.now_and_wall();
        let (expires, held_until) = (entry.lifetime().expires, entry.lifetime().held_until());
        let (expires, held_until) = (expires.rebased(now, wall), held_until.rebased(now, wall));
        let keep = entry.end().since(now);
        Ok((!keep.is_zero()).then_some((Record { payload, expires, held_until }, keep)))
    }

    pub(super) fn ticket(&self) -> Option<Arc<Ticket>> {
        self.extra.as_ref()?.load.as_ref()?.permit()?.downcast().ok()
    }

    /// Drops what the memory level in front of the store holds for this key.
    pub(super) fn forget_near(&self) {
        if let Some(remote) = self.remote() {
            self.config().group.tags.invalidate(&remote.tag());
        }
    }
}
