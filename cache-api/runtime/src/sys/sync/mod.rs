//! The synchronisation types of the call path, named once so that a scheduler can replace them.

mod lanes;
// Only the package of schedule tests sets this cfg.
#[cfg_attr(cache_api_explored, path = "../../../../../cache-derive-tests/schedules/primitives.rs")]
mod primitives;
#[cfg(not(cache_api_explored))]
#[cfg_attr(all(target_family = "wasm", target_os = "unknown"), path = "web_timer.rs")]
mod timer;

pub(crate) use self::lanes::{Lane, PerLane};
pub(crate) use self::primitives::*;
#[cfg(not(cache_api_explored))]
pub(crate) use self::timer::{Delay, sleep_async};

/// A value with a cache line to itself.
#[derive(Debug, Default)]
#[repr(align(64))]
pub(crate) struct Padded<T>(pub(crate) T);
