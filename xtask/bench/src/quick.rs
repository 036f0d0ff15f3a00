//! `quick_cache`, which has no TTL of its own, with a deadline beside each value.

use std::time::Instant;

use quick_cache::sync::Cache;
use rustix::time::{ClockId, clock_gettime};

use crate::subject::{TTL, load};

/// When a value expires, by some clock.
pub trait Deadline: Copy + Send + Sync {
    /// The deadline of a value that is stored now.
    fn after_ttl() -> Self;
    /// Whether the deadline is still to come.
    fn is_ahead(self) -> bool;
}

/// An `Instant`, as a user would write it.
#[derive(Clone, Copy)]
pub struct Precise(Instant);

impl Deadline for Precise {
    fn after_ttl() -> Self {
        Self(Instant::now() + TTL)
    }

    #[inline]
    fn is_ahead(self) -> bool {
        Instant::now() < self.0
    }
}

/// Seconds on the coarse clock, which is the one that a proxy reads on a hit.
#[derive(Clone, Copy)]
pub struct Coarse(i64);

impl Deadline for Coarse {
    fn after_ttl() -> Self {
        Self(clock_gettime(ClockId::MonotonicCoarse).tv_sec + TTL.as_secs().cast_signed())
    }

    #[inline]
    fn is_ahead(self) -> bool {
        clock_gettime(ClockId::MonotonicCoarse).tv_sec < self.0
    }
}

/// Uses `get_or_insert_with`, which shares a load among callers as a proxy does.
pub fn sharing_loads(capacity: usize) -> impl Fn(u64) -> u64 + Sync {
    let cache = Cache::new(capacity);
    move |key| {
        let mut has_loaded = false;
        let loaded = || {
            has_loaded = true;
            Ok::<_, ()>((load(key), Precise::after_ttl()))
        };
        let (value, deadline) = cache.get_or_insert_with(&key, loaded).unwrap();
        assert!(has_loaded || deadline.is_ahead(), "nothing expires in a run");
        value
    }
}

/// Uses `get`, which is the fastest way to a hit.
pub fn get_then_insert<D: Deadline>(capacity: usize) -> impl Fn(u64) -> u64 + Sync {
    let cache = Cache::<u64, (u64, D)>::new(capacity);
    move |key| match cache.get(&key) {
        Some((value, deadline)) if deadline.is_ahead() => value,
        _ => {
            let value = load(key);
            cache.insert(key, (value, D::after_ttl()));
            value
        }
    }
}
