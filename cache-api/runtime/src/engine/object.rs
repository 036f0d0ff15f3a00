//! What an engine inside the process holds.

use std::cell::RefCell;
use std::fmt;

use crate::entry::EntryRef;
use crate::sys::sync::thread_local;

/// A cached result as an in-process engine sees it: opaque, and cheap to clone.
///
/// It carries its own deadline and is checked on every read, so an engine need not expire it.
#[derive(Clone)]
pub struct Object(pub(crate) EntryRef);

impl Object {
    /// Its cost against the engine's capacity: 1, unless the method sets `weight`.
    #[must_use]
    pub fn weight(&self) -> u32 {
        self.0.weight()
    }
}

impl fmt::Debug for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Object").field("weight", &self.weight()).finish_non_exhaustive()
    }
}

/// The drops that this thread has put off.
#[derive(Default)]
struct DeferredDrops {
    /// How many engine calls this thread is inside.
    depth: usize,
    /// The vector is kept between calls, so that deferring a drop seldom allocates.
    entries: Vec<EntryRef>,
}

/// The most room that [`DeferredDrops::entries`] keeps between calls.
const SPARE_ROOM: usize = 128;

thread_local! {
    static DEFERRED: RefCell<DeferredDrops> = RefCell::default();
}

/// Returns `None` while the thread exits.
fn with_deferred<T>(use_it: impl FnOnce(&mut DeferredDrops) -> T) -> Option<T> {
    DEFERRED.try_with(|deferred| use_it(&mut deferred.borrow_mut())).ok()
}

impl Drop for Object {
    fn drop(&mut self) {
        with_deferred(|deferred| {
            if deferred.depth > 0 {
                deferred.entries.push(self.0.clone());
            }
        });
    }
}

/// Runs `call`, a call of an engine that must not unwind, and keeps the values of the objects that
/// it drops alive until it has returned.
///
/// An engine drops objects under its own locks. A value's `Drop` is the user's code and may call
/// the proxy, which would then wait for those locks for ever.
pub(crate) fn deferring_drops<T>(call: impl FnOnce() -> T) -> T {
    let of_outer_calls = with_deferred(|deferred| {
        deferred.depth += 1;
        deferred.entries.len()
    });
    let output = call();
    if let Some(of_outer_calls) = of_outer_calls {
        drop_deferred(of_outer_calls);
    }
    output
}

/// Leaves an engine call, and drops all but the first `keep` of the deferred entries.
fn drop_deferred(keep: usize) {
    with_deferred(|deferred| deferred.depth -= 1);
    let take_next = |deferred: &mut DeferredDrops| {
        if deferred.entries.len() > keep {
            return deferred.entries.pop();
        }
        deferred.entries.shrink_to(SPARE_ROOM);
        None
    };
    // Each entry is dropped outside the borrow, since its `Drop` may call an engine again.
    while let Some(entry) = with_deferred(take_next).flatten() {
        drop(entry);
    }
}
