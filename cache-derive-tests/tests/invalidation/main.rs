//! What `docs/invalidation.md` promises: entries, tags, scopes, write-through and tracking.

mod conditions;
mod controls;
mod entries;
mod freeing;
mod outages;
mod paused_loads;
#[cfg(any(feature = "redis", feature = "sqlite"))]
mod processes;
mod reloads;
mod scopes;
mod tracking;
mod updates;
mod value_conditions;
mod writes;
