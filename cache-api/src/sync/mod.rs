//! The synchronisation types of the call path, named once so that a scheduler can replace them.

// Only the package of schedule tests sets this cfg.
#[cfg_attr(cache_api_explored, path = "../../../cache-derive-tests/schedules/primitives.rs")]
mod primitives;
#[cfg(not(cache_api_explored))]
mod timer;

pub(crate) use self::primitives::*;
#[cfg(not(cache_api_explored))]
pub(crate) use self::timer::{Delay, sleep_async};

/// A value with a cache line to itself.
#[derive(Debug, Default)]
#[repr(align(64))]
pub(crate) struct Padded<T>(pub(crate) T);

/// Several `T`, chosen by hash, so that different keys seldom meet at one lock.
#[derive(Default)]
pub(crate) struct Sharded<T>([T; 16]);

impl<T> Sharded<T> {
    pub(crate) fn of(&self, hash: u64) -> &T {
        // A hash table inside the shard uses the lowest bits and the highest seven.
        &self.0[(hash >> 48) as usize % self.0.len()]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }
}
