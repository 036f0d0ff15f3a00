//! What an engine inside the process holds.

use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

use crate::key::Home;
use crate::rule::Rule;
use crate::sync::thread_local;

/// A cached result as an in-process engine sees it: opaque, and cheap to clone.
///
/// It carries its own deadline and is checked on every read, so an engine need not expire it.
#[derive(Clone)]
pub struct Object {
    pub(crate) rule: Arc<Rule>,
    /// Keeps a named cache's sequence numbers alive between one proxy and the next.
    pub(crate) keeper: Option<Arc<dyn Home>>,
}

impl Object {
    /// Its cost against the engine's capacity: 1, unless the method sets `weight`.
    #[must_use]
    pub fn weight(&self) -> u32 {
        self.rule.head.weight
    }
}

impl fmt::Debug for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Object").field("weight", &self.weight()).finish_non_exhaustive()
    }
}

type Parked = Vec<(Arc<Rule>, Option<Arc<dyn Home>>)>;

thread_local! {
    /// `Some` while this thread is inside an engine.
    static PARKED: RefCell<Option<Parked>> = const { RefCell::new(None) };
}

impl Drop for Object {
    fn drop(&mut self) {
        let _ = PARKED.try_with(|parked| {
            if let Some(parked) = &mut *parked.borrow_mut() {
                parked.push((Arc::clone(&self.rule), self.keeper.clone()));
            }
        });
    }
}

/// Runs `call`, which must not unwind, and drops the values it lets go of only afterwards:
/// a value's `Drop` may call the proxy, and an engine drops under its own locks.
pub(crate) fn deferring_drops<T>(call: impl FnOnce() -> T) -> T {
    let outer = PARKED.try_with(|parked| parked.replace(Some(Vec::new())));
    let output = call();
    if let Ok(outer) = outer {
        drop(PARKED.with(|parked| parked.replace(outer)));
    }
    output
}
