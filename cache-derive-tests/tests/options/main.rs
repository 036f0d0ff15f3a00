//! Write-through, batches, and the options that decide when an entry ends.

#[expect(dead_code, reason = "the tests of behaviour use the rest")]
#[path = "../behaviour/support/mod.rs"]
mod support;
#[expect(dead_code, reason = "the tests of stores use the rest")]
#[path = "../stores/table.rs"]
mod table;

mod batches;
mod engines;
mod functions;
mod lifetimes;
mod outages;
#[cfg(any(feature = "redis", feature = "sqlite"))]
mod processes;
mod tracking;
mod updates;
