//! Invalidations that have reached some of their entries, but not yet all.
//!
//! A method may build its result from other cached results. If it ran in that moment, it could
//! read one that is about to be invalidated, and keep what it made in a place already cleared.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::overlap::{Overlaps, Subject, Tick};
use crate::entry::EntryRef;
use crate::invalidation::Target;
use crate::sys::sync::{AtomicBool, AtomicU64, Mutex};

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
    /// At most one for each thread, since an invalidation is listed only while it is applied.
    invalidations: Vec<Targets>,
    watchers: usize,
    /// `None` while nobody watches.
    overlaps: Option<Box<Overlaps>>,
}

/// Keeps an invalidation listed.
pub(crate) struct Listed {
    underway: Arc<Underway>,
    pub(super) targets: Targets,
    /// Whether it is that of a write-through, which other watchers know of already.
    is_watched: bool,
}

/// Sees every invalidation and every write-through that overlaps its life.
pub(crate) struct Watcher {
    underway: Arc<Underway>,
    since: Tick,
    /// Those of the write that it belongs to.
    own: Option<Targets>,
}

impl Underway {
    pub(super) fn list(self: &Arc<Self>, targets: Targets) -> Listed {
        let mut state = self.state.lock();
        state.invalidations.push(Arc::clone(&targets));
        self.any.store(true, Ordering::SeqCst);
        self.begun.fetch_add(1, Ordering::SeqCst);
        Listed { underway: Arc::clone(self), targets, is_watched: false }
    }

    /// With `own`, for a write that will invalidate those targets.
    pub(crate) fn watch(self: &Arc<Self>, own: Option<Targets>) -> Watcher {
        let mut state = self.state.lock();
        state.watchers += 1;
        let overlaps = state.overlaps.get_or_insert_default();
        if let Some(own) = &own {
            overlaps.begin_write(own);
            self.begun.fetch_add(1, Ordering::SeqCst);
        }
        Watcher { underway: Arc::clone(self), since: overlaps.now(), own }
    }

    /// Tells the running writes that a reload has read the entry anew, perhaps after their change.
    pub(crate) fn note_reloaded(&self, call: &EntryRef) {
        let targets = [Target::Call { call: call.clone(), stored: None }];
        if let Some(overlaps) = &mut self.state.lock().overlaps {
            overlaps.note_ended(&targets);
        }
    }

    /// How many invalidations have begun in this process.
    pub(crate) fn begun(&self) -> u64 {
        self.begun.load(Ordering::SeqCst)
    }

    /// Whether a load that has just begun is being invalidated, and so must not be kept.
    #[inline]
    pub(crate) fn covers(&self, call: &EntryRef, tags: &[String]) -> bool {
        self.any.load(Ordering::SeqCst) && self.any_covers(call, tags)
    }

    #[cold]
    fn any_covers(&self, call: &EntryRef, tags: &[String]) -> bool {
        let invalidations = self.state.lock().invalidations.clone();
        invalidations.iter().flat_map(|targets| targets.iter()).any(|it| it.covers(call, tags))
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        let State { invalidations, overlaps, .. } = &mut *self.underway.state.lock();
        invalidations.retain(|targets| !Arc::ptr_eq(targets, &self.targets));
        self.underway.any.store(!invalidations.is_empty(), Ordering::SeqCst);
        if let Some(overlaps) = overlaps.as_mut().filter(|_| !self.is_watched) {
            overlaps.note_ended(&self.targets);
        }
    }
}

impl Watcher {
    /// The targets of the write that it belongs to.
    pub(crate) fn own(&self) -> &[Target] {
        self.own.as_deref().unwrap_or_default()
    }

    /// Lists the invalidation that ends that write, without taking it for another's.
    pub(crate) fn list_own(&self) -> Listed {
        let mut listed = self.underway.list(self.own.clone().unwrap_or_default());
        listed.is_watched = true;
        listed
    }

    pub(crate) fn saw_entry(&self, call: &EntryRef, tags: &[String]) -> bool {
        let method = Subject::Method(call.site.id.method());
        self.saw(&[Subject::All, method, Subject::entry(call)]) || self.saw_tags(tags)
    }

    pub(crate) fn saw_tags(&self, tags: &[String]) -> bool {
        !tags.is_empty() && self.saw(&Vec::from_iter(tags.iter().cloned().map(Subject::Tag)))
    }

    pub(crate) fn saw_anything(&self) -> bool {
        self.saw(&[Subject::Anything])
    }

    fn saw(&self, subjects: &[Subject]) -> bool {
        let State { invalidations, overlaps, .. } = &*self.underway.state.lock();
        let mut listed = invalidations.iter().flat_map(|targets| Subject::all_of(targets));
        let has_met = |subject| {
            overlaps.as_ref().is_some_and(|it| it.has_met(subject, self.since, self.own.as_deref()))
        };
        listed.any(|subject| subjects.contains(&subject)) || subjects.iter().any(has_met)
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let State { watchers, overlaps, .. } = &mut *self.underway.state.lock();
        *watchers -= 1;
        match (overlaps.as_mut(), &self.own) {
            _ if *watchers == 0 => *overlaps = None,
            (Some(overlaps), Some(own)) => overlaps.end_write(own),
            _ => {}
        }
    }
}
