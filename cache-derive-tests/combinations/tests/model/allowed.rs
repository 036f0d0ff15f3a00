//! The answers that a call may get.

use crate::ledger::{Call, CallId, Event, Kind, Ledger, Run, Serial, Space, Tick, Time};
use crate::step::Target;

/// One value or error, as a call got it.
#[derive(Clone, Copy)]
pub struct Given {
    pub call: CallId,
    pub space: Space,
    /// `None` for the error of a batch, which is for all of its ids.
    pub id: Option<u32>,
    pub serial: Serial,
    pub at: Time,
}

fn require(holds: bool, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

impl Ledger {
    /// For a call of the subject.
    pub fn check_answer(&self, given: Given) -> Result<(), String> {
        let call = &self.calls[given.call];
        let run = &self.runs[given.serial];
        let is_for_key = run.space == given.space && given.id.is_none_or(|id| id == run.id);
        require(is_for_key, "another call's result")?;
        if run.call == given.call {
            return Ok(());
        }
        require(call.kind != Kind::Uncached, "a call that skips the cache was answered by it")?;
        require(self.call_of(run).kind != Kind::Uncached, "a bypassed result was shared")?;
        let is_new_enough = call.kind != Kind::Reload || run.began > call.began.tick;
        require(is_new_enough, "a reload got a result from before it")?;
        let is_same_revision = self.call_of(run).revision == call.revision;
        require(is_same_revision || !self.rules.has_depends_on, "another `depends_on` value")?;
        self.check_not_ended(given.serial, call.began.tick)?;
        if run.ended_before(call.began.tick) {
            return self.check_stored(given);
        }
        let may_share = run.value().is_some() || self.rules.shares_errors;
        require(may_share || self.rules.ttl_of(run) > 0.0, "another caller's error")
    }

    /// For a result that a tracked method made from `serial`, and that a later call got.
    pub fn check_made_from(&self, serial: Serial, call: &Call) -> Result<(), String> {
        let run = &self.runs[serial];
        self.check_not_ended(serial, call.began.tick)?;
        let is_fresh = call.began.hour < self.rules.expiry(run).1;
        require(is_fresh, "what it read has expired, or was never stored")
    }

    /// Whether an invalidation of `target` must end the result of `run`.
    pub fn covers(&self, target: Target, run: &Run) -> bool {
        // Nothing can know the sources of a set value before the method has run once.
        let has_loaded = |(_, other): (Serial, &Run)| {
            self.call_of(other).kind != Kind::Put
                && other.ending.is_some()
                && other.ended_before(run.began)
        };
        match target {
            Target::All | Target::Method => true,
            Target::Entry(id) => id == run.id,
            Target::IdTag(id) => self.rules.has_tags && id == run.id,
            Target::Label(label) => {
                self.rules.has_tags_from && run.value().is_some_and(|it| it.label == label)
            }
            Target::Price(_) if run.is_set && !self.runs_of(run.id).any(has_loaded) => false,
            Target::Price(id) => self.rules.is_tracked && id == run.id,
            Target::Part => self.rules.is_tracked,
        }
    }

    /// Nothing that had returned by the tick `before` may have ended the result.
    fn check_not_ended(&self, serial: Serial, before: Tick) -> Result<(), String> {
        let run = &self.runs[serial];
        for event in self.events_between(run.began, before) {
            if let Event::Invalidated(target, author) = event
                && author != Some(serial)
                && self.covers(target, run)
            {
                return Err(format!("it was invalidated by {target:?}"));
            }
        }
        // A write's value is as new as the write's end, for a reload that was running then.
        let given_by = match self.call_of(run).kind {
            Kind::Put => run.ended.map_or(before, |ended| ended.tick.min(before)),
            _ => before,
        };
        let is_newer_reload = |(_, other): (Serial, &Run)| {
            let reload = self.call_of(other);
            reload.kind == Kind::Reload
                && other.value().is_some()
                && other.space == run.space
                && reload.revision == self.call_of(run).revision
                && reload.began.tick > run.began
                && other.first_given.is_some_and(|given| {
                    given < given_by || given < before && run.ended_before(reload.began.tick)
                })
        };
        let is_cached = self.call_of(run).kind != Kind::Uncached;
        let is_replaced = is_cached && self.runs_of(run.id).any(is_newer_reload);
        require(!is_replaced, "a later reload had succeeded")
    }

    /// For a result whose run had ended before the call began.
    fn check_stored(&self, given: Given) -> Result<(), String> {
        let call = &self.calls[given.call];
        let run = &self.runs[given.serial];
        require(self.rules.ttl_of(run) > 0.0, "a result that was not to be stored")?;
        let is_reloaded_error = run.value().is_none() && self.call_of(run).kind == Kind::Reload;
        require(!is_reloaded_error, "the error of a reload was stored")?;
        let (_, expires) = self.rules.expiry(run);
        if call.began.hour < expires {
            return Ok(());
        }
        require(run.value().is_some(), "an error past its `error_ttl`")?;
        require(call.began.hour < expires + self.rules.grace(), "a value past its end")?;
        self.check_no_successor(run, call.began.tick)?;
        let is_revalidating = call.began.hour < expires + self.rules.stale_while_revalidate;
        let waited = given.at.hour - call.began.hour;
        let is_slow = self.rules.stale_if_slow.is_some_and(|limit| waited >= limit);
        let is_excuse = |(_, failed): (Serial, &Run)| {
            let holds_until = failed.ended.map_or(0.0, |it| it.hour + self.rules.ttl_of(failed));
            failed.space == run.space
                && self.rules.falls_back(failed)
                && (!failed.ended_before(call.began.tick) || call.began.hour < holds_until)
        };
        let has_failed = self.runs_of(run.id).any(is_excuse);
        require(is_revalidating || is_slow || has_failed, "a stale value, though nothing failed")
    }

    /// An expired value ends once a later load has given a caller a value, or a final error.
    fn check_no_successor(&self, old: &Run, before: Tick) -> Result<(), String> {
        let (_, expires) = self.rules.expiry(old);
        for (_, later) in self.runs_of(old.id) {
            let call = self.call_of(later);
            let is_later = later.space == old.space
                && old.ended_before(call.began.tick)
                && call.revision == self.call_of(old).revision;
            if !is_later || later.first_given.is_none_or(|given| given > before) {
                continue;
            }
            require(later.value().is_none(), "a stale value after a caller got a newer one")?;
            let met_it = call.kind == Kind::Plain && call.began.hour >= expires;
            let is_revoked = met_it && self.rules.revokes(later);
            require(!is_revoked, "a stale value after an error that `stale_when` turned down")?;
        }
        Ok(())
    }
}
