//! Statistics and events.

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
