//! A call whose results go to a store: how it reads its entry, claims the load and records the
//! result.

use std::sync::Arc;
use std::time::Duration;

use super::permit::Permit;
use crate::call::call_options::{CallOptions, Codec, Filled};
use crate::call::options::own_error::Copier;
use crate::call::participant::Participant;
use crate::call::report::Report;
use crate::entry::{EntryRef, Lifetime, state};
use crate::error::EngineError;
use crate::invalidation::Target;
use crate::store::{Address, Claim, Reading, Record, Rotation, Store, Ticket};
use crate::sys::clock::Moment;
use crate::sys::mode::Mode;
use crate::table::Table;
use crate::tag::TagName;

pub(in crate::call) struct StoreCall {
    pub(in crate::call) store: Arc<Store>,
    pub(in crate::call) address: Address,
    codec: Codec,
    copier: Option<Copier>,
    /// What the last read saw. This is `None` if that read failed.
    reading: Option<Reading>,
    /// Whether a batch has set `reading` for this call, so that its next read needs no request.
    is_prefetched: bool,
    /// Whether the call's entry gets the tag by which notices from the store invalidate it.
    ///
    /// A derived proxy's `set` or `reload` goes without. Its value is kept only in the process, and
    /// the call's own notice would invalidate it. Every hit on such an entry asks the store
    /// instead.
    takes_notices: bool,
    /// Whether notices were arriving when the entry got that tag, so that it can have missed none.
    was_listening: bool,
    /// Whether the options want the published result stored.
    pub(in crate::call) keeps_result: bool,
}

/// What a store says to a call that wants to load.
#[derive(PartialEq)]
pub(in crate::call) enum ClaimOutcome {
    MayLoad,
    /// Another process has changed the entry, or is already refreshing it.
    LoadedElsewhere,
}

/// What to write to the store for an entry, and how long the store should keep it.
pub(in crate::call) struct Recorded {
    pub(in crate::call) record: Record,
    pub(in crate::call) keep: Duration,
}

impl StoreCall {
    /// Returns `None` for a method whose results stay in the process.
    pub(super) fn new(
        store: &Arc<Store>,
        participant: &Participant,
        options: &mut CallOptions,
        overwrites: bool,
    ) -> Option<Self> {
        let is_derived = participant.handle.is_derived;
        let encoded = options.encoded.as_mut()?;
        if is_derived {
            // A derived proxy needs the tokens of the named proxy's call, but must accept none of
            // its entries and share none of its leases. A check that no other call has sees to
            // that.
            encoded.check.extend(fastrand::u128(..).to_le_bytes());
        }
        Some(Self {
            store: Arc::clone(store),
            address: store.address(participant.method(), encoded, &options.tags),
            codec: options.codec?,
            copier: options.copier.clone(),
            reading: None,
            is_prefetched: false,
            takes_notices: !(is_derived && overwrites),
            was_listening: false,
            keeps_result: false,
        })
    }

    pub(in crate::call) fn key(&self) -> Arc<str> {
        self.address.key().text().into()
    }

    /// The tag that the call's entry should have, so that notices from the store invalidate it.
    pub(in crate::call) fn notice_tag(&self) -> Option<TagName> {
        self.takes_notices.then(|| TagName::Stored(self.key()))
    }

    /// The call's entry has just got its [`notice_tag`](Self::notice_tag).
    pub(in crate::call) fn note_tagged(&mut self) {
        self.was_listening =
            self.takes_notices && self.store.near().is_some() && self.store.is_listening();
    }

    /// Invalidates the copy of this key's entry that the `near` level may hold.
    pub(in crate::call) fn invalidate_copy(&self, participant: &Participant) {
        participant.config().group.tags.invalidate(&TagName::Stored(self.key()));
    }

