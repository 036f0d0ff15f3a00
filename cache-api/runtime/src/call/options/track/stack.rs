//! The tracked loads whose code is on this thread's stack.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use crate::entry::EntryRef;
use crate::sys::sync::thread_local;
use crate::tag::Tag;

thread_local! {
    /// The loads' own tags, the innermost last.
    static TAGS: RefCell<Vec<Arc<Tag>>> = const { RefCell::new(Vec::new()) };
    /// Whether there are any. Every hit asks, and this is cheaper to read than a value with a
    /// destructor.
    static IS_ACTIVE: Cell<bool> = const { Cell::new(false) };
}

/// Marks this thread as running a tracked load. It must not be held across an `await`.
pub struct TrackingGuard(());

#[inline(always)]
pub(crate) fn is_active() -> bool {
    IS_ACTIVE.with(Cell::get)
}

/// Makes `tag` follow what this thread reads, until the guard is dropped.
pub(crate) fn enter(tag: &Arc<Tag>) -> Option<TrackingGuard> {
    if TAGS.try_with(|tags| tags.borrow_mut().push(Arc::clone(tag))).is_err() {
        // The thread is exiting, so no read can be seen, and the result must not be kept.
        tag.invalidate();
        return None;
    }
    IS_ACTIVE.with(|is_active| is_active.set(true));
    Some(TrackingGuard(()))
}

/// As [`enter`] for the entry's own tag, if its method has `track`.
#[inline]
pub(in crate::call) fn enter_load(entry: &EntryRef) -> Option<TrackingGuard> {
    if entry.site.method.spec.track { enter(entry.own_tag()?) } else { None }
}

/// The tag of the innermost tracked load on this thread.
pub(in crate::call) fn innermost() -> Option<Arc<Tag>> {
    if is_active() { TAGS.with(|tags| tags.borrow().last().cloned()) } else { None }
}

impl Drop for TrackingGuard {
    fn drop(&mut self) {
        // Freeing the tag may drop a user's key, which may call a proxy, so it is freed last.
        let tag = TAGS.with(|tags| tags.borrow_mut().pop());
        IS_ACTIVE.with(|is_active| is_active.set(TAGS.with(|tags| !tags.borrow().is_empty())));
        drop(tag);
    }
}
