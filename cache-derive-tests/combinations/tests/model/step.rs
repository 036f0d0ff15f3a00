//! The steps of a history, and how often each is drawn. A step means something in any state, so a
//! failing history can be shortened by leaving steps out.

use fastrand::Rng;
use serde::{Deserialize, Serialize};

use crate::ledger::Space;
use crate::options::Rules;
use crate::subject::Flavour;

pub const IDS: u32 = 3;

/// What the options find in a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ValueTraits {
    pub is_refused: bool,
    pub hours: Option<u32>,
    pub label: u8,
}

/// What the options find in an error.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FailureTraits {
    pub is_lasting: bool,
    pub allows_stale: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Value(ValueTraits),
    Failure(FailureTraits),
}

/// What an invalidation names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    All,
    Method,
    Entry(u32),
    /// The tag that `tags` gives an id.
    IdTag(u32),
    /// A tag that `tags_from` finds in a value.
    Label(u8),
    /// An entry of the other proxy that each run reads.
    Price(u32),
    /// The method that a run calls on `self`.
    Part,
}

/// What may happen between calls, or in the middle of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    Hours(u32),
    Revise,
    Invalidate(Space, Target),
    Set(Space, u32, ValueTraits),
    Enable(bool),
    Purge,
}

/// The way by which a call reaches the subject.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    Direct(Space),
    /// Through a tracked method of another proxy.
    Reader,
    /// It is a write with `#[updates]`.
    Write(Space),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Switch {
    Neither,
    Reload,
    Bypass,
}

#[derive(Clone, Debug)]
pub struct Start {
    pub route: Route,
    pub ids: Vec<u32>,
    pub switch: Switch,
    pub ending: Option<Ending>,
    pub meanwhile: Option<Change>,
}

/// A number picks among the pending runs or tasks, and wraps around.
#[derive(Clone, Debug)]
pub enum Step {
    Start(Start),
    /// Lets a run end when it is next polled.
    Release(usize, Ending),
    Poll(usize),
    Cancel(usize),
    /// Polls every task until none can go on.
    Settle,
    /// Lets every run succeed, and polls until no task is left.
    Drain,
    Peek(Space, u32),
    Change(Change),
}

/// Draws steps that stay with one id for a while, so that they meet.
pub struct Dice {
    rng: Rng,
    rules: Rules,
    flavour: Flavour,
    id: u32,
}

impl Dice {
    pub fn new(seed: u64, rules: Rules, flavour: Flavour) -> Self {
        Self { rng: Rng::with_seed(seed), rules, flavour, id: 0 }
    }

    pub fn history(&mut self, length: usize) -> Vec<Step> {
        let mut steps = Vec::new();
        while steps.len() < length {
            let step = self.step();
            let settles = matches!(step, Step::Release(..) | Step::Cancel(_)) && self.chance(70);
            steps.push(step);
            steps.extend(settles.then_some(Step::Settle));
        }
        steps
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn id(&mut self) -> u32 {
        if self.chance(8) {
            self.id = self.rng.u32(..IDS);
        }
        self.id
    }

    fn space(&mut self) -> Space {
        if self.chance(12) { Space::Derived } else { Space::Main }
    }

    fn value(&mut self) -> ValueTraits {
        let is_refused = self.chance(25);
        let hours = self.pick(&[None, None, Some(0), Some(1), Some(6)]);
        ValueTraits { is_refused, hours, label: self.rng.u8(..2) }
    }

    fn ending(&mut self) -> Ending {
        if self.chance(65) {
            return Ending::Value(self.value());
        }
        let is_lasting = self.chance(60);
        Ending::Failure(FailureTraits { is_lasting, allows_stale: self.chance(70) })
    }

    fn target(&mut self) -> Target {
        let id = if self.chance(80) { self.id() } else { self.rng.u32(..IDS) };
        let mut targets = vec![Target::All, Target::Method, Target::Entry(id), Target::Entry(id)];
        if self.rules.has_tags {
            targets.extend([Target::IdTag(id); 3]);
        }
        if self.rules.has_tags_from {
            targets.extend([Target::Label(self.rng.u8(..2)); 5]);
        }
        if self.rules.is_tracked {
            targets.extend([Target::Price(id), Target::Price(id), Target::Price(id), Target::Part]);
        }
        self.pick(&targets)
    }

    fn change(&mut self) -> Change {
        match self.rng.u8(..40) {
            0..20 => Change::Hours(self.pick(&[1, 1, 2, 2, 3, 4, 4, 5])),
            20..23 if self.rules.has_depends_on => Change::Revise,
            20..32 => Change::Invalidate(self.space(), self.target()),
            32..35 => Change::Set(self.space(), self.id(), self.value()),
            35..39 => Change::Enable(self.chance(75)),
            _ => Change::Purge,
        }
    }

    fn start(&mut self) -> Start {
        let route = match self.rng.u8(..100) {
            0..68 => Route::Direct(self.space()),
            68..92 => Route::Reader,
            _ => Route::Write(self.space()),
        };
        let mut ids = vec![self.id()];
        while self.rules.is_batched && matches!(route, Route::Direct(_)) && self.chance(55) {
            ids.insert(self.rng.usize(..=ids.len()), self.rng.u32(..IDS));
        }
        let switch = match self.rng.u8(..100) {
            0..35 if self.rules.has_reload => Switch::Reload,
            80.. if self.rules.has_bypass => Switch::Bypass,
            _ => Switch::Neither,
        };
        let stays_pending = self.flavour == Flavour::Async && self.chance(55);
        let ending = (!stays_pending).then(|| self.ending());
        let meanwhile = self.chance(15).then(|| self.change());
        // If the clock moved while a thread waits for its own load, two answers would race.
        let races = self.flavour == Flavour::Sync && self.rules.stale_if_slow.is_some();
        let meanwhile = meanwhile.filter(|it| !(races && matches!(it, Change::Hours(_))));
        Start { route, ids, switch, ending, meanwhile }
    }

    fn step(&mut self) -> Step {
        let steps = if self.flavour == Flavour::Async { 100 } else { 68 };
        match self.rng.u8(..steps) {
            0..45 => Step::Start(self.start()),
            45..48 => Step::Peek(self.space(), self.id()),
            48..68 => Step::Change(self.change()),
            68..84 => Step::Release(self.rng.usize(..8), self.ending()),
            84..87 => Step::Poll(self.rng.usize(..8)),
            87..90 => Step::Cancel(self.rng.usize(..8)),
            90..93 => Step::Settle,
            _ => Step::Drain,
        }
    }
}