    /// If the call's entry is kept in the process at `now`, the store must be asked again at this
    /// moment.
    pub(in crate::call) fn copy_deadline(&self, participant: &Participant, now: Moment) -> Moment {
        // The entry is asked for its tag, and not this call. The call may have taken over the load
        // of a `reload`, whose entry has no such tag.
        let has_tag = || {
            participant
                .entry
                .tags()
                .iter()
                .any(|tag| matches!(tag.name(), Some(TagName::Stored(_))))
        };
        if participant.handle.is_derived && !(self.was_listening && has_tag()) {
            return now;
        }
        self.store.near().map_or(Moment::NEVER, |near| now.after(near.max_age))
    }

    /// Keeps a copy of a stored entry in the `near` level, if that is sure to hear of its
    /// invalidation.
    pub(in crate::call) fn keep_copy(&self, participant: &Participant, entry: &EntryRef) {
        if !self.was_listening {
            return;
        }
        let now = participant.config().timeline.now();
        if now < entry.lifetime().fresh_until() && entry.is_valid() {
            participant.handle.keep_in_table(entry, now);
        }
    }
}

/// Reading the entry.
impl StoreCall {
    /// A batch has read the entry for this call. It passes `None` if that failed.
    pub(in crate::call) fn set_prefetched(&mut self, reading: Option<Reading>) {
        self.reading = reading;
        self.is_prefetched = true;
    }

    pub(in crate::call) fn has_reading(&self) -> bool {
        self.reading.is_some()
    }

    pub(super) async fn read(
        &mut self,
        mode: Mode,
        participant: &Participant,
        report: &mut Report,
    ) -> Option<EntryRef> {
        if !std::mem::take(&mut self.is_prefetched) {
            let readings = self.store.read(mode, &[&self.address]).await;
            self.reading = report.ok_or_fault(readings).and_then(|mut readings| readings.pop());
        }
        let reading = self.reading.as_ref()?;
        if participant.handle.is_derived {
            return proven_entry(participant, reading);
        }
        let record = match &reading.record {
            Ok(record) => record.as_ref()?,
            Err(damage) => {
                report.fault(damage.clone());
                return None;
            }
        };
        let entry = report.ok_or_fault(self.decode(participant, record))?;
        self.keep_copy(participant, &entry);
        Some(entry)
    }

    fn decode(&self, participant: &Participant, record: &Record) -> Result<EntryRef, EngineError> {
        let (now, wall) = participant.config().timeline.now_and_wall();
        let expires = record.expires.rebased(wall, now);
        let held_until = record.held_until.rebased(wall, now);
        let lifetime =
            Lifetime::new(expires, self.copy_deadline(participant, now)).held(held_until);
        let entry = participant.entry.blank_with_conditions();
        let filled = (self.codec.decode)(&entry, &record.payload, self.copier.as_ref())?;
        entry.make_ready(lifetime, 1, if filled == Filled::WithError { state::ERROR } else { 0 });
        Ok(entry)
    }

    /// Whether another process may have invalidated the load of `loading`, so that this call must
    /// not join it, and must read the store again.
    ///
    /// The first time, this call's reading may merely be older than the load's ticket. `doubted`
    /// remembers the load. If the next reading disagrees with it too, it is out of date, and is
    /// removed.
    pub(in crate::call) fn doubts(
        &self,
        table: &Table,
        loading: &EntryRef,
        doubted: &mut Option<EntryRef>,
    ) -> bool {
        let Some(reading) = &self.reading else { return false };
        let Some(permit) = table.share_load(loading).and_then(|load| Permit::of(&load)) else {
            // Either the method has yet to run, which is safe, or the load has just ended.
            return loading.is(state::READY);
        };
        if permit.covers(reading) {
            return false;
        }
        if doubted.replace(loading.clone()).is_some_and(|before| before.is_same(loading)) {
            table.remove(loading);
        }
        true
    }
}

/// A derived proxy's entry in the process, if the store still has the tokens that it was loaded
/// under.
fn proven_entry(participant: &Participant, reading: &Reading) -> Option<EntryRef> {
    let kept = participant.table().listed(&participant.entry).kept?;
    if !kept.is_valid_for(&participant.entry) || kept.proof()?.get() != Some(&reading.proof()) {
        return None;
    }
    participant.handle.note_use(&kept);
    Some(kept)
}

