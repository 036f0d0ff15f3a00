//! When two engine values are the same engine, and when its contents are the same.

use std::cmp::Ordering;
use std::sync::Arc;

/// Equal for handles that reach the same entries.
#[derive(Clone)]
pub struct Identity {
    place: Place,
    /// Counts the handles of an engine that goes by its address. It holds a weak reference, which
    /// keeps that address from being given to another engine.
    handles: Option<Arc<dyn Fn() -> usize + Send + Sync>>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Address(usize),
    #[cfg(any(feature = "redis-plain", feature = "sqlite-unbundled"))]
    Store(Arc<str>),
}

impl Identity {
    pub(crate) fn of_arc<E: Send + Sync + ?Sized + 'static>(engine: &Arc<E>) -> Self {
        let place = Place::Address(Arc::as_ptr(engine).addr());
        let engine = Arc::downgrade(engine);
        Self { place, handles: Some(Arc::new(move || engine.strong_count())) }
    }

    /// Whether the engine goes by its address, and the one who asks holds its last handle.
    pub(crate) fn is_last_handle(&self) -> bool {
        self.handles.as_ref().is_some_and(|handles| handles() == 1)
    }

    /// Whether the engine was dropped and cannot be opened again.
    pub(crate) fn is_gone(&self) -> bool {
        self.handles.as_ref().is_some_and(|handles| handles() == 0)
    }

    /// For a store that can be opened more than once. `location` must hold no password.
    #[cfg(any(feature = "redis-plain", feature = "sqlite-unbundled"))]
    pub(crate) fn of_store(location: &str) -> Self {
        Self { place: Place::Store(location.into()), handles: None }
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

/// The state of a store's contents. Between two equal stamps, nobody has written to it.
#[derive(Clone, PartialEq, Eq)]
pub struct Stamp {
    /// States from different sources cannot be compared.
    pub(crate) source: u64,
    /// The size of the header of SQLite's log index, with its copy.
    pub(crate) state: [u8; 96],
}
