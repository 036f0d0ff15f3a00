//! What the runtime needs of the platform, and a few containers. Nothing here knows about caching.
//!
//! | files | job |
//! |---|---|
//! | `clock` | the time, precise or cheap |
//! | `sync` | locks, atomics, timers and per-thread data, which the schedule tests can replace |
//! | `mode`, `sleep` | one `async fn` for sync and async callers, and waiting in either mode |
//! | `pool` | threads for background work |
//! | `fork` | state that a forked child must not inherit |
//! | `id`, `sort`, `sorted_map`, `weak_map` | unique numbers, and ordered collections |

pub(crate) mod clock;
pub(crate) mod fork;
pub(crate) mod id;
pub(crate) mod mode;
pub(crate) mod pool;
pub(crate) mod sleep;
pub(crate) mod sort;
pub(crate) mod sorted_map;
pub(crate) mod sync;
pub(crate) mod weak_map;
