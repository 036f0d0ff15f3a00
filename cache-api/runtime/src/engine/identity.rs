//! When two engine values are the same engine, and when its contents are the same.

use std::cmp::Ordering;
use std::sync::Arc;

/// Equal for handles that reach the same entries.
#[derive(Clone)]
pub struct Identity {
    location: EngineLocation,
    /// For an engine that is known by its address in memory: counts its handles. The closure holds
    /// a weak reference, which keeps that address from being given to another engine.
    handles: Option<Arc<dyn Fn() -> usize + Send + Sync>>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum EngineLocation {
    Address(usize),
    #[cfg(any(feature = "redis-plain", feature = "sqlite-unbundled"))]
    Store(Arc<str>),
}

impl Identity {
    pub(crate) fn of_arc<E: Send + Sync + ?Sized + 'static>(engine: &Arc<E>) -> Self {
        let location = EngineLocation::Address(Arc::as_ptr(engine).addr());
        let engine = Arc::downgrade(engine);
        Self { location, handles: Some(Arc::new(move || engine.strong_count())) }
    }

    /// Whether the engine is known by its address, and the caller holds its last handle.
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
        Self { location: EngineLocation::Store(location.into()), handles: None }
    }
}

impl PartialEq for Identity {
    fn eq(&self, other: &Self) -> bool {
        self.location == other.location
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
        self.location.cmp(&other.location)
    }
}

/// The state of a store's contents. Between two equal stamps, nobody has written to it.
#[derive(Clone, PartialEq, Eq)]
pub struct Stamp {
    /// Which opening of the store `state` was read from. States of different openings may be
    /// equal by chance.
    pub(crate) source: u64,
    /// It has room for the header of SQLite's log index, which is stored twice.
    pub(crate) state: [u8; 96],
}
