//! `quick_cache`, which has no TTL of its own, with a deadline beside each value.

use std::time::Instant;

use quick_cache::sync::Cache;
use rustix::time::{ClockId, clock_gettime};

use crate::subject::{TTL, load};

/// Uses `get_or_insert_with`, which shares a load among callers as a proxy does, and an `Instant`.
pub fn sharing_loads(capacity: usize) -> impl Fn(u64) -> u64 + Sync {
    let cache = Cache::new(capacity);
    move |key| {
        let mut has_loaded = false;
        let loaded = || {
            has_loaded = true;
            Ok::<_, ()>((load(key), Instant::now() + TTL))
        };
        let (value, deadline) = cache.get_or_insert_with(&key, loaded).unwrap();
        assert!(has_loaded || Instant::now() < deadline, "nothing expires in a run");
        value
    }
}

/// Uses `get` and the coarse clock that a proxy reads, which is the fastest way to a hit.
pub fn with_coarse_clock(capacity: usize) -> impl Fn(u64) -> u64 + Sync {
    let cache = Cache::new(capacity);
    let seconds = || clock_gettime(ClockId::MonotonicCoarse).tv_sec;
    move |key| match cache.get(&key) {
        Some((value, deadline)) if seconds() < deadline => value,
        _ => {
            let value = load(key);
            cache.insert(key, (value, seconds() + TTL.as_secs().cast_signed()));
            value
        }
    }
}
