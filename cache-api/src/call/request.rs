//! A call that missed L0 and L1, up to the moment it has an answer or must run the method.

use std::sync::Arc;
use std::time::Instant;

use super::remote::{Codec, Remote};
use super::terms::Terms;
use crate::cache::{Cache, Handle, Slot};
use crate::clock::Moment;
use crate::error::EngineError;
use crate::flight::{Flight, FlightId, Loader, Patience, Role, Running, Start, Waited};
use crate::key::CallKey;
use crate::method::Method;
use crate::mode::Mode;
use crate::observe::{Level, Outcome, Report, Reporter};
use crate::rule::{Basis, Rule, Witness};

/// A call while generated code is still describing it.
pub(super) struct Question {
    pub(super) cache: Cache,
    pub(super) method: &'static Method,
    pub(super) key: Result<CallKey, EngineError>,
    pub(super) terms: Terms,
    pub(super) codec: Option<Codec>,
}

impl Question {
    pub(super) fn new(
        cache: &Cache,
        method: &'static Method,
        key: Result<CallKey, EngineError>,
    ) -> Self {
        let encoded = cache.0.store_of(method).map(|_| Default::default());
        let terms = Terms { encoded, ..Terms::default() };
        Self { cache: cache.clone(), method, key, terms, codec: None }
    }

    pub(super) fn duplicate(&self) -> Self {
        let (cache, key, terms) = (self.cache.clone(), self.key.clone(), self.terms.duplicate());
        Self { cache, key, terms, ..*self }
    }

    /// Fails, with the report handed back, if an argument could not be encoded.
    pub(super) fn into_request(
        self,
        report: Account,
    ) -> Result<Box<Request>, Box<(EngineError, Account)>> {
        let Terms { witness, tags, encoded, problem } = self.terms;
        let key = match problem.map_or(self.key, Err) {
            Ok(key) => key,
            Err(problem) => return Err(Box::new((problem, report))),
        };
        let remote = self.cache.0.store_of(self.method).zip(encoded).zip(self.codec).map(
            |((store, encoded), codec)| Remote::new(store, self.method, &encoded, &tags, codec),
        );
        Ok(Box::new(Request {
            loader: None,
            cache: self.cache,
            key,
            witness,
            tags,
            remote,
            stale: None,
            epoch: 0,
            is_refresh: false,
            report,
        }))
    }
}

pub(super) type Account = Report<Arc<Reporter>>;

pub(super) struct Request {
    /// Dropped before `report`, so that an observer never runs inside a load.
    pub(super) loader: Option<Loader>,
    pub(super) cache: Cache,
    pub(super) key: CallKey,
    witness: Witness,
    tags: Vec<String>,
    pub(super) remote: Option<Box<Remote>>,
    /// An expired rule that a `stale_*` option may still use.
    pub(super) stale: Option<Arc<Rule>>,
    /// The flights' epoch before the last look.
    epoch: u64,
    pub(super) is_refresh: bool,
    pub(super) report: Account,
}

pub(super) enum Step {
    Answer(Arc<Rule>),
    Load,
    /// Answer with this stale rule; the request leads its refresh.
    Refresh(Arc<Rule>),
}

/// What a new leader finds when it makes sure that a load is needed.
pub(super) enum Lead {
    Load,
    Filled(Arc<Rule>),
    /// Another process has stored the entry, or is refreshing it.
    LookAgain,
}

/// A store that keeps changing under a caller must not keep it from running the method.
const MOST_LOOKS_AGAIN: u32 = 3;

impl Request {
    pub(super) fn handle(&self) -> &Handle {
        &self.cache.0
    }

    pub(super) fn slot(&self) -> &Slot {
        self.cache.0.space.slot(self.key.method())
    }

    pub(super) fn now(&self) -> Moment {
        self.handle().profile.timeline.now()
    }

    pub(super) fn flight_id(&self) -> Option<FlightId> {
        self.loader.as_ref().map(|loader| loader.flight().id())
    }

    pub(super) fn conclude(&mut self, outcome: Outcome) {
        self.report.outcome = Some(match outcome {
            _ if !self.is_refresh => outcome,
            Outcome::Miss => Outcome::Refreshed,
            _ => Outcome::RefreshFailed,
        });
    }

    fn answer(&mut self, rule: Arc<Rule>, outcome: Outcome) -> Step {
        self.loader = None;
        self.conclude(outcome);
        Step::Answer(rule)
    }

    pub(super) fn take_basis(&mut self) -> Basis {
        let space = &self.cache.0.space;
        let mut tags: Vec<_> = self.tags.iter().map(|tag| space.tags.acquire(tag)).collect();
        tags.extend(self.remote.iter().map(|remote| space.store_keys.acquire(&remote.key_text())));
        let basis = Basis::new(self.slot().table.sequence(), tags, self.witness.clone());
        if let Some(remote) = &mut self.remote {
            remote.note_link();
        }
        basis
    }

