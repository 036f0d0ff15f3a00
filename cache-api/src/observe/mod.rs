//! Statistics and events.

mod counters;
mod event;
#[cfg(feature = "metrics")]
mod metrics;
mod reporter;
mod stats;
#[cfg(feature = "tracing")]
mod tracing;

pub(crate) use self::counters::{Tallies, Tally};
pub use self::event::{Event, Invalidated, Level, Observer, Outcome};
pub(crate) use self::reporter::{Cause, Report, Reporter};
pub use self::stats::{MethodStats, Stats};
