//! What a call must get, and which runs must not happen. Without these, a cache that stored
//! nothing would pass.

use crate::ledger::{Call, CallId, Event, Kind, Ledger, Run, Serial, Space, Tick};
use crate::step::Target;

/// What the cache must be holding for a key.
#[derive(Clone, Copy)]
pub struct Held {
    /// Before this hour it answers without a run.
    pub fresh_until: f64,
    /// Whether it is surely a value, which a `stale_*` option can go on serving.
    pub is_value: bool,
}

impl Ledger {
    /// Whether an event gives the cache a reason to drop the result of `run`.
    fn disturbs(&self, event: Event, serial: Serial) -> bool {
        let run = &self.runs[serial];
        let is_put = self.call_of(run).kind == Kind::Put;
        let may_hold = run.value().is_none() && self.rules.grace() > 0.0;
        match event {
            Event::Invalidated(_, author) if author == Some(serial) => false,
            // A put, or an element of a batch, may depend on any entry that the method reads.
            Event::Invalidated(Target::Price(_), _) if is_put || self.rules.is_batched => true,
            // An error may be holding an old value, which has conditions of its own.
            Event::Invalidated(Target::Price(_) | Target::Label(_), _) if may_hold => true,
            // A tracked write gives way to any invalidation, since its own would end what it follows.
            Event::Invalidated(..) if is_put && !run.is_set && self.rules.is_tracked => true,
            // Loads that overlap share one entry, which then has the tags of each.
            Event::Invalidated(Target::Label(_), _) if self.is_overlapped(serial) => true,
            // Writes tell their keys apart by hash, and two of the ids collide.
            Event::Invalidated(Target::Entry(_), _) if is_put && !run.is_set => true,
            Event::Invalidated(target, _) => {
                self.covers(target, run) || target == Target::Price(run.id)
            }
            Event::Revised => true,
            Event::Switched => is_put,
            Event::ClockMoved | Event::Cancelled => false,
        }
    }

    /// The runs for the same id that may have met this one, or that came after it.
    fn neighbours(&self, serial: Serial) -> impl Iterator<Item = (Serial, &Run)> {
        let run = &self.runs[serial];
        let since = self.call_of(run).busy_since;
        let all = self.runs_of(run.id);
        all.filter(move |(other, run)| *other != serial && !run.ended_before(since))
    }

    fn is_overlapped(&self, serial: Serial) -> bool {
        self.neighbours(serial).next().is_some()
    }

    /// A load that lost to another stores nothing. If the winner's value has expired by then, it is
    /// the older of the two and is invalidated, in every space.
    fn may_have_lost_late(&self, run: &Run) -> bool {
        let Some(ended) = run.ended.filter(|_| run.value().is_some()) else { return false };
        self.runs_of(run.id).any(|(_, winner)| {
            winner.space == run.space
                && winner.ended_before(ended.tick)
                && !winner.ended_before(self.call_of(run).began.tick)
                && self.rules.expiry(winner).0 <= ended.hour
        })
    }

    /// Whether `other` can leave the entry of `run` with no value, though nothing was invalidated.
    fn spoils(&self, other: &Run, run: &Run) -> bool {
        let is_stored = self.rules.ttl_of(other) > 0.0;
        let is_after = run.ended_before(self.call_of(other).began.tick);
        match self.call_of(other).kind {
            Kind::Put => true,
            _ if self.may_have_lost_late(other) => true,
            // On a store, the other proxy ends the entry by deleting a token that both use.
            Kind::Reload if other.space != run.space => true,
            _ if other.value().is_some() => !is_stored,
            _ if other.ending.is_none() => false,
            _ if self.rules.revokes(other) => true,
            _ if self.rules.shares_errors && !is_after => true,
            kind => kind != Kind::Reload && is_stored,
        }
    }

    /// `None` if the cache may be holding anything or nothing.
    pub fn held(&self, space: Space, id: u32) -> Option<Held> {
        let leaves_result = |run: &Run| {
            let is_remembered =
                self.rules.ttl_of(run) > 0.0 && self.call_of(run).kind == Kind::Plain;
            run.space == space && (run.value().is_some() || is_remembered)
        };
        let results = self.runs_of(id).filter(|(_, run)| leaves_result(run));
        let (serial, run) = results.max_by_key(|(_, run)| run.ended.map(|it| it.tick))?;
        let call = self.call_of(run);
        let mut events = self.events_between(call.busy_since, Tick::MAX);
        let is_disturbed = events.any(|event| self.disturbs(event, serial));
        // These end entries, so a write that overlaps one may give way to it, whatever its id.
        let is_rival = |other: &Run| {
            let ends_entries = match self.call_of(other).kind {
                Kind::Put | Kind::Reload => true,
                Kind::Plain => self.rules.grace() > 0.0,
                Kind::Uncached => false,
            };
            ends_entries && other.call != run.call && !other.ended_before(call.busy_since)
        };
        let has_rival = call.kind == Kind::Put && self.runs.iter().any(is_rival);
        if !self.is_roomy || is_disturbed || has_rival || self.rules.ttl_of(run) == 0.0 {
            return None;
        }
        if run.value().is_none() {
            // An old value that answers for the error may end before `error_ttl` does.
            let just_after = run.ended?.hour + 0.01;
            let fresh_until =
                if self.rules.grace() > 0.0 { just_after } else { self.rules.expiry(run).0 };
            return (!self.is_overlapped(serial)).then_some(Held { fresh_until, is_value: false });
        }
        let mut fresh_until = self.rules.expiry(run).0;
        for (_, other) in self.neighbours(serial) {
            if self.spoils(other, run) {
                return None;
            }
            if other.space == space && other.value().is_some() {
                fresh_until = fresh_until.min(self.rules.expiry(other).0);
            }
        }
        (!self.may_have_lost_late(run)).then_some(Held { fresh_until, is_value: true })
    }

