//! Turns what a proxy does into counts and events.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::counters::{Count, Counters};
use super::event::{Event, Level, Observer, Outcome};
use super::group_reporter::{GroupReporter, Observers, Tally};
use super::stats::{MethodStats, Stats};
use crate::error::EngineError;
use crate::sys::clock::Instant;
use crate::sys::id::unique_id;
use crate::sys::sync::Lane;

/// The statistics and observers of a proxy and its clones.
pub(crate) struct Reporter {
    counters: Counters,
    journal: Arc<GroupReporter>,
    /// What the journal showed when the proxy was made.
    baseline: Box<[Tally]>,
    /// Engine errors that belong to no one method.
    other_faults: AtomicU64,
    /// With their key in the journal.
    observers: Option<(u64, Arc<Observers>)>,
}

/// The `Debug` form of a call's arguments, if the proxy logs them.
pub type Describe<'a> = &'a dyn Fn() -> Option<String>;

/// What is noted at the start of a call if anyone will read it.
#[derive(Clone)]
pub(crate) struct Details {
    started: Instant,
    args: Option<String>,
}

impl Reporter {
    pub(crate) fn new(journal: &Arc<GroupReporter>, observers: Vec<Box<dyn Observer>>) -> Self {
        let observers = (!observers.is_empty()).then(|| {
            let (id, observers) = (unique_id(), Arc::new(Observers(observers)));
            journal.observers.insert(id, Arc::downgrade(&observers));
            (id, observers)
        });
        Self {
            counters: Counters::new(journal.family.methods().len()),
            journal: Arc::clone(journal),
            baseline: journal.tallies(),
            other_faults: AtomicU64::new(0),
            observers,
        }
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

    #[inline]
    pub(crate) fn has_observers(&self) -> bool {
        self.observers.is_some()
    }

    /// Whether anyone reads the duration and arguments of a call.
    #[inline]
    pub(crate) fn wants_details(&self) -> bool {
        #[cfg(feature = "tracing")]
        if super::tracing::wants_calls() {
            return true;
        }
        self.has_observers()
    }

    #[inline]
    pub(crate) fn start(&self) -> Option<Instant> {
        self.wants_details().then(Instant::now)
    }

    #[inline]
    pub(crate) fn details(&self, describe: Describe<'_>) -> Option<Details> {
        self.start().map(|started| Details { started, args: describe() })
    }

    #[cold]
    pub(crate) fn hit(
        &self,
        index: usize,
        level: Level,
        started: Option<Instant>,
        describe: Describe<'_>,
    ) {
        let details = started.map(|started| Details { started, args: describe() });
        self.report(index, Outcome::Hit(level), details.as_ref());
    }

    pub(crate) fn evictions(&self) -> Arc<[AtomicU64]> {
        Arc::clone(&self.counters.evictions)
    }

    /// Counts a call that nobody wants to hear of.
    #[inline(always)]
    pub(crate) fn count(&self, lane: Lane, index: usize, outcome: Outcome) {
        self.counters.add(lane, index, [(Count::of(outcome), 1)]);
    }

    /// Counts a call and tells of it. The caller holds no lock and no load.
    #[inline]
    pub(crate) fn report(&self, index: usize, outcome: Outcome, details: Option<&Details>) {
        self.count(Lane::current(), index, outcome);
        if details.is_some() || cfg!(any(feature = "metrics", feature = "tracing")) {
            let duration = details.map(|it| it.started.elapsed()).unwrap_or_default();
            let args = details.and_then(|it| it.args.as_deref());
            let index = Some(index);
            self.emit(index, &Event { duration, args, ..self.journal.event(index, outcome) });
        }
    }

    /// Counts a run of the method that returned.
    #[inline]
    pub(crate) fn loaded(&self, index: usize, nanos: u64, failed: bool) {
        let amounts =
            [(Count::Loads, 1), (Count::LoadNanos, nanos), (Count::Errors, failed.into())];
        self.counters.add(Lane::current(), index, amounts);
        #[cfg(feature = "metrics")]
        self.journal.metrics.loaded(index, Duration::from_nanos(nanos));
    }

    pub(crate) fn fault(&self, index: Option<usize>, error: &EngineError) {
        match index {
            Some(index) => self.count(Lane::current(), index, Outcome::EngineError),
            None => _ = self.other_faults.fetch_add(1, Ordering::Relaxed),
        }
        let event = self.journal.event(index, Outcome::EngineError);
        self.emit(index, &Event { error: Some(error), ..event });
    }

    fn emit(&self, index: Option<usize>, event: &Event<'_>) {
        self.observers.iter().for_each(|(_, observers)| observers.tell(event));
        self.journal.export(index, event);
    }

    pub(crate) fn stats(&self) -> Stats {
        let (methods, tallies) = (self.journal.family.methods().to_vec(), self.journal.tallies());
        let with_tally = |index: usize, row: MethodStats| {
            let [invalidations, nanos, faults] =
                [0, 1, 2].map(|which| tallies[index][which] - self.baseline[index][which]);
            let invalidation_time = Duration::from_nanos(nanos);
            let engine_errors = row.engine_errors + faults;
            MethodStats { invalidations, invalidation_time, engine_errors, ..row }
        };
        let rows: Vec<_> = (methods.iter().enumerate())
            .map(|(index, method)| {
                let (name, cached) = (method.qualified_name(), method.spec.cached);
                with_tally(index, MethodStats { name, cached, ..self.counters.snapshot(index) })
            })
            .collect();
        let mut total = with_tally(methods.len(), MethodStats::sum("total", rows.iter()));
        total.engine_errors += self.other_faults.load(Ordering::Relaxed);
        Stats { methods, rows, total }
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        self.observers.iter().for_each(|(id, _)| self.journal.observers.remove(id));
    }
}