    pub(super) async fn begin(&mut self, mode: Mode) -> Step {
        let mut patience = Patience::new(self.handle().profile.max_wait);
        let (mut doubted, mut looks_again) = (None, 0);
        loop {
            let basis = self.take_basis();
            if let Some((rule, level)) = self.look(mode, &basis).await {
                return self.answer(rule, Outcome::Hit(level));
            }
            let start = Start { real: Instant::now(), clock: self.now() };
            if let Some(held) =
                self.stale_until(start.clock, |rule| rule.head.lifetime.held_until())
            {
                return self.answer(held, Outcome::Stale);
            }
            let window = self.slot().revalidation_window;
            let revalidated =
                self.stale_until(start.clock, |rule| rule.head.lifetime.expires.after(window));
            let loader = match (self.enter(&basis, start), revalidated) {
                (Role::Load(loader), None) => loader,
                (Role::Load(loader), Some(stale)) => {
                    self.loader = Some(loader);
                    return Step::Refresh(stale);
                }
                (Role::Wait(_), Some(stale)) => return self.answer(stale, Outcome::Stale),
                (Role::Wait(flight), None) if self.doubts(&flight, &mut doubted) => continue,
                (Role::Wait(flight), None) => match self.wait(mode, &flight, &mut patience).await {
                    Waited::Served(rule) => return self.answer(rule, Outcome::Joined),
                    Waited::Relieve(loader) => loader,
                    Waited::Cycle => return Step::Load,
                    Waited::Abandoned => continue,
                    Waited::Failed => match self.fallback(Some(&flight)) {
                        Some(stale) => return self.answer(stale, Outcome::Stale),
                        None => continue,
                    },
                },
            };
            self.loader = Some(loader);
            let insist = patience.is_spent() || looks_again == MOST_LOOKS_AGAIN;
            match Running::during(self.flight_id(), self.lead(mode, insist)).await {
                Lead::Load => return Step::Load,
                Lead::Filled(rule) => return self.answer(rule, Outcome::Hit(Level::L2)),
                Lead::LookAgain => (self.loader, looks_again) = (None, looks_again + 1),
            }
        }
    }

    /// Returns a fresh rule, or notes a stale one.
    pub(super) async fn look(&mut self, mode: Mode, basis: &Basis) -> Option<(Arc<Rule>, Level)> {
        self.epoch = self.slot().flights.epoch(&self.key);
        self.stale = None;
        let is_fresh = |request: &Self, rule: &Rule| {
            request.handle().profile.timeline.is_before(rule.head.lifetime.fresh_until())
        };
        let mut found = self.look_in_memory(basis);
        if self.remote.is_some() && !found.as_ref().is_some_and(|(rule, _)| is_fresh(self, rule)) {
            found = Box::pin(self.read_store(mode, basis)).await.map(|rule| (rule, Level::L2));
        }
        let (rule, level) = found?;
        if is_fresh(self, &rule) {
            return Some((rule, level));
        }
        self.stale = Some(rule).filter(|rule| !rule.is_error);
        None
    }

    fn look_in_memory(&mut self, basis: &Basis) -> Option<(Arc<Rule>, Level)> {
        let handle = &*self.cache.0;
        let table = &handle.space.slot(self.key.method()).table;
        let found = if !handle.keeps(self.key.method()) {
            None
        } else if handle.profile.memory.call_sites.is_some() {
            // L1 lists all that such an engine holds.
            table.find(self.key.hash(), &|rule| rule.head.key == self.key).zip(Some(Level::L1))
        } else {
            let found = handle.profile.memory.get(&self.key);
            found.map_err(|error| self.report.fault(error)).ok().flatten().zip(Some(Level::L2))
        };
        found.filter(|(rule, _)| {
            rule.holds(table.sequence()) && rule.head.basis.has_same_witness(basis)
        })
    }

    fn stale_until(&self, now: Moment, end: impl Fn(&Rule) -> Moment) -> Option<Arc<Rule>> {
        let stale = self.stale.as_ref()?;
        (now < end(stale) && stale.holds(self.slot().table.sequence())).then(|| Arc::clone(stale))
    }

    /// The stale rule to answer with, now that a load in `flight` has failed.
    pub(super) fn fallback(&self, flight: Option<&Flight>) -> Option<Arc<Rule>> {
        self.stale.as_ref().filter(|_| !flight.is_some_and(Flight::is_void))?;
        let grace = self.slot().table.grace();
        self.stale_until(self.now(), |rule| rule.head.lifetime.expires.after(grace))
    }

    fn enter(&self, basis: &Basis, start: Start) -> Role {
        let Slot { table, flights, .. } = self.slot();
        let role = flights.enter(&self.key, basis, start, |theirs, result| {
            let sequence = table.sequence();
            // A result that is still being stored is as good as a hit, and no better.
            let is_current = |rule: &Rule| {
                let lifetime = rule.head.lifetime;
                rule.holds(sequence) && start.clock < lifetime.expires.max(lifetime.held_until())
            };
            theirs.holds(sequence)
                && theirs.has_same_witness(basis)
                && result.is_none_or(is_current)
        });
        if let Role::Load(loader) = &role
            && self.handle().space.group.underway.covers(&self.key, &self.tags)
        {
            loader.void();
        }
        role
    }

    /// Starts a load that no other can join ahead of, for `set`.
    pub(super) fn take_over(&mut self) {
        let basis = self.take_basis();
        let start = Start { real: Instant::now(), clock: self.now() };
        if let Role::Load(loader) =
            self.slot().flights.enter(&self.key, &basis, start, |_, _| false)
        {
            self.loader = Some(loader);
        }
    }

    async fn wait(&self, mode: Mode, flight: &Arc<Flight>, patience: &mut Patience) -> Waited {
        let timeline = &self.handle().profile.timeline;
        Box::pin(self.slot().flights.wait(mode, Arc::clone(flight), timeline, patience)).await
    }

    /// With `insist`, the answer is never [`Lead::LookAgain`].
    pub(super) async fn lead(&mut self, mode: Mode, insist: bool) -> Lead {
        let outdated = if self.remote.is_some() {
            if !Box::pin(self.claim(mode, insist)).await {
                return Lead::LookAgain;
            }
            // Another process may have invalidated it between the read and the claim.
            self.stale.is_some()
        } else {
            self.slot().flights.epoch(&self.key) != self.epoch
        };
        if outdated {
            let basis = self.take_basis();
            if let Some((rule, _)) = self.look(mode, &basis).await {
                return Lead::Filled(rule);
            }
        }
        Lead::Load
    }
}