    /// Whether a call that finds `held` gets its answer without waiting for a run.
    pub fn must_hit(&self, call: &Call, held: Option<Held>) -> bool {
        let Some(held) = held.filter(|_| call.kind == Kind::Plain) else { return false };
        let window = if held.is_value { self.rules.stale_while_revalidate } else { 0.0 };
        call.began.hour < held.fresh_until + window
    }

    /// For a call that found `held` when it began, and has now got the error of `failed`.
    pub fn check_fallback(
        &self,
        call: CallId,
        held: Option<Held>,
        failed: Serial,
        hour: f64,
    ) -> Result<(), String> {
        let call = &self.calls[call];
        let run = &self.runs[failed];
        let Some(held) = held.filter(|held| held.is_value && call.kind == Kind::Plain) else {
            return Ok(());
        };
        let is_harmless = |(_, other): (Serial, &Run)| {
            other.ended_before(call.began.tick)
                || self.call_of(other).kind != Kind::Put
                    && (other.ending.is_none() || self.rules.falls_back(other))
        };
        let is_change = |event| matches!(event, Event::Invalidated(..) | Event::Revised);
        let had_old_value = hour < held.fresh_until + self.rules.stale_if_error
            && self.runs_of(run.id).all(is_harmless)
            && !self.events_between(call.began.tick, Tick::MAX).any(is_change);
        match had_old_value && self.rules.stale_if_error > 0.0 {
            true => Err("an error, though `stale_if_error` had an old value".to_owned()),
            false => Ok(()),
        }
    }

    /// For a run that is beginning: no other run could have served its caller.
    pub fn check_run_is_needed(&self, run: &Run) -> Result<(), String> {
        let call = self.call_of(run);
        if matches!(call.kind, Kind::Put | Kind::Uncached) || !self.is_roomy {
            return Ok(());
        }
        let is_repeat = |other: &Run| other.call == run.call && other.id == run.id;
        if self.runs.iter().any(is_repeat) {
            return Err("one call ran the method twice for one id".to_owned());
        }
        if self.rules.never_waits || !self.is_calm_since(call.busy_since) {
            return Ok(());
        }
        let could_serve = |(_, other): &(Serial, &Run)| {
            let theirs = self.call_of(other);
            // A detached run begins some time after its caller has decided on it.
            let is_decided_earlier = theirs.began.tick < call.began.tick;
            let is_running = other.ended.is_none();
            let serves = match (call.kind, theirs.kind) {
                (Kind::Reload, Kind::Reload) => {
                    let was_awaited = |(_, first): (Serial, &Run)| {
                        first.began < theirs.began.tick
                            && !first.ended_before(call.began.tick)
                            && self.call_of(first).kind == Kind::Reload
                            && first.space == run.space
                    };
                    let waited_too = is_decided_earlier
                        && other.began > call.began.tick
                        && self.runs_of(run.id).any(was_awaited);
                    is_running || waited_too && !self.rules.is_detached
                }
                (Kind::Reload, _) => false,
                (_, Kind::Reload) => is_running && is_decided_earlier,
                _ => !other.ended_before(call.began.tick),
            };
            other.space == run.space && serves
        };
        match self.runs_of(run.id).find(could_serve) {
            Some((serial, _)) => Err(format!("a needless run beside run {serial}")),
            None => Ok(()),
        }
    }

    /// Whether nothing has happened since `tick` but calls whose runs, if any, were stored.
    pub fn is_calm_since(&self, tick: Tick) -> bool {
        let has_derived =
            self.runs.iter().any(|it| it.space == Space::Derived && !it.ended_before(tick));
        let is_calm = |run: &Run| {
            let call = self.call_of(run);
            let is_stored = run.value().is_some() && self.rules.ttl_of(run) > 0.0;
            let is_foreign_reload = call.kind == Kind::Reload && has_derived;
            let is_plain = call.kind != Kind::Put && !is_foreign_reload;
            run.ended_before(tick) || is_plain && (run.ended.is_none() || is_stored)
        };
        self.events_between(tick, Tick::MAX).next().is_none() && self.runs.iter().all(is_calm)
    }
}
