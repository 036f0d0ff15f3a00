//! Write-through, batches, and the options that decide when an entry ends.

#[expect(dead_code, reason = "the tests of behaviour use the rest")]
#[path = "../behaviour/support/mod.rs"]
mod support;
#[path = "../stores/table.rs"]
mod table;

mod batches;
mod conditions;
mod engines;
mod functions;
mod leases;
mod lifetimes;
mod older;
mod outages;
#[cfg(any(feature = "redis", feature = "sqlite"))]
mod processes;
mod reloads;
mod tracking;
mod updates;
