//! Finds waits that could never end, because the awaited load is itself waiting for the caller.
//!
//! A load goes by its entry's address, which is unique while a loader or a waiter holds the entry.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use foldhash::fast::FixedState;

use crate::sys::sorted_map::SortedMap;
use crate::sys::sync::{Mutex, OnceLock, thread_local};

thread_local! {
    /// The loads whose code is on this thread's stack.
    static RUNNING_LOADS: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
    /// The same for batches.
    static RUNNING_SETS: RefCell<Vec<Arc<LoadSet>>> = const { RefCell::new(Vec::new()) };
}

/// A caller outside any load cannot close a cycle, and so never takes this lock.
static WAIT_GRAPH: Mutex<WaitGraph> = Mutex::new(WaitGraph {
    edges: SortedMap::new(),
    awaited: HashMap::with_hasher(FixedState::with_seed(0)),
});

/// Which loads wait for which. Each value counts the callers that wait in that way.
struct WaitGraph {
    /// The key is a load, and one that it waits for.
    edges: SortedMap<(usize, usize), usize>,
    awaited: HashMap<usize, usize, FixedState>,
}

/// Marks this thread as running a load. It must not be held across an `await`.
pub(crate) struct RunningLoad(());

impl RunningLoad {
    /// Returns `None` in a thread that is exiting.
    #[inline]
    pub(crate) fn enter(load: usize) -> Option<Self> {
        RUNNING_LOADS.try_with(|running| running.borrow_mut().push(load)).ok().map(Self)
    }
}

impl Drop for RunningLoad {
    #[inline]
    fn drop(&mut self) {
        RUNNING_LOADS.with(|running| running.borrow_mut().pop());
    }
}

/// The loads of a batch, which all wait for one run of the method. The set stands for them as one
/// load, so that neither a poll nor a wait inside that run costs time in proportion to the batch.
pub(crate) struct LoadSet {
    loads: Vec<usize>,
    /// No cycle can pass through the set before its run waits for a load, so only then is this
    /// made.
    edge: OnceLock<WaitEdge>,
}

/// Marks this thread as running a batch. It must not be held across an `await`.
pub(crate) struct RunningSet(());

impl LoadSet {
    pub(crate) fn new(loads: Vec<usize>) -> Arc<Self> {
        Arc::new(Self { loads, edge: OnceLock::new() })
    }

    pub(crate) fn enter(self: &Arc<Self>) -> Option<RunningSet> {
        RUNNING_SETS.try_with(|sets| sets.borrow_mut().push(Arc::clone(self))).ok().map(RunningSet)
    }

    /// Puts the set in the graph, and returns the number by which it goes there.
    fn record(self: &Arc<Self>) -> usize {
        let address = Arc::as_ptr(self).addr();
        if !self.loads.is_empty() {
            self.edge.get_or_init(|| WAIT_GRAPH.lock().record(self.loads.clone(), address));
        }
        address
    }
}

impl Drop for RunningSet {
    fn drop(&mut self) {
        let set = RUNNING_SETS.with(|sets| sets.borrow_mut().pop());
        drop(set);
    }
}

/// While this lives, the graph shows that some loads wait for another.
pub(crate) struct WaitEdge {
    waiting: Vec<usize>,
    awaited: usize,
}

impl WaitEdge {
    /// Records that the loads on this thread's stack wait for `awaited`. Returns `None` if that
    /// would close a cycle, as it does when a method calls itself with the same key.
    pub(crate) fn add(awaited: usize) -> Option<Self> {
        let mut waiting =
            RUNNING_LOADS.try_with(|loads| loads.borrow().clone()).unwrap_or_default();
        let sets = RUNNING_SETS.try_with(|sets| sets.borrow().clone()).unwrap_or_default();
        waiting.extend(sets.iter().map(LoadSet::record));
        if waiting.is_empty() {
            return Some(Self { waiting, awaited });
        }
        let mut graph = WAIT_GRAPH.lock();
        let is_cycle = waiting.contains(&awaited) || graph.reaches(awaited, &waiting);
        (!is_cycle).then(|| graph.record(waiting, awaited))
    }
}

impl Drop for WaitEdge {
    fn drop(&mut self) {
        if !self.waiting.is_empty() {
            WAIT_GRAPH.lock().erase(self);
        }
    }
}

impl WaitGraph {
    fn record(&mut self, waiting: Vec<usize>, awaited: usize) -> WaitEdge {
        for &load in &waiting {
            let count = self.edges.get(&(load, awaited)).copied().unwrap_or(0);
            self.edges.insert((load, awaited), count + 1);
        }
        *self.awaited.entry(awaited).or_default() += 1;
        WaitEdge { waiting, awaited }
    }

    fn erase(&mut self, edge: &WaitEdge) {
        for &load in &edge.waiting {
            let key = (load, edge.awaited);
            match self.edges.get(&key).copied() {
                Some(count @ 2..) => self.edges.insert(key, count - 1),
                _ => self.edges.remove(&key),
            };
        }
        match self.awaited.get_mut(&edge.awaited) {
            Some(count @ 2..) => *count -= 1,
            _ => _ = self.awaited.remove(&edge.awaited),
        }
        if self.awaited.is_empty() {
            self.awaited.shrink_to_fit();
        }
    }

    fn reaches(&self, start: usize, goals: &[usize]) -> bool {
        // Only a load that somebody waits for can be reached. Leaving the others out spares the
        // walk down a long chain of waits that grows at its head.
        let goals = goals.iter().copied().filter(|goal| self.awaited.contains_key(goal));
        let goals: HashSet<_, FixedState> = goals.collect();
        if goals.is_empty() {
            return false;
        }
        let mut seen = HashSet::with_hasher(FixedState::default());
        let mut pending = vec![start];
        while let Some(load) = pending.pop() {
            if goals.contains(&load) {
                return true;
            }
            let edges = self.edges.iter_from(&(load, 0)).map(|&(edge, _)| edge);
            for (_, awaited) in edges.take_while(|&(waiting, _)| waiting == load) {
                if seen.insert(awaited) {
                    pending.push(awaited);
                }
            }
        }
        false
    }
}
