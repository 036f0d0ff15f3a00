//! Turns what a proxy does into counts and events.

use std::backtrace::Backtrace;
use std::ops::Deref;
use std::panic::{AssertUnwindSafe, Location, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::counters::{Count, Counters, Tallies, Timed};
use super::event::{Event, Invalidated, Observer, Outcome};
use super::stats::{MethodStats, Stats};
use crate::error::EngineError;
use crate::method::{Family, Method};

/// The statistics and observers of a proxy and its clones.
pub(crate) struct Reporter {
    family: &'static Family,
    name: Option<String>,
    counters: Box<[Counters]>,
    invalidations: Timed,
    /// Engine errors that belong to no one method.
    other_faults: Count,
    observers: Vec<Box<dyn Observer>>,
    #[cfg(feature = "metrics")]
    metrics: super::metrics::Keys,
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

impl Reporter {
    pub(crate) fn new(
        family: &'static Family,
        name: Option<String>,
        observers: Vec<Box<dyn Observer>>,
    ) -> Self {
        Self {
            family,
            name,
            counters: family.methods().iter().map(|_| Counters::default()).collect(),
            invalidations: Timed::default(),
            other_faults: Count::default(),
            observers,
            #[cfg(feature = "metrics")]
            metrics: super::metrics::Keys::new(family),
        }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Whether `tracing` or `metrics` may want to hear of a hit. False at compile time without them.
    #[inline(always)]
    pub(crate) fn features_want_hits() -> bool {
        #[cfg(feature = "tracing")]
        if super::tracing::wants_hits() {
            return true;
        }
        cfg!(feature = "metrics")
    }

    pub(crate) fn has_observers(&self) -> bool {
        !self.observers.is_empty()
    }

    /// Whether anyone reads the duration and arguments of a call.
    fn wants_details(&self) -> bool {
        #[cfg(feature = "tracing")]
        if super::tracing::wants_calls() {
            return true;
        }
        self.has_observers()
    }

    pub(crate) fn tallies(&self, index: usize) -> Arc<Tallies> {
        Arc::clone(self.counters[index].l0_hits.get_or_init(Arc::default))
    }

    pub(crate) fn evicted(&self, index: usize) {
        self.counters[index].evictions.add(1);
    }

    pub(crate) fn invalidated(
        &self,
        what: Invalidated,
        method: Option<&'static Method>,
        tag: Option<&str>,
        cause: Cause,
    ) {
        let duration = cause.started.elapsed();
        self.invalidations.add(duration);
        match method {
            Some(method) => self.counters[method.index()].invalidations.add(duration),
            None => (self.family.cached_methods())
                .filter(|method| tag.is_none() || method.spec.tagged)
                .for_each(|method| self.counters[method.index()].invalidations.add(duration)),
        }
        let is_wanted = self.observers.iter().any(|observer| {
            catch_unwind(AssertUnwindSafe(|| observer.wants_backtraces())).unwrap_or(false)
        });
        let backtrace = is_wanted.then(Backtrace::force_capture);
        let index = method.map(Method::index);
        let event = Event {
            duration,
            args: tag.filter(|_| self.family.origin.log_args),
            location: Some(cause.location),
            backtrace: backtrace.as_ref(),
            ..self.event(index, Outcome::Invalidated(what))
        };
        self.emit(index, &event);
    }

    pub(crate) fn fault(&self, index: Option<usize>, error: &EngineError) {
        match index {
            Some(index) => self.counters[index].count(Outcome::EngineError),
            None => self.other_faults.add(1),
        }
        self.emit(index, &Event { error: Some(error), ..self.event(index, Outcome::EngineError) });
    }

    fn event(&self, index: Option<usize>, outcome: Outcome) -> Event<'_> {
        Event {
            type_name: self.family.origin.type_name,
            name: self.name(),
            method: index.map(|index| self.family.methods()[index].spec.name),
            outcome,
            duration: Duration::ZERO,
            args: None,
            location: None,
            backtrace: None,
            error: None,
        }
    }

    fn emit(&self, _index: Option<usize>, event: &Event<'_>) {
        for observer in &self.observers {
            // The panic hook has shown the message; the call goes on.
            let _ = catch_unwind(AssertUnwindSafe(|| observer.on_event(event)));
        }
        #[cfg(feature = "tracing")]
        super::tracing::emit(event);
        #[cfg(feature = "metrics")]
        self.metrics.emit(_index, event);
    }

    pub(crate) fn stats(&self) -> Stats {
        let methods = self.family.methods().to_vec();
        let rows: Vec<_> = (methods.iter().zip(&self.counters))
            .map(|(method, counters)| {
                counters.snapshot(method.qualified_name(), method.spec.cached)
            })
            .collect();
        let mut total = MethodStats::sum("total", rows.iter());
        (total.invalidations, total.invalidation_time) = self.invalidations.get();
        total.engine_errors += self.other_faults.get();
        Stats { methods, rows, total }
    }
}

/// The account of one call. It is filed when dropped, so that a panic or a cancellation is counted
/// and observers run only after the call has let go of its load.
pub(crate) struct Report<R: Deref<Target = Reporter>> {
    reporter: R,
    index: usize,
    started: Option<Instant>,
    args: Option<String>,
    /// `None` files nothing, as for a caller that is cancelled while it waits.
    pub(crate) outcome: Option<Outcome>,
    faults: Vec<EngineError>,
}

impl<R: Deref<Target = Reporter>> Report<R> {
    pub(crate) fn begin(reporter: R, index: usize, args: &dyn Fn() -> Option<String>) -> Self {
        let detailed = reporter.wants_details();
        let args = if detailed { args() } else { None };
        let started = detailed.then(Instant::now);
        Self { reporter, index, started, args, outcome: None, faults: Vec::new() }
    }

    /// The same account, for a call that outlives a borrow of the reporter.
    pub(crate) fn moved_to<N: Deref<Target = Reporter>>(mut self, reporter: N) -> Report<N> {
        Report {
            reporter,
            index: self.index,
            started: self.started,
            args: self.args.take(),
            outcome: self.outcome.take(),
            faults: std::mem::take(&mut self.faults),
        }
    }

    /// A second account with the same arguments, for the refresh that this call starts.
    pub(crate) fn branch(&self) -> Self
    where
        R: Clone,
    {
        Self::begin(self.reporter.clone(), self.index, &|| self.args.clone())
    }

    pub(crate) fn fault(&mut self, error: EngineError) {
        self.faults.push(error);
    }

    /// Counts a run of the method that returned.
    pub(crate) fn loaded(&self, took: Duration, failed: bool) {
        let counters = &self.reporter.counters[self.index];
        counters.loads.add(took);
        if failed {
            counters.errors.add(1);
        }
        #[cfg(feature = "metrics")]
        self.reporter.metrics.loaded(self.index, took);
    }
}

impl<R: Deref<Target = Reporter>> Drop for Report<R> {
    fn drop(&mut self) {
        let (reporter, index) = (&*self.reporter, Some(self.index));
        self.faults.iter().for_each(|error| reporter.fault(index, error));
        let Some(outcome) = self.outcome else { return };
        reporter.counters[self.index].count(outcome);
        if self.started.is_some() || cfg!(any(feature = "metrics", feature = "tracing")) {
            let duration = self.started.map(|started| started.elapsed()).unwrap_or_default();
            let args = self.args.as_deref();
            reporter.emit(index, &Event { duration, args, ..reporter.event(index, outcome) });
        }
    }
}
