//! Many keys pass through each subject, and few may stay alive.

use crate::engines::Setup;
use crate::history::{History, Trial};
use crate::ledger::Space;
use crate::search::{describe, trials};
use crate::step::{Change, Ending, Route, Start, Step, Switch, Target, ValueTraits};

const KEYS: u32 = 100;

fn call(route: Route, id: u32) -> [Step; 2] {
    let ending = Some(Ending::Value(ValueTraits::default()));
    let start = Start { route, ids: vec![id], switch: Switch::Neither, ending, meanwhile: None };
    [Step::Start(start), Step::Drain]
}

fn alive_after(trial: Trial<'_>, steps: impl Fn(u32) -> Vec<Step>) -> usize {
    let mut history = History::new(trial);
    (0..KEYS).flat_map(steps).for_each(|step| history.take(&step).unwrap());
    history.backend().keys.copies().max(history.backend().values.copies())
}

pub fn check_capacity(setup: &Setup) {
    let capacity = setup.capacity.expect("an engine that evicts");
    for (combination, trial) in trials(setup) {
        let route =
            |id| if id % 3 == 0 { Route::Write(Space::Main) } else { Route::Direct(Space::Main) };
        let alive = alive_after(trial, |id| call(route(id), id).into());
        assert!(alive <= capacity + 1, "{}: {alive} are alive", describe(combination));
    }
}

/// An entry that was ended by what it read must leave, though the engine has room for it.
pub fn check_ended(setup: &Setup) {
    for (combination, trial) in trials(setup) {
        let target =
            |id| if trial.rules.is_tracked { Target::Price(id) } else { Target::Entry(id) };
        let end = |id| Step::Change(Change::Invalidate(Space::Main, target(id)));
        let alive =
            alive_after(trial, |id| call(Route::Reader, id).into_iter().chain([end(id)]).collect());
        assert!(alive <= KEYS as usize / 10, "{}: {alive} are alive", describe(combination));
    }
}
