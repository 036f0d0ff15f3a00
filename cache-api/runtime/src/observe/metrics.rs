//! Counters and histograms for the `metrics` ecosystem.

use std::sync::OnceLock;
use std::time::Duration;

use metrics::{Key, Label, Level, Metadata, counter, histogram};

use super::event::{Event, Outcome};
use crate::method::Family;

const CALLS: &str = "cached_proxy_calls_total";
static METADATA: Metadata<'static> = Metadata::new("cache_api", Level::INFO, Some(module_path!()));

/// Labels hold the type and the method, never a proxy's name: there may be one per tenant.
pub(super) struct MetricKeys {
    family: &'static Family,
    /// By method: the key of its counter of hits. It is made once,
    /// so that a hit does not allocate. The recorder is looked up each time, because it may be
    /// installed late or for one thread.
    hits: Box<[OnceLock<Box<Key>>]>,
}

impl MetricKeys {
    pub(super) fn new(family: &'static Family) -> Self {
        Self { family, hits: family.methods().iter().map(|_| OnceLock::new()).collect() }
    }

    fn labels(
        &self,
        index: Option<usize>,
        more: Option<(&'static str, &'static str)>,
    ) -> Vec<Label> {
        let method = index.map_or("", |index| self.family.methods()[index].spec.name);
        let labels = [("type", self.family.origin.type_name), ("method", method)];
        labels.into_iter().chain(more).map(|(name, value)| Label::new(name, value)).collect()
    }

    fn hit_key(&self, index: usize) -> &Key {
        let labels = || self.labels(Some(index), Some(("outcome", "hit")));
        self.hits[index].get_or_init(|| Box::new(Key::from_parts(CALLS, labels())))
    }

    pub(super) fn loaded(&self, index: usize, took: Duration) {
        // The key is made during the load, so that not even the first hit allocates.
        self.hit_key(index);
        histogram!("cached_proxy_load_duration_seconds", self.labels(Some(index), None))
            .record(took);
    }

    pub(super) fn emit(&self, index: Option<usize>, event: &Event<'_>) {
        let outcome = Some(("outcome", event.outcome.as_str()));
        match (event.outcome, index) {
            (Outcome::Hit(_), Some(index)) => {
                let key = self.hit_key(index);
                metrics::with_recorder(|recorder| recorder.register_counter(key, &METADATA))
                    .increment(1);
            }
            (Outcome::Invalidated(what), _) => {
                let labels = self.labels(index, Some(("kind", what.as_str())));
                counter!("cached_proxy_invalidations_total", labels.clone()).increment(1);
                histogram!("cached_proxy_invalidation_duration_seconds", labels)
                    .record(event.duration);
            }
            (Outcome::EngineError, _) => {
                counter!("cached_proxy_engine_errors_total", self.labels(index, None)).increment(1);
            }
            (Outcome::Refreshed | Outcome::RefreshFailed, _) => {
                counter!("cached_proxy_refreshes_total", self.labels(index, outcome)).increment(1);
            }
            _ => counter!(CALLS, self.labels(index, outcome)).increment(1),
        }
    }
}
