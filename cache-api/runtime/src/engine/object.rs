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

#[derive(Default)]
struct Parked {
    /// How many engine calls this thread is inside.
    depth: usize,
    /// Kept between calls, so that parking seldom allocates.
    objects: Vec<EntryRef>,
}

const SPARE_ROOM: usize = 128;

thread_local! {
    static PARKED: RefCell<Parked> = RefCell::default();
}

/// `None` while the thread exits.
fn with_parked<T>(use_it: impl FnOnce(&mut Parked) -> T) -> Option<T> {
    PARKED.try_with(|parked| use_it(&mut parked.borrow_mut())).ok()
}

impl Drop for Object {
    fn drop(&mut self) {
        with_parked(|parked| {
            if parked.depth > 0 {
                parked.objects.push(self.0.clone());
            }
        });
    }
}

/// Runs `call`, which must not unwind, and drops the values it lets go of only afterwards:
/// a value's `Drop` may call the proxy, and an engine drops under its own locks.
pub(crate) fn deferring_drops<T>(call: impl FnOnce() -> T) -> T {
    let outer = with_parked(|parked| {
        parked.depth += 1;
        parked.objects.len()
    });
    let output = call();
    if let Some(outer) = outer {
        with_parked(|parked| parked.depth -= 1);
        let next = |parked: &mut Parked| {
            if parked.objects.len() > outer {
                return parked.objects.pop();
            }
            parked.objects.shrink_to(SPARE_ROOM);
            None
        };
        while let Some(object) = with_parked(next).flatten() {
            drop(object);
        }
    }
    output
}
