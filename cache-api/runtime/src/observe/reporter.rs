//! Turns what a proxy does into counts and events.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::counters::{CallCounters, Count};
use super::event::{Event, Level, Observer, Outcome};
use super::group_reporter::{GroupReporter, InvalidationTally, ObserverList};
use super::stats::{MethodStats, Stats};
use crate::error::EngineError;
use crate::sys::clock::Instant;
use crate::sys::id::unique_id;
use crate::sys::sync::Lane;

/// The statistics and observers of a proxy and its clones.
pub(crate) struct Reporter {
    counters: CallCounters,
    group: Arc<GroupReporter>,
    /// The group's tallies when the proxy was made. Earlier invalidations are not this proxy's.
    baseline: Box<[InvalidationTally]>,
    /// Engine errors that belong to no one method.
    other_faults: AtomicU64,
    observers: Option<ListedObservers>,
}

/// A proxy's observers, which the group's reporter lists too, so that they hear of invalidations.
struct ListedObservers {
    /// Their key in [`GroupReporter::observers`].
    id: u64,
    list: Arc<ObserverList>,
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
    pub(crate) fn new(group: &Arc<GroupReporter>, observers: Vec<Box<dyn Observer>>) -> Self {
        let observers = (!observers.is_empty()).then(|| {
            let id = unique_id();
            let list = Arc::new(ObserverList(observers));
            group.observers.insert(id, Arc::downgrade(&list));
            ListedObservers { id, list }
        });
        Self {
            counters: CallCounters::new(group.family.methods().len()),
            group: Arc::clone(group),
            baseline: group.tallies(),
            other_faults: AtomicU64::new(0),
            observers,
        }
    }

    /// Whether `tracing` or `metrics` may want to hear of a hit. False at compile time without
    /// them.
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

    /// The present time, if anyone will read how long the call took.
    #[inline]
    pub(crate) fn start(&self) -> Option<Instant> {
        self.wants_details().then(Instant::now)
    }

    #[inline]
    pub(crate) fn details(&self, describe: Describe<'_>) -> Option<Details> {
        self.start().map(|started| Details { started, args: describe() })
    }

    /// Reports a hit that an observer or an exporter wants to hear of.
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

    /// Counts a call and emits its event. An observer is the user's code and may call the proxy, so
    /// the caller must hold no lock, and must not be loading an entry that others wait for.
    #[inline]
    pub(crate) fn report(&self, index: usize, outcome: Outcome, details: Option<&Details>) {
        self.count(Lane::current(), index, outcome);
        if details.is_some() || cfg!(any(feature = "metrics", feature = "tracing")) {
            let duration = details.map(|it| it.started.elapsed()).unwrap_or_default();
            let args = details.and_then(|it| it.args.as_deref());
            let index = Some(index);
            self.emit(index, &Event { duration, args, ..self.group.event(index, outcome) });
        }
    }

    /// Counts a run of the method that returned.
    #[inline]
    pub(crate) fn loaded(&self, index: usize, nanos: u64, failed: bool) {
        let amounts =
            [(Count::Loads, 1), (Count::LoadNanos, nanos), (Count::Errors, failed.into())];
        self.counters.add(Lane::current(), index, amounts);
        #[cfg(feature = "metrics")]
        self.group.metrics.loaded(index, Duration::from_nanos(nanos));
    }

    /// Reports an engine error. `index` is `None` if it belongs to no one method.
    pub(crate) fn fault(&self, index: Option<usize>, error: &EngineError) {
        match index {
            Some(index) => self.count(Lane::current(), index, Outcome::EngineError),
            None => _ = self.other_faults.fetch_add(1, Ordering::Relaxed),
        }
        let event = self.group.event(index, Outcome::EngineError);
        self.emit(index, &Event { error: Some(error), ..event });
    }

    fn emit(&self, index: Option<usize>, event: &Event<'_>) {
        if let Some(observers) = &self.observers {
            observers.list.tell(event);
        }
        self.group.export(index, event);
    }

    pub(crate) fn stats(&self) -> Stats {
        let methods = self.group.family.methods().to_vec();
        let tallies = self.group.tallies();
        let add_invalidations = |row: &mut MethodStats, index: usize| {
            let at =
                |tallies: &[InvalidationTally]| tallies.get(index).copied().unwrap_or_default();
            let tally = at(&tallies).since(at(&self.baseline));
            row.invalidations = tally.invalidations;
            row.invalidation_time = Duration::from_nanos(tally.nanos);
            row.engine_errors += tally.engine_errors;
        };

        let mut rows = Vec::with_capacity(methods.len());
        for (index, method) in methods.iter().enumerate() {
            let mut row = self.counters.snapshot(index);
            row.name = method.qualified_name();
            row.cached = method.spec.cached;
            add_invalidations(&mut row, index);
            rows.push(row);
        }
        let mut total = MethodStats::sum("total", rows.iter());
        // The sum counts an invalidation once for each method that it reached, so it is replaced.
        add_invalidations(&mut total, methods.len());
        total.engine_errors += self.other_faults.load(Ordering::Relaxed);
        Stats { methods, rows, total }
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        if let Some(observers) = &self.observers {
            self.group.observers.remove(&observers.id);
        }
    }
}
