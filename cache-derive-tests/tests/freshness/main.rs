//! What `docs/freshness.md` promises: TTLs, single loads, errors, stale answers and refreshes.

mod background_loads;
mod error_options;
mod errors;
mod expiry;
mod handover;
mod hangs;
mod lifetimes;
mod older_values;
mod reentry;
mod refresh;
mod single_loads;
mod stale_if_error;
