//! Finds waits that could never end, because the load waited for is itself waiting for us.
//!
//! A load goes by its entry's address, which is unique while a loader or a waiter holds the entry.

use std::cell::RefCell;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use crate::sync::{Mutex, thread_local};

thread_local! {
    /// The loads whose code is on this thread's stack.
    static RUNNING: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

/// Only callers inside a load come here.
static WAITS: Mutex<Waits> = Mutex::new(Waits { pairs: BTreeMap::new(), awaited: BTreeMap::new() });

/// Each with the number of callers behind it.
struct Waits {
    /// A load, and one that it waits for.
    pairs: BTreeMap<(usize, usize), usize>,
    awaited: BTreeMap<usize, usize>,
}

/// Marks this thread as running a load. It must not be held across an `await`.
pub(crate) struct Running(());

impl Running {
    #[inline]
    pub(crate) fn enter(load: usize) -> Option<Self> {
        RUNNING.try_with(|running| running.borrow_mut().push(load)).ok().map(Self)
    }
}

impl Drop for Running {
    #[inline]
    fn drop(&mut self) {
        RUNNING.with(|running| running.borrow_mut().pop());
    }
}

/// Records that the loads on this thread's stack wait for another.
pub(crate) struct Waiting {
    holders: Vec<usize>,
    target: usize,
}

impl Waiting {
    /// `None` if the wait would close a cycle. Re-entering a key is the shortest one.
    pub(crate) fn begin(target: usize) -> Option<Self> {
        let holders = RUNNING.try_with(|running| running.borrow().clone()).unwrap_or_default();
        if !holders.is_empty() {
            let mut waits = WAITS.lock();
            if holders.contains(&target) || waits.reaches(target, &holders) {
                return None;
            }
            holders.iter().for_each(|&it| *waits.pairs.entry((it, target)).or_default() += 1);
            *waits.awaited.entry(target).or_default() += 1;
        }
        Some(Self { holders, target })
    }
}

impl Waits {
    fn reaches(&self, start: usize, goals: &[usize]) -> bool {
        // Spares the walk down a long chain of waits that grows at its head.
        let goals: BTreeSet<_> = goals.iter().filter(|it| self.awaited.contains_key(it)).collect();
        let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
        while let Some(load) = pending.pop().filter(|_| !goals.is_empty()) {
            if goals.contains(&load) {
                return true;
            }
            let targets = self.pairs.range((load, 0)..=(load, usize::MAX)).map(|it| it.0.1);
            pending.extend(targets.filter(|&target| seen.insert(target)));
        }
        false
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        if !self.holders.is_empty() {
            let mut waits = WAITS.lock();
            self.holders.iter().for_each(|&it| count_down(&mut waits.pairs, (it, self.target)));
            count_down(&mut waits.awaited, self.target);
        }
    }
}

fn count_down<K: Ord>(counts: &mut BTreeMap<K, usize>, key: K) {
    if let Entry::Occupied(mut count) = counts.entry(key) {
        *count.get_mut() -= 1;
        if *count.get() == 0 {
            count.remove();
        }
    }
}
