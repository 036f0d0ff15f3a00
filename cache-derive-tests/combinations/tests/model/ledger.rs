//! The facts of a history: calls, runs and changes, in the order in which they happened.

use crate::options::Rules;
use crate::step::{Change, Ending, Route, Switch, Target, ValueTraits};

/// Counts the facts, so that any two can be put in order.
pub type Tick = u64;
/// A place in [`Ledger::runs`].
pub type Serial = usize;
/// A place in [`Ledger::calls`].
pub type CallId = usize;

/// The proxy, or one derived from it. The two share invalidations and no entries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Space {
    Main,
    Derived,
}

/// A tick, and the hour that the clock showed.
#[derive(Clone, Copy, Debug)]
pub struct Time {
    pub tick: Tick,
    pub hour: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Plain,
    Reload,
    /// It has `bypass`, or the cache is off.
    Uncached,
    /// It is a `set`, or a write with `#[updates]`.
    Put,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub kind: Kind,
    pub began: Time,
    pub revision: u32,
    /// When the history last had no task pending. Nothing earlier can have met this call.
    pub busy_since: Tick,
}

/// One id's part in one run of the method, or a value that was set.
#[derive(Clone, Debug)]
pub struct Run {
    pub call: CallId,
    pub space: Space,
    pub id: u32,
    pub began: Tick,
    /// How a pending run is to end.
    pub release: Option<Ending>,
    pub ended: Option<Time>,
    /// `None` while it runs, and if it was cancelled.
    pub ending: Option<Ending>,
    /// When a caller first got its value.
    pub first_given: Option<Tick>,
    /// The hours at which it may have been used, for `idle`.
    pub uses: Vec<f64>,
    /// Whether it was given to `set`, so that no run read anything for it.
    pub is_set: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// With the put that made the invalidation, if one did.
    Invalidated(Target, Option<Serial>),
    Revised,
    ClockMoved,
    Switched,
    Cancelled,
}

#[derive(Default)]
pub struct Ledger {
    pub rules: Rules,
    /// Whether the engine keeps every entry, so that some calls must hit.
    pub is_roomy: bool,
    pub calls: Vec<Call>,
    pub runs: Vec<Run>,
    pub events: Vec<(Tick, Event)>,
    pub revision: u32,
    pub is_off: bool,
    /// The first broken promise.
    pub problem: Option<String>,
    /// How many calls had to be answered without a run.
    pub required_hits: usize,
    tick: Tick,
    hour: f64,
    busy_since: Tick,
}

impl Ledger {
    pub fn new(rules: Rules, is_roomy: bool) -> Self {
        Self { rules, is_roomy, ..Self::default() }
    }

    pub fn now(&mut self) -> Time {
        self.tick += 1;
        Time { tick: self.tick, hour: self.hour }
    }

    pub fn report(&mut self, outcome: Result<(), String>) {
        self.problem = self.problem.take().or(outcome.err());
    }

    pub fn note(&mut self, event: Event) {
        let tick = self.now().tick;
        self.events.push((tick, event));
    }

    pub fn note_idle(&mut self) {
        self.busy_since = self.now().tick;
    }

    /// The part of a change that is no `set`.
    pub fn note_change(&mut self, change: Change) {
        match change {
            Change::Hours(hours) => {
                self.hour += f64::from(hours);
                self.note(Event::ClockMoved);
            }
            Change::Revise => {
                self.revision += 1;
                self.note(Event::Revised);
            }
            Change::Invalidate(_, target) => self.note(Event::Invalidated(target, None)),
            Change::Enable(is_on) if is_on == self.is_off => {
                self.is_off = !is_on;
                self.note(Event::Switched);
            }
            Change::Enable(_) | Change::Set(..) | Change::Purge => {}
        }
    }

    pub fn begin_call(&mut self, route: Route, switch: Switch) -> CallId {
        let kind = match (route, switch) {
            (Route::Write(_), _) => Kind::Put,
            _ if self.is_off => Kind::Uncached,
            (_, Switch::Bypass) => Kind::Uncached,
            (_, Switch::Reload) => Kind::Reload,
            (_, Switch::Neither) => Kind::Plain,
        };
        let began = self.now();
        self.calls.push(Call { kind, began, revision: self.revision, busy_since: self.busy_since });
        self.calls.len() - 1
    }

    pub fn begin_run(&mut self, call: CallId, space: Space, id: u32) -> Serial {
        let began = self.now().tick;
        let run = Run {
            call,
            space,
            id,
            began,
            release: None,
            ended: None,
            ending: None,
            first_given: None,
            uses: Vec::new(),
            is_set: false,
        };
        self.report(self.check_run_is_needed(&run));
        self.runs.push(run);
        self.runs.len() - 1
    }

