//! What `docs/observing.md` promises: statistics, observers, `tracing` and `metrics`.

#[cfg(feature = "metrics")]
mod metrics;
mod observers;
mod stats;
#[cfg(feature = "tracing")]
mod tracing;
