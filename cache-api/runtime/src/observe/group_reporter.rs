//! Reports invalidations, once for all the proxies of a group.
//!
//! A group may have any number of proxies, and an invalidation must not cost more for that. So it
//! is counted here alone. A proxy's statistics show how far these counts have risen since it was
//! made.

use std::backtrace::Backtrace;
use std::panic::{AssertUnwindSafe, Location, catch_unwind};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::event::{Event, Invalidated, Observer, Outcome};
use crate::error::EngineError;
use crate::method::{Family, Method};
use crate::sys::clock::{Instant, nanos};
use crate::sys::weak_map::WeakMap;

pub(crate) struct GroupReporter {
    pub(super) family: &'static Family,
    pub(crate) name: Option<String>,
    /// These are by method index. Many proxies are never invalidated, so the first invalidation
    /// makes them.
    method_counters: OnceLock<Box<[InvalidationCounters]>>,
    /// An invalidation counts for each method that it reaches, and once here.
    total_counters: InvalidationCounters,
    /// The observers of those proxies that have any.
    pub(super) observers: WeakMap<u64, ObserverList>,
    #[cfg(feature = "metrics")]
    pub(super) metrics: super::metrics::MetricKeys,
}

#[derive(Default)]
struct InvalidationCounters {
    invalidations: AtomicU64,
    nanos: AtomicU64,
    engine_errors: AtomicU64,
}

/// What [`InvalidationCounters`] showed at one time.
#[derive(Clone, Copy, Default)]
pub(super) struct InvalidationTally {
    pub(super) invalidations: u64,
    /// The time that they took.
    pub(super) nanos: u64,
    /// The errors that invalidations of a scope met.
    pub(super) engine_errors: u64,
}

impl InvalidationCounters {
    fn add_invalidation(&self, took: Duration) {
        self.invalidations.fetch_add(1, Ordering::Relaxed);
        self.nanos.fetch_add(nanos(took), Ordering::Relaxed);
    }

    fn tally(&self) -> InvalidationTally {
        InvalidationTally {
            invalidations: self.invalidations.load(Ordering::Relaxed),
            nanos: self.nanos.load(Ordering::Relaxed),
            engine_errors: self.engine_errors.load(Ordering::Relaxed),
        }
    }
}

impl InvalidationTally {
    pub(super) fn since(self, earlier: Self) -> Self {
        Self {
            invalidations: self.invalidations - earlier.invalidations,
            nanos: self.nanos - earlier.nanos,
            engine_errors: self.engine_errors - earlier.engine_errors,
        }
    }
}

/// The observers of one proxy.
pub(super) struct ObserverList(pub(super) Vec<Box<dyn Observer>>);

impl ObserverList {
    pub(super) fn tell(&self, event: &Event<'_>) {
        for observer in &self.0 {
            // The panic hook has shown the message; the call goes on.
            let _ = catch_unwind(AssertUnwindSafe(|| observer.on_event(event)));
        }
    }

    fn want_backtraces(&self) -> bool {
        let wants = |it: &dyn Observer| catch_unwind(AssertUnwindSafe(|| it.wants_backtraces()));
        self.0.iter().any(|observer| wants(&**observer).unwrap_or(false))
    }
}

/// Who asked for an invalidation, and when.
#[derive(Clone, Copy)]
pub(crate) struct Cause {
    location: &'static Location<'static>,
    started: Instant,
}

impl Cause {
    pub(crate) fn now(location: &'static Location<'static>) -> Self {
        Self { location, started: Instant::now() }
    }
}

impl GroupReporter {
    pub(crate) fn new(family: &'static Family, name: Option<String>) -> Self {
        Self {
            family,
            name,
            method_counters: OnceLock::new(),
            total_counters: InvalidationCounters::default(),
            observers: WeakMap::new(),
            #[cfg(feature = "metrics")]
            metrics: super::metrics::MetricKeys::new(family),
        }
    }

    /// One tally for each method, and last the total. There are none before the first invalidation.
    pub(super) fn tallies(&self) -> Box<[InvalidationTally]> {
        let Some(method_counters) = self.method_counters.get() else { return Box::default() };
        method_counters
            .iter()
            .chain([&self.total_counters])
            .map(InvalidationCounters::tally)
            .collect()
    }

    /// Reports an invalidation that has ended. `method` is `None` if it was wider than one method.
    pub(crate) fn invalidated(
        &self,
        what: Invalidated,
        method: Option<&'static Method>,
        tag: Option<&str>,
        cause: Cause,
    ) {
        let duration = cause.started.elapsed();
        let index = method.map(Method::index);
        let new =
            || self.family.methods().iter().map(|_| InvalidationCounters::default()).collect();
        let method_counters = self.method_counters.get_or_init(new);
        self.total_counters.add_invalidation(duration);
        if let Some(index) = index {
            method_counters[index].add_invalidation(duration);
        } else {
            for method in self.family.cached_methods() {
                if tag.is_none() || method.spec.tagged {
                    method_counters[method.index()].add_invalidation(duration);
                }
            }
        }

        let event = Event {
            duration,
            args: tag.filter(|_| self.family.origin.log_args),
            location: Some(cause.location),
            ..self.event(index, Outcome::Invalidated(what))
        };
        for observers in self.observers.values() {
            let backtrace = observers.want_backtraces().then(Backtrace::force_capture);
            observers.tell(&Event { backtrace: backtrace.as_ref(), ..event });
        }
        self.export(index, &event);
    }

    /// Reports an error that a scope's invalidation met.
    pub(crate) fn fault(&self, error: &EngineError) {
        self.total_counters.engine_errors.fetch_add(1, Ordering::Relaxed);
        let event = Event { error: Some(error), ..self.event(None, Outcome::EngineError) };
        for observers in self.observers.values() {
            observers.tell(&event);
        }
        self.export(None, &event);
    }

    /// An event of the method at `index`, with no details.
    pub(super) fn event(&self, index: Option<usize>, outcome: Outcome) -> Event<'_> {
        Event {
            type_name: self.family.origin.type_name,
            name: self.name.as_deref(),
            method: index.map(|index| self.family.methods()[index].spec.name),
            outcome,
            duration: Duration::ZERO,
            args: None,
            location: None,
            backtrace: None,
            error: None,
        }
    }

    /// Passes an event on to `tracing` and `metrics`.
    pub(super) fn export(&self, _index: Option<usize>, _event: &Event<'_>) {
        #[cfg(feature = "tracing")]
        super::tracing::emit(_event);
        #[cfg(feature = "metrics")]
        self.metrics.emit(_index, _event);
    }
}
