//! When two engine values are the same engine.

use std::cmp::Ordering;
use std::sync::Arc;

/// Equal for handles that reach the same entries.
#[derive(Clone)]
pub struct Identity {
    place: Place,
    /// A weak reference, which keeps the address from being given to another engine.
    _pin: Option<Arc<dyn Send + Sync>>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Address(usize),
    Store(Arc<str>),
}

impl Identity {
    pub(crate) fn of_arc<E: Send + Sync + ?Sized + 'static>(engine: &Arc<E>) -> Self {
        let place = Place::Address(Arc::as_ptr(engine).addr());
        Self { place, _pin: Some(Arc::new(Arc::downgrade(engine))) }
    }

    /// For a store that can be opened more than once. `location` must hold no password.
    pub(crate) fn of_store(location: &str) -> Self {
        Self { place: Place::Store(location.into()), _pin: None }
    }
}

impl PartialEq for Identity {
    fn eq(&self, other: &Self) -> bool {
        self.place == other.place
    }
}

impl Eq for Identity {}

impl PartialOrd for Identity {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Identity {
    fn cmp(&self, other: &Self) -> Ordering {
        self.place.cmp(&other.place)
    }
}
