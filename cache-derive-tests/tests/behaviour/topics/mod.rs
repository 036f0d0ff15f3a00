mod away;
mod block_options;
mod capacity;
mod conditions;
mod entries;
mod error_options;
mod errors;
mod expiry;
mod freeing;
mod hangs;
mod invalidation;
mod keys;
mod method_kinds;
#[cfg(feature = "metrics")]
mod metrics;
mod observers;
mod paused_loads;
mod reentry;
mod refresh;
mod relief;
mod scopes;
mod sharing;
mod single_loads;
mod stale_if_error;
mod stats;
mod threads;
#[cfg(feature = "tracing")]
mod tracing;
mod writes;

use super::{CALL_SITES, Engine};

fn engine() -> Engine {
    Engine::new(10_000)
}
