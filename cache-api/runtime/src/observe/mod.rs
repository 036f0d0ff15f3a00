//! Statistics and events.
//!
//! A call is reported to the [`Reporter`] of its proxy. An invalidation reaches every proxy of a
//! group, so it is reported once, to their [`GroupReporter`]. Both count what they are told, and
//! pass an [`Event`] to the observers and to `tracing` and `metrics`.
//!
//! | files | job |
//! |---|---|
//! | `event`, `stats` | what the user sees |
//! | `counters` | counts calls, without a lock or an atomic addition |
//! | `reporter`, `group_reporter` | what the rest of the runtime calls |
//! | `tracing`, `metrics` | the exporters, each behind its feature |

mod counters;
mod event;
mod group_reporter;
#[cfg(feature = "metrics")]
mod metrics;
mod reporter;
mod stats;
#[cfg(feature = "tracing")]
mod tracing;

pub use self::event::{Event, Invalidated, Level, Observer, Outcome};
pub(crate) use self::group_reporter::{Cause, GroupReporter};
pub(crate) use self::reporter::{Describe, Details, Reporter};
pub use self::stats::{MethodStats, Stats};
