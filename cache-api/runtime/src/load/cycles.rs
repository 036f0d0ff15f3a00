//! Finds waits that could never end, because the load waited for is itself waiting for us.
//!
//! A load goes by its entry's address, which is unique while a loader or a waiter holds the entry.

use std::cell::RefCell;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::sys::sync::{Mutex, OnceLock, thread_local};

thread_local! {
    /// The loads whose code is on this thread's stack.
    static RUNNING: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
    static BUNDLES: RefCell<Vec<Arc<Bundle>>> = const { RefCell::new(Vec::new()) };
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

/// The loads of a batch, which all wait for one run of the method. It stands for them as one load,
/// so that neither a poll nor a wait inside that run costs time in proportion to the batch.
pub(crate) struct Bundle {
    loads: Vec<usize>,
    /// Made when the run first waits for a load, since no cycle can pass through it before.
    waiting: OnceLock<Waiting>,
}

/// Marks this thread as running a bundle. It must not be held across an `await`.
pub(crate) struct InBundle(());

impl Bundle {
    pub(crate) fn new(loads: Vec<usize>) -> Arc<Self> {
        Arc::new(Self { loads, waiting: OnceLock::new() })
    }

    pub(crate) fn enter(self: &Arc<Self>) -> Option<InBundle> {
        BUNDLES.try_with(|bundles| bundles.borrow_mut().push(Arc::clone(self))).ok().map(InBundle)
    }

    /// Returns the number by which it goes among the waits.
    fn record(self: &Arc<Self>) -> usize {
        let address = Arc::as_ptr(self).addr();
        if !self.loads.is_empty() {
            self.waiting.get_or_init(|| WAITS.lock().record(self.loads.clone(), address));
        }
        address
    }
}

impl Drop for InBundle {
    fn drop(&mut self) {
        let _bundle = BUNDLES.with(|bundles| bundles.borrow_mut().pop());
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
        let mut holders = RUNNING.try_with(|running| running.borrow().clone()).unwrap_or_default();
        let bundles = BUNDLES.try_with(|bundles| bundles.borrow().clone()).unwrap_or_default();
        holders.extend(bundles.iter().map(Bundle::record));
        if holders.is_empty() {
            return Some(Self { holders, target });
        }
        let mut waits = WAITS.lock();
        let is_cycle = holders.contains(&target) || waits.reaches(target, &holders);
        (!is_cycle).then(|| waits.record(holders, target))
    }
}

impl Waits {
    fn record(&mut self, holders: Vec<usize>, target: usize) -> Waiting {
        holders.iter().for_each(|&it| *self.pairs.entry((it, target)).or_default() += 1);
        *self.awaited.entry(target).or_default() += 1;
        Waiting { holders, target }
    }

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
