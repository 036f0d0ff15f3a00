//! What is reported once for all the proxies that share invalidations, however many they are.

use std::backtrace::Backtrace;
use std::panic::{AssertUnwindSafe, Location, catch_unwind};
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
    /// By method, and last for the whole proxy.
    tallies: Box<[[AtomicU64; 3]]>,
    /// Of those proxies that have any.
    pub(super) observers: WeakMap<u64, Observers>,
    #[cfg(feature = "metrics")]
    pub(super) metrics: super::metrics::Keys,
}

/// Invalidations, the nanoseconds they took, and the engine errors that they met.
pub(super) type Tally = [u64; 3];

pub(super) struct Observers(pub(super) Vec<Box<dyn Observer>>);

impl Observers {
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
            tallies: (0..=family.methods().len()).map(|_| Default::default()).collect(),
            observers: WeakMap::new(),
            #[cfg(feature = "metrics")]
            metrics: super::metrics::Keys::new(family),
        }
    }

    pub(super) fn tallies(&self) -> Box<[Tally]> {
        let read = |tally: &[AtomicU64; 3]| tally.each_ref().map(|it| it.load(Ordering::Relaxed));
        self.tallies.iter().map(read).collect()
    }

    fn add(&self, row: usize, amounts: Tally) {
        for (count, amount) in self.tallies[row].iter().zip(amounts) {
            count.fetch_add(amount, Ordering::Relaxed);
        }
    }

    pub(crate) fn invalidated(
        &self,
        what: Invalidated,
        method: Option<&'static Method>,
        tag: Option<&str>,
        cause: Cause,
    ) {
        let (duration, index) = (cause.started.elapsed(), method.map(Method::index));
        let add = |row| self.add(row, [1, nanos(duration), 0]);
        add(self.tallies.len() - 1);
        match index {
            Some(index) => add(index),
            None => (self.family.cached_methods())
                .filter(|method| tag.is_none() || method.spec.tagged)
                .for_each(|method| add(method.index())),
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

    /// An error that a scope's invalidation met.
    pub(crate) fn fault(&self, error: &EngineError) {
        self.add(self.tallies.len() - 1, [0, 0, 1]);
        let event = Event { error: Some(error), ..self.event(None, Outcome::EngineError) };
        self.observers.values().iter().for_each(|observers| observers.tell(&event));
        self.export(None, &event);
    }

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
