//! State that must not cross a `fork`. A child has its parent's memory and sockets, but none of
//! its threads or file locks.

use std::sync::OnceLock;

/// Remembers the process in which it was made.
#[derive(Clone)]
pub(crate) struct ForkGuard(forkguard::Guard);

impl ForkGuard {
    pub(crate) fn new() -> Self {
        Self(forkguard::Guard::default())
    }

    /// Whether the process has forked since the guard was made, and this is the child.
    /// It costs one relaxed load.
    #[inline(always)]
    pub(crate) fn has_forked(&self) -> bool {
        // A guard reports each fork only once, so a copy is asked.
        self.0.clone().detected_fork()
    }
}

/// A `OnceLock` that each process fills for itself.
///
/// A child leaves the inherited value in place, and chains its own behind it. It never drops the
/// inherited one: that could wait for a thread that is not here, or close what the parent still
/// uses.
pub(crate) struct PerProcess<T>(OnceLock<Box<Generation<T>>>);

/// The value of one process, and the place for its child's.
struct Generation<T> {
    fork_guard: ForkGuard,
    value: T,
    next: PerProcess<T>,
}

impl<T> PerProcess<T> {
    pub(crate) const fn new() -> Self {
        Self(OnceLock::new())
    }

    pub(crate) fn get(&self) -> Option<&T> {
        let (own, _) = self.own();
        Some(&own.0.get()?.value)
    }

    /// Whether an ancestor has filled it, and this process has not yet.
    pub(crate) fn is_inherited(&self) -> bool {
        let (own, inherited) = self.own();
        inherited.is_some() && own.0.get().is_none()
    }

    /// `make` is shown the value of the nearest ancestor that had one.
    pub(crate) fn get_or_init(&self, make: impl FnOnce(Option<&T>) -> T) -> &T {
        let (own, inherited) = self.own();
        let generation = || Generation {
            fork_guard: ForkGuard::new(),
            value: make(inherited),
            next: Self::new(),
        };
        &own.0.get_or_init(|| Box::new(generation())).value
    }

    /// The place for this process's value, and the nearest ancestor's value.
    fn own(&self) -> (&Self, Option<&T>) {
        let mut place = self;
        let mut inherited = None;
        while let Some(generation) = place.0.get()
            && generation.fork_guard.has_forked()
        {
            inherited = Some(&generation.value);
            place = &generation.next;
        }
        (place, inherited)
    }
}

impl<T: Default> PerProcess<T> {
    pub(crate) fn get_or_default(&self) -> &T {
        self.get_or_init(|_| T::default())
    }
}

impl<T> Default for PerProcess<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for PerProcess<T> {
    fn drop(&mut self) {
        if let Some(generation) = self.0.take()
            && generation.fork_guard.has_forked()
        {
            std::mem::forget(generation.value);
        }
    }
}
