//! Invalidations that have reached some of their entries, but not yet all.
//!
//! A method may build its result from other cached results. If it ran in that moment, it could
//! read one that is about to be invalidated, and keep what it made in a place already cleared.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::target::Target;
use crate::entry::Entry;
use crate::sync::{AtomicBool, AtomicU64, Mutex};

/// A watcher that more invalidations than this have passed takes itself to be hit by one.
const LONGEST_LOG: usize = 4096;

type Targets = Arc<[Target]>;

#[derive(Default)]
pub(crate) struct Underway {
    /// Lets a load skip the lock.
    any: AtomicBool,
    state: Mutex<State>,
    begun: AtomicU64,
}

#[derive(Default)]
struct State {
    invalidations: Vec<Targets>,
    /// What the writes with `#[updates]` that are running will invalidate.
    writes: Vec<Targets>,
    /// The latest of both, while anybody watches. The last has the number `begun`.
    log: VecDeque<Targets>,
    watchers: usize,
}

/// Keeps an invalidation listed.
pub(super) struct Listed {
    underway: Arc<Underway>,
    targets: Targets,
}

/// Sees every invalidation and every write-through that overlaps its life.
pub(crate) struct Watcher {
    underway: Arc<Underway>,
    earlier: Vec<Targets>,
    since: u64,
    /// Those of the write that it belongs to.
    own: Option<Targets>,
}

impl Underway {
    pub(super) fn list(self: &Arc<Self>, targets: Targets) -> Listed {
        let _forgotten;
        let mut state = self.state.lock();
        state.invalidations.push(Arc::clone(&targets));
        self.any.store(true, Ordering::SeqCst);
        _forgotten = self.log(&mut state, &targets);
        Listed { underway: Arc::clone(self), targets }
    }

    fn log(&self, state: &mut State, targets: &Targets) -> Option<Targets> {
        self.begun.fetch_add(1, Ordering::SeqCst);
        if state.watchers > 0 {
            state.log.push_back(Arc::clone(targets));
        }
        (state.log.len() > LONGEST_LOG).then(|| state.log.pop_front())?
    }

    /// With `own`, for a write that will invalidate those targets.
    pub(crate) fn watch(self: &Arc<Self>, own: Option<Targets>) -> Watcher {
        let _forgotten;
        let mut state = self.state.lock();
        let earlier = [&state.invalidations[..], &state.writes].concat();
        _forgotten = own.as_ref().map(|own| self.log(&mut state, own));
        state.writes.extend(own.clone());
        state.watchers += 1;
        Watcher { underway: Arc::clone(self), earlier, since: self.begun(), own }
    }

    /// How many invalidations have begun in this process.
    pub(crate) fn begun(&self) -> u64 {
        self.begun.load(Ordering::SeqCst)
    }

    /// Whether a load that has just begun is being invalidated, and so must not be kept.
    #[inline]
    pub(crate) fn covers(&self, call: &Entry, tags: &[String]) -> bool {
        self.any.load(Ordering::SeqCst) && self.any_covers(call, tags)
    }

    #[cold]
    fn any_covers(&self, call: &Entry, tags: &[String]) -> bool {
        let invalidations = self.state.lock().invalidations.clone();
        invalidations.iter().flat_map(|targets| targets.iter()).any(|it| it.covers(call, tags))
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        let invalidations = &mut self.underway.state.lock().invalidations;
        invalidations.retain(|targets| !Arc::ptr_eq(targets, &self.targets));
        self.underway.any.store(!invalidations.is_empty(), Ordering::SeqCst);
    }
}

impl Watcher {
    pub(crate) fn saw(&self, matters: impl Fn(&Target) -> bool) -> bool {
        let state = self.underway.state.lock();
        let count = usize::try_from(self.underway.begun() - self.since).unwrap_or(usize::MAX);
        let Some(first) = state.log.len().checked_sub(count) else { return true };
        let later: Vec<_> = state.log.range(first..).cloned().collect();
        drop(state);
        let is_own = |it: &Targets| self.own.as_ref().is_some_and(|own| Arc::ptr_eq(own, it));
        self.earlier.iter().chain(&later).any(|it| !is_own(it) && it.iter().any(&matters))
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let _forgotten;
        let mut state = self.underway.state.lock();
        if let Some(own) = &self.own {
            state.writes.retain(|targets| !Arc::ptr_eq(targets, own));
        }
        state.watchers -= 1;
        _forgotten = (state.watchers == 0).then(|| std::mem::take(&mut state.log));
    }
}
