//! Invalidations that have reached some of their entries, but not yet all.
//!
//! A method may build its result from other cached results. If it ran in that moment, it could
//! read one that is about to be invalidated, and keep what it made in a place already cleared.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::target::Target;
use crate::entry::Entry;
use crate::sync::{AtomicBool, AtomicU64, Mutex};

#[derive(Default)]
pub(crate) struct Underway {
    /// Lets a load skip the lock.
    any: AtomicBool,
    invalidations: Mutex<Vec<Arc<[Target]>>>,
    begun: AtomicU64,
}

/// Keeps an invalidation listed.
pub(super) struct Listed {
    underway: Arc<Underway>,
    targets: Arc<[Target]>,
}

impl Underway {
    pub(super) fn list(self: &Arc<Self>, targets: Arc<[Target]>) -> Listed {
        let mut invalidations = self.invalidations.lock();
        invalidations.push(Arc::clone(&targets));
        self.any.store(true, Ordering::SeqCst);
        self.begun.fetch_add(1, Ordering::SeqCst);
        Listed { underway: Arc::clone(self), targets }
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
        let invalidations = self.invalidations.lock().clone();
        invalidations.iter().flat_map(|targets| targets.iter()).any(|it| it.covers(call, tags))
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        let mut invalidations = self.underway.invalidations.lock();
        invalidations.retain(|targets| !Arc::ptr_eq(targets, &self.targets));
        self.underway.any.store(!invalidations.is_empty(), Ordering::SeqCst);
    }
}
