//! Caches of one capacity and TTL, each behind the same call: look up, and load on a miss.

use cached::sync_sync::RwLock;
use cached::{Cached, LruTtlCache, ShardedLruTtlCache};
use cached_proxy_bench::quick;
use cached_proxy_bench::subject::{TTL, load, moka, proxy, proxy_on_moka};

use crate::rounds::{ON_MOKA, OURS};

pub const QUICK: &str = "quick_cache";
pub const LRU: &str = "cached";
pub const TINY_LFU: &str = "moka, TinyLFU";

/// Makes something of a cache's call, which stays a type of its own so that it can be inlined.
pub trait Use {
    type Output;

    fn of(&self, call: impl Fn(u64) -> u64 + Sync + 'static) -> Self::Output;
}

/// Ours is first.
pub fn bounded<U: Use>(capacity: u64, with: &U) -> Vec<(&'static str, U::Output)> {
    let (ours, on_moka, size) = (proxy(capacity), proxy_on_moka(capacity), capacity as usize);
    // What `#[cached]` and `#[concurrent_cached]` expand to, with a size that is no constant.
    let plain = RwLock::new(LruTtlCache::new(size, TTL));
    let plain = move |key| {
        let found = plain.write().cache_get(&key).copied();
        found.unwrap_or_else(|| stored(key, |value| _ = plain.write().cache_set(key, value)))
    };
    let sharded = ShardedLruTtlCache::new(size, TTL);
    let sharded =
        move |key| sharded.get(&key).unwrap_or_else(|| stored(key, |it| _ = sharded.set(key, it)));
    let (lru, tiny_lfu) = (moka(capacity), moka::sync::Cache::builder());
    let tiny_lfu = tiny_lfu.max_capacity(capacity).time_to_live(TTL).build();
    vec![
        (OURS, with.of(move |key| ours.number(key))),
        (ON_MOKA, with.of(move |key| on_moka.number(key))),
        (LRU, with.of(plain)),
        ("concurrent_cached", with.of(sharded)),
        ("moka", with.of(move |key| lru.get_with(key, || load(key)))),
        (TINY_LFU, with.of(move |key| tiny_lfu.get_with(key, || load(key)))),
        (QUICK, with.of(quick::sharing_loads(size))),
    ]
}

fn stored(key: u64, store: impl FnOnce(u64)) -> u64 {
    let value = load(key);
    store(value);
    value
}