    pub fn end_run(&mut self, serial: Serial, ending: Option<Ending>) {
        let ended = self.now();
        let run = &mut self.runs[serial];
        run.ended = Some(ended);
        run.ending = ending;
        let entry = Target::Entry(run.id);
        if self.calls[run.call].kind == Kind::Put {
            self.note(Event::Invalidated(entry, Some(serial)));
        }
        // A put stores nothing while the cache is off.
        if self.is_off && self.call_of(&self.runs[serial]).kind == Kind::Put {
            self.note(Event::Switched);
        }
    }

    pub fn note_set(&mut self, space: Space, id: u32, traits: ValueTraits) -> Serial {
        let call = self.begin_call(Route::Write(space), Switch::Neither);
        let serial = self.begin_run(call, space, id);
        self.runs[serial].is_set = true;
        self.end_run(serial, Some(Ending::Value(traits)));
        serial
    }

    /// A batch uses the entries that it hits, even if it then fails or is cancelled.
    pub fn note_possible_hits(&mut self, call: CallId, space: Space, ids: &[u32]) {
        let Call { kind, began, .. } = self.calls[call];
        for run in self.runs.iter_mut().filter(|run| run.space == space && ids.contains(&run.id)) {
            if kind == Kind::Plain && began.hour < self.rules.expiry(run).1 {
                run.uses.push(began.hour);
            }
        }
    }

    pub fn call_of(&self, run: &Run) -> &Call {
        &self.calls[run.call]
    }

    /// The runs for one id, in any space, that have a part in the cache.
    pub fn runs_of(&self, id: u32) -> impl Iterator<Item = (Serial, &Run)> {
        let counts = move |run: &Run| run.id == id && self.call_of(run).kind != Kind::Uncached;
        self.runs.iter().enumerate().filter(move |(_, run)| counts(run))
    }

    pub fn events_between(&self, after: Tick, before: Tick) -> impl Iterator<Item = Event> {
        let first = self.events.partition_point(|(tick, _)| *tick <= after);
        let later = self.events[first..].iter();
        later.take_while(move |(tick, _)| *tick < before).map(|(_, event)| *event)
    }
}

impl Run {
    pub fn value(&self) -> Option<ValueTraits> {
        match self.ending? {
            Ending::Value(traits) => Some(traits),
            Ending::Failure(_) => None,
        }
    }

    pub fn ended_before(&self, tick: Tick) -> bool {
        self.ended.is_some_and(|ended| ended.tick < tick)
    }
}

/// What the options make of a run's ending.
impl Rules {
    /// Zero if the result is not to be stored.
    pub fn ttl_of(&self, run: &Run) -> f64 {
        match run.ending {
            None => 0.0,
            Some(Ending::Value(value)) if self.has_when && value.is_refused => 0.0,
            Some(Ending::Value(value)) => {
                value.hours.filter(|_| self.has_ttl_from).map_or(self.ttl, f64::from)
            }
            Some(Ending::Failure(error)) if self.has_error_when && !error.is_lasting => 0.0,
            Some(Ending::Failure(_)) => self.error_ttl,
        }
    }

    /// Whether the run failed with an error that an old value may answer for.
    pub fn falls_back(&self, run: &Run) -> bool {
        matches!(run.ending, Some(Ending::Failure(error)) if error.allows_stale || !self.has_stale_when)
    }

    /// Whether the run failed with an error that ends the old value.
    pub fn revokes(&self, run: &Run) -> bool {
        matches!(run.ending, Some(Ending::Failure(_))) && !self.falls_back(run)
    }

    /// How long past its TTL a value may answer.
    pub fn grace(&self) -> f64 {
        self.stale_if_error.max(self.stale_while_revalidate)
    }

    /// The earliest and the latest hour at which a run's stored result expires.
    pub fn expiry(&self, run: &Run) -> (f64, f64) {
        let ended = run.ended.map_or(0.0, |ended| ended.hour);
        let ttl = self.ttl_of(run);
        let earliest = ended + ttl * (1.0 - self.jitter);
        let Some(idle) = self.idle.filter(|_| run.value().is_some()) else {
            return (earliest, ended + ttl);
        };
        let last_use = run.uses.iter().copied().fold(ended, f64::max);
        (earliest.min(ended + idle), (ended + ttl).min(last_use + idle))
    }
}
