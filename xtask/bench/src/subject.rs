//! The function that every contender caches, and the proxy around it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use cache_api::{Builder, MemoryEngine, MokaEngine, Proxy, cached_proxy};
use moka::policy::EvictionPolicy;

/// Every contender's TTL: long enough that nothing expires in a run.
pub const TTL: Duration = Duration::from_secs(3600);

static LOADS: AtomicU64 = AtomicU64::new(0);

/// How often [`load`] has run, which shows whether timed calls were hits.
pub fn loads() -> u64 {
    LOADS.load(Ordering::Relaxed)
}

/// The work behind every cache. It is trivial, so that a miss measures the cache alone.
pub fn load(key: u64) -> u64 {
    LOADS.fetch_add(1, Ordering::Relaxed);
    key.wrapping_mul(31)
}

/// The object under test.
pub struct Service;

#[cached_proxy(ttl = "1h")]
impl Service {
    /// By number.
    pub fn number(&self, key: u64) -> u64 {
        load(key)
    }

    /// By text.
    pub fn text(&self, key: &str) -> u64 {
        load(key.len() as u64)
    }

    /// By text, with a value that owns memory.
    pub fn shared(&self, key: &str) -> Arc<u64> {
        Arc::new(load(key.len() as u64))
    }

    /// By number, async.
    pub async fn number_async(&self, key: u64) -> u64 {
        load(key)
    }

    /// For keys that are churned while hits are counted, so it leaves the counter alone.
    #[cached(ignore(counted))]
    pub fn churned(&self, key: u64, counted: bool) -> u64 {
        if counted { load(key) } else { key }
    }
}

/// Default settings but for the capacity.
pub fn builder(capacity: u64) -> Builder<CachedService, Service> {
    CachedService::wrap(Service).engine(MemoryEngine::new(capacity))
}

/// A proxy from [`builder`].
pub fn proxy(capacity: u64) -> CachedService {
    builder(capacity).build().expect("a memory engine needs no other setting")
}

/// The same on [`MokaEngine`].
pub fn proxy_on_moka(capacity: u64) -> CachedService {
    builder(capacity).engine(MokaEngine::new(capacity)).build().expect("nor does moka")
}

/// moka as one would set it up by hand for the same job: bounded, LRU, with a TTL.
pub fn moka<K, V>(capacity: u64) -> moka::sync::Cache<K, V>
where
    K: std::hash::Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    let builder = moka::sync::Cache::builder().max_capacity(capacity).time_to_live(TTL);
    builder.eviction_policy(EvictionPolicy::lru()).build()
}
