//! The invalidations of a group that have reached some of their entries, but not yet all.
//!
//! A method may build its result from other cached results. If it ran in that moment, it could read
//! one that is about to be invalidated, and keep what it made in a place that is already cleared.
//! A load that begins while an invalidation of its key is in flight is therefore not kept.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::overlap::{OverlapLog, Subject, Tick};
use super::target::Target;
use crate::entry::EntryRef;
use crate::sys::sync::{AtomicBool, AtomicU64, Mutex};

#[derive(Default)]
pub(crate) struct InFlight {
    /// Whether any invalidation is in flight. It usually lets a load skip the lock.
    any: AtomicBool,
    state: Mutex<InFlightState>,
    begun: AtomicU64,
}

#[derive(Default)]
struct InFlightState {
    /// This has at most one for each thread, since an invalidation is here only while it is
    /// applied.
    invalidations: Vec<Arc<[Target]>>,
    watchers: usize,
    /// The log is kept only while there are watchers.
    log: Option<Box<OverlapLog>>,
}

/// An invalidation is in flight for as long as this lives.
pub(crate) struct InFlightGuard {
    in_flight: Arc<InFlight>,
    pub(crate) targets: Arc<[Target]>,
    /// The invalidation at the end of a write-through is not logged, because the log has the write.
    is_logged: bool,
}

/// Sees every invalidation and every write-through that overlaps its life.
///
/// `tags_from` and `#[updates]` learn only at the end which entry or tags they are about. They then
/// ask their watcher whether those were invalidated meanwhile.
pub(crate) struct Watcher {
    in_flight: Arc<InFlight>,
    since: Tick,
    /// If the watcher belongs to a write-through, these are the targets that it will invalidate.
    own_targets: Option<Arc<[Target]>>,
}

impl InFlight {
    pub(crate) fn begin(self: &Arc<Self>, targets: Arc<[Target]>) -> InFlightGuard {
        let mut state = self.state.lock();
        state.invalidations.push(Arc::clone(&targets));
        self.any.store(true, Ordering::SeqCst);
        self.begun.fetch_add(1, Ordering::SeqCst);
        InFlightGuard { in_flight: Arc::clone(self), targets, is_logged: true }
    }

    /// A write-through passes the targets that it will invalidate, so that other watchers see it.
    pub(crate) fn watch(self: &Arc<Self>, own_targets: Option<Arc<[Target]>>) -> Watcher {
        let mut state = self.state.lock();
        state.watchers += 1;
        let log = state.log.get_or_insert_default();
        if let Some(targets) = &own_targets {
            log.begin_write(targets);
            self.begun.fetch_add(1, Ordering::SeqCst);
        }
        Watcher { in_flight: Arc::clone(self), since: log.now(), own_targets }
    }

    /// Tells the running write-throughs that a reload has read the entry anew. Its value may be
    /// newer than theirs, so they must not replace it.
    pub(crate) fn note_reloaded(&self, call: &EntryRef) {
        let targets = [Target::Call { call: call.clone(), stored: None }];
        if let Some(log) = &mut self.state.lock().log {
            log.note_ended(&targets);
        }
    }

    /// How many invalidations and write-throughs of the group have begun in this process.
    pub(crate) fn begun(&self) -> u64 {
        self.begun.load(Ordering::SeqCst)
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        !self.any.load(Ordering::SeqCst)
    }

    /// Whether a load that has just been listed is being invalidated, and so must not be kept.
    #[inline]
    pub(crate) fn covers(&self, call: &EntryRef, tags: &[String]) -> bool {
        !self.is_empty() && self.any_covers(call, tags)
    }

    #[cold]
    fn any_covers(&self, call: &EntryRef, tags: &[String]) -> bool {
        // Comparing keys runs the user's code, so it happens outside the lock.
        let invalidations = self.state.lock().invalidations.clone();
        invalidations
            .iter()
            .flat_map(|targets| targets.iter())
            .any(|target| target.covers(call, tags))
    }
}

impl Drop for InFlightGuard {
    fn drop(&mut self) {
        let InFlightState { invalidations, log, .. } = &mut *self.in_flight.state.lock();
        invalidations.retain(|targets| !Arc::ptr_eq(targets, &self.targets));
        self.in_flight.any.store(!invalidations.is_empty(), Ordering::SeqCst);
        if let Some(log) = log.as_mut().filter(|_| self.is_logged) {
            log.note_ended(&self.targets);
        }
    }
}

impl Watcher {
    pub(crate) fn own_targets(&self) -> &[Target] {
        self.own_targets.as_deref().unwrap_or_default()
    }

    /// Begins the invalidation at the end of this watcher's write, which it will not take for
    /// another's.
    pub(crate) fn begin_own_invalidation(&self) -> InFlightGuard {
        let mut guard = self.in_flight.begin(self.own_targets.clone().unwrap_or_default());
        guard.is_logged = false;
        guard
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
        let InFlightState { invalidations, log, .. } = &*self.in_flight.state.lock();
        let mut in_flight = invalidations.iter().flat_map(|targets| Subject::all_of(targets));
        if in_flight.any(|subject| subjects.contains(&subject)) {
            return true;
        }
        let Some(log) = log else { return false };
        subjects
            .iter()
            .any(|subject| log.overlaps(subject, self.since, self.own_targets.as_deref()))
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let InFlightState { watchers, log, .. } = &mut *self.in_flight.state.lock();
        *watchers -= 1;
        if *watchers == 0 {
            *log = None;
        } else if let (Some(log), Some(targets)) = (log, &self.own_targets) {
            log.end_write(targets);
        }
    }
}
