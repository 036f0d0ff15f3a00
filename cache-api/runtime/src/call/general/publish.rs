//! A general call around the run of its method: who gets the result, and where it is kept.

use super::state::Call;
use crate::call::backing::permit::ticket_of;
use crate::call::call_options::StoreDecision;
use crate::call::options::track::{own_tag, sources};
use crate::call::participant::Role;
use crate::entry::{EntryRef, Lifetime, state};
use crate::load::Exit;
use crate::observe::Outcome;
use crate::sys::clock::Moment;
use crate::sys::mode::{Mode, complete};

/// What is recorded with a value when it becomes ready.
struct Ready {
    lifetime: Lifetime,
    weight: u32,
    state_bits: u8,
    /// A value that is not kept goes only to the callers who waited for it.
    is_kept: bool,
}

impl Call {
    /// The method runs next.
    pub(in crate::call) fn start(&mut self) {
        let participant = &self.participant;
        if let Some(own_tag) = participant.entry.own_tag() {
            sources::follow_calls_on_self(&participant.handle, participant.method(), own_tag);
        }
        // This outcome stands unless the method returns.
        self.report.set_outcome(Outcome::Abandoned);
    }

    /// The method runs next on this thread, and does not suspend.
    pub(crate) fn start_blocking(&mut self) {
        self.start();
        self.running = self.participant.mark_running();
        if let Some(entry) = self.participant.entry_to_fill() {
            self.own_tag.start_tracking(entry);
        }
    }

    /// The method has returned. Counts its run, and returns the present time.
    pub(in crate::call) fn end_run(&mut self, failed: bool, decision: StoreDecision) -> Moment {
        self.running = None;
        if let Some(reader) = self.reader.as_ref().filter(|_| !failed) {
            reader.note_value(self.participant.handle.site(self.report.index), decision);
        }
        self.own_tag.close(&mut self.participant);
        let config = self.participant.config();
        let now = config.timeline.time();
        config.reporter.loaded(
            self.report.index,
            now.real.saturating_sub(self.participant.started),
            failed,
        );
        self.report.set_outcome(if failed { Outcome::Error } else { Outcome::Miss });
        now.clock
    }

    /// Ends a load whose result did not go into its entry.
    pub(in crate::call) fn fail(&mut self, mode: Mode) {
        let ticket = ticket_of(&self.participant);
        self.participant.leave(Exit::Failed);
        // An async call cannot await the release, because it holds an error that may not be `Send`.
        // Dropping the ticket frees the lease in the background instead.
        if let (Some(ticket), Mode::Sync) = (ticket, mode) {
            complete(ticket.release(mode));
        }
    }

    /// Publishes the value that this call has put in its entry at `now`.
    pub(in crate::call) fn publish(
        &mut self,
        decision: StoreDecision,
        is_error: bool,
        now: Moment,
    ) {
        let entry = &self.participant.entry;
        let policy = &entry.site.policy;
        let ttl = match (is_error, decision.store) {
            (_, false) => 0,
            (true, true) => policy.error_ttl,
            (false, true) => decision.ttl_nanos(policy.ttl),
        };
        let inherited = own_tag::inherited_expiry(&self.participant);
        // A value that was made from an expired one must not be kept, or it could answer as stale.
        let is_kept = ttl > 0 && (is_error || now < inherited.expires);
        if !is_error {
            self.older_value().make_way(is_kept);
        }
        let expires = policy.expiry(now, ttl).min(inherited.expires);
        let lifetime = if !is_kept {
            Lifetime::NONE
        } else if policy.idle != 0 && !is_error {
            Lifetime::sliding(now.plus(policy.idle), expires)
        } else {
            let copy_deadline =
                self.backing.store().map(|store| store.copy_deadline(&self.participant, now));
            Lifetime::new(expires, copy_deadline.unwrap_or(Moment::NEVER))
        };
        let state_bits = inherited.state_bits | if is_error { state::ERROR } else { 0 };
        self.make_ready(Ready { lifetime, weight: decision.weight, state_bits, is_kept }, now);
    }

    /// Publishes the value of `stale`, which this call has put in its entry after the method
    /// failed. With `error_ttl`, that value is held for so long, and the error is not cached in its
    /// place.
    pub(super) fn publish_held(&mut self, stale: &EntryRef, now: Moment) {
        let held_until = now.plus(stale.site.policy.error_ttl).min(stale.usable_until());
        let ready = Ready {
            lifetime: stale.lifetime().held(held_until),
            weight: stale.weight(),
            state_bits: if stale.is(state::OTHER_CLOCKS) { state::OTHER_CLOCKS } else { 0 },
            is_kept: now < stale.usable_until(),
        };
        self.make_ready(ready, now);
    }

    /// Wakes the waiters and keeps the entry. A call with a store is left in [`Role::Storing`]
    /// instead.
    fn make_ready(&mut self, ready: Ready, now: Moment) {
        let Ready { lifetime, weight, state_bits, is_kept } = ready;
        let participant = &mut self.participant;
        // As in a plain miss, an entry that replaces nothing and goes nowhere else is kept without
        // a lock.
        let is_kept_at_once = is_kept && participant.entry.site.is_plain && !participant.replaces;
        let kept_bits = if is_kept_at_once { state::KEPT | state::ENDED } else { 0 };
        let old_state = participant.entry.make_ready(lifetime, weight, state_bits | kept_bits);
        let has_load = old_state & state::SHARED != 0;
        if is_kept_at_once && !has_load {
            participant.role = Role::Alone;
            return participant.handle.admit(&participant.entry, now);
        }

        participant.role = Role::Storing;
        if has_load && let Some(load) = participant.share_load() {
            load.wake_waiters();
        }
        if let Some(store) = self.backing.store_mut() {
            store.keeps_result = is_kept;
            return;
        }
        if is_kept
            && !participant.entry.is(state::DEAD)
            && let Err(error) = participant.handle.keep(&participant.entry, now)
        {
            self.report.fault(error);
            self.older_value().invalidate_after_failed_store();
        }
        self.leave_served();
    }

    /// Whether the call has published a result that it must still write to its store.
    pub(in crate::call) fn must_store(&self) -> bool {
        self.participant.role == Role::Storing
    }
}
