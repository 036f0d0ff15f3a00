//! Finds the circles in a graph of imports.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// Who imports from whom, with one example for each pair.
#[derive(Default)]
pub struct Graph(BTreeMap<String, BTreeMap<String, String>>);

impl Graph {
    pub fn add(&mut self, from: &str, to: &str, example: String) {
        if from != to {
            self.0.entry(from.to_owned()).or_default().entry(to.to_owned()).or_insert(example);
        }
    }

    /// The shortest circle through each node that is on one, with a line for each import.
    pub fn circles(&self) -> Vec<String> {
        let circles: BTreeSet<_> =
            self.0.keys().filter_map(|it| self.shortest_circle(it)).collect();
        circles.iter().map(|circle| self.describe(circle)).collect()
    }

    /// It starts at its least node, so that one circle found from two nodes is equal.
    fn shortest_circle<'a>(&'a self, start: &'a str) -> Option<Vec<&'a str>> {
        let mut seen = BTreeSet::new();
        let mut walks = VecDeque::from([vec![start]]);
        while let Some(mut walk) = walks.pop_front() {
            let Some(imports) = self.0.get(*walk.last()?) else { continue };
            if imports.contains_key(start) {
                let least = (0..walk.len()).min_by_key(|&index| walk[index])?;
                walk.rotate_left(least);
                return Some(walk);
            }
            for next in imports.keys() {
                if seen.insert(next) {
                    walks.push_back([&walk[..], &[next.as_str()]].concat());
                }
            }
        }
        None
    }

    fn describe(&self, circle: &[&str]) -> String {
        let steps = circle.iter().zip(circle.iter().cycle().skip(1));
        steps.map(|(from, to)| format!("\n    {from} -> {to} ({})", self.0[*from][*to])).collect()
    }
}