/// Getting the right to write the entry, and using it.
impl StoreCall {
    /// Asks the store for the key's lease, and gives the load its permit. Another process's load is
    /// awaited for at most `most_wait`. A caller that `insists` may load even if the entry has
    /// changed.
    pub(in crate::call) async fn claim(
        &self,
        mode: Mode,
        participant: &mut Participant,
        report: &mut Report,
        most_wait: Duration,
        insists: bool,
    ) -> ClaimOutcome {
        let Some(load) = participant.share_load().filter(|load| load.permit().is_none()) else {
            return ClaimOutcome::MayLoad;
        };
        let lease = participant.entry.site.policy.max_wait;
        // Another loader of this entry may get the lease meanwhile, which is then this one's too.
        let has_permit = || load.permit().is_some();
        let mut claim = None;
        if let Some(seen) = &self.reading {
            let claimed =
                self.store.claim(mode, &self.address, seen, lease, most_wait, &has_permit).await;
            claim = report.ok_or_fault(claimed);
        }
        let (ticket, is_leased_elsewhere) = match claim {
            Some(Claim::Changed(_)) if !insists => return ClaimOutcome::LoadedElsewhere,
            Some(Claim::Granted(ticket) | Claim::Changed(ticket)) => (Some(ticket), false),
            Some(Claim::Busy(ticket)) => (Some(ticket), true),
            None => (None, false),
        };
        if has_permit() {
            return ClaimOutcome::MayLoad;
        }
        // A refresh has no caller waiting, so it leaves the load to the other process.
        if is_leased_elsewhere && report.is_refresh() {
            return ClaimOutcome::LoadedElsewhere;
        }
        Permit::new(ticket).give_to(&load);
        ClaimOutcome::MayLoad
    }

    /// Before a reload writes, it invalidates the old entry and any load that another process began
    /// earlier. Returns the ticket to write with, unless somebody else has invalidated the key too.
    pub(in crate::call) async fn rotate_for_reload(
        &self,
        mode: Mode,
        participant: &Participant,
        ticket: &Ticket,
    ) -> Result<Option<Ticket>, EngineError> {
        let target = Target::Call {
            call: participant.entry.clone(),
            stored: Some(self.address.stored_entry()),
        };
        let rotation = self.store.rotate(mode, &[target], &[]).await;
        self.invalidate_copy(participant);
        let rotation = rotation?;
        renew_later_reloads(participant, &rotation);
        Ok(rotation.renew(ticket, &self.address))
    }

    /// What to write for the call's published entry. Returns `None` if that is past all use
    /// already.
    pub(in crate::call) fn record(
        &self,
        participant: &Participant,
    ) -> Result<Option<Recorded>, EngineError> {
        let entry = &participant.entry;
        let payload = (self.codec.encode)(entry)?;
        let (now, wall) = participant.config().timeline.now_and_wall();
        let lifetime = entry.lifetime();
        let record = Record {
            payload,
            expires: lifetime.expires.rebased(now, wall),
            held_until: lifetime.held_until().rebased(now, wall),
        };
        let keep = entry.usable_until().since(now);
        Ok((!keep.is_zero()).then_some(Recorded { record, keep }))
    }
}

/// A reload's rotation must not invalidate the reloads of this process that began after it.
fn renew_later_reloads(participant: &Participant, rotation: &Rotation) {
    let table = participant.table();
    let listed = table.listed(&participant.entry);
    for later in
        listed.loads().filter(|load| load.reload_number() > participant.entry.reload_number())
    {
        if let Some(load) = table.share_load(later)
            && let Some(Permit::Ticket(ticket)) = Permit::of(&load)
            && let Some(renewed) = rotation.carry_over(&ticket)
        {
            Permit::new(Some(renewed)).give_to(&load);
        }
    }
}
