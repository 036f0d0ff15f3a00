//! Tries histories on every subject, and shortens one that fails.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::{Duration, Instant};

use crate::engines::Setup;
use crate::history::{History, Trial};
use crate::options::Combination;
use crate::step::{Dice, Step};
use crate::subject::{ALL, Flavour};

const STEPS: usize = 120;
/// How long the search goes on once it has failed. A history that hangs is slow to shorten.
const AFTER_FAILURE: Duration = Duration::from_secs(60);

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

pub fn describe(combination: Combination) -> String {
    combination.rows().map(|row| row.name).collect::<Vec<_>>().join(",")
}

/// Each subject in each of its flavours. `OPTIONS=track,reload` keeps those with these rows.
pub fn trials(setup: &Setup) -> impl Iterator<Item = (Combination, Trial<'_>)> {
    let wanted = std::env::var("OPTIONS").unwrap_or_default();
    let is_wanted = move |combination: Combination| {
        wanted.split_terminator(',').all(|name| combination.rows().any(|row| row.name == name))
    };
    ALL.iter().filter(move |(combination, _)| is_wanted(*combination)).flat_map(
        move |&(combination, open)| {
            let rules = combination.rules();
            let flavours = [Flavour::Sync, Flavour::Async].into_iter();
            let flavours = flavours.filter(move |it| *it == Flavour::Async || !rules.is_detached);
            flavours.map(move |flavour| (combination, Trial { open, rules, flavour, setup }))
        },
    )
}

/// Returns how many calls had to hit.
fn run(trial: Trial<'_>, steps: &[Step]) -> Result<usize, String> {
    let mut history = History::new(trial);
    for step in steps.iter().chain([&Step::Drain]) {
        history.take(step)?;
    }
    let required_hits = history.backend().ledger().required_hits;
    match trial.setup.frees_entries.then(|| history.clear()) {
        None | Some((0, 0)) => Ok(required_hits),
        Some(alive) => Err(format!("{alive:?} keys and values outlived `purge`")),
    }
}

/// Two problems are of one kind if they differ only in their numbers.
fn kind_of(problem: &str) -> String {
    problem.replace(char::is_numeric, "")
}

/// Leaves out every step without which the history still fails in the same way, until `deadline`.
fn shorten(trial: Trial<'_>, steps: &mut Vec<Step>, problem: &mut String, deadline: Instant) {
    let mut length = usize::MAX;
    while steps.len() < length {
        length = steps.len();
        for index in (0..length).rev().take_while(|_| Instant::now() < deadline) {
            let left_out = steps.remove(index);
            match run(trial, steps) {
                Err(found) if kind_of(&found) == kind_of(problem) => *problem = found,
                _ => steps.insert(index, left_out),
            }
        }
    }
}

/// Runs `histories` histories for every hundred trials. A failure shows one history of each kind.
pub fn check(histories: u64, setup: &Setup) {
    let first_seed = setting("SEED", 0) << 40;
    let histories = histories * setting("HISTORIES", 1);
    let mut failures = BTreeMap::new();
    let mut deadline = None;
    let mut required_hits = 0;
    for (place, (combination, trial)) in (0..).zip(trials(setup)) {
        for number in place * histories / 100..(place + 1) * histories / 100 {
            if deadline.is_some_and(|deadline| Instant::now() > deadline) {
                break;
            }
            let seed = first_seed + number;
            let mut steps = Dice::new(seed, trial.rules, trial.flavour).history(STEPS);
            let mut problem = match run(trial, &steps) {
                Ok(hits) => {
                    required_hits += hits;
                    continue;
                }
                Err(problem) => problem,
            };
            let deadline = *deadline.get_or_insert_with(|| Instant::now() + AFTER_FAILURE);
            failures.entry(kind_of(&problem)).or_insert_with(|| {
                shorten(trial, &mut steps, &mut problem, deadline);
                let options = describe(combination);
                let mut text = format!("{:?} {options}, seed {seed}: {problem}\n", trial.flavour);
                steps.iter().for_each(|step| writeln!(text, "    {step:?}").unwrap());
                text
            });
        }
    }
    let report: String = failures.into_values().collect();
    assert!(report.is_empty(), "the model found:\n{report}");
    assert!(required_hits > 0 || setup.capacity.is_some(), "no call had to hit");
}
