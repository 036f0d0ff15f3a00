use cache_api::{cached, cached_proxy};

#[cached(ttl_secs = 60, ttl_millis = 250, time = LIMIT, max_size = 50, size = 5, unbound)]
fn limits() -> u8 { 0 }

#[cached(ttl = "Duration::from_secs(60)", refresh = true, time_refresh = false, expires = true)]
fn lifetimes() -> u8 { 0 }

#[cached(convert = r#"{ format!("{a}:{b}") }"#, force_refresh = { a == 0 })]
fn keys(a: u8, b: u8) -> u8 { a + b }

#[cached(result = true, option = true, cache_err = true, cache_none = true, result_fallback = true)]
fn results() -> u8 { 0 }

#[cached(sync_writes = "by_key", sync_writes_buckets = 8, sync_lock = "mutex", unsync_reads, shards = 4)]
fn locks() -> u8 { 0 }

#[cached(ty = "LruCache<(), u8>", type = "SizedCache<(), u8>", create = "{ LruCache::new(1) }")]
fn engines() -> u8 { 0 }

#[cached(redis = true, disk = true, disk_dir = "cache", durable, map_error = "|e| e", cache_prefix_block = "{ 1 }")]
fn stores() -> u8 { 0 }

#[cached(with_cached_flag = true, companions = false, companions_vis = "pub", sync_writes = false)]
fn companions() -> u8 { 0 }

struct Service;

#[cached_proxy(time = 60, option = true)]
impl Service {
    #[cached(in_impl = true, max_size = 50, name = "METHOD", cache_none = false)]
    fn method(&self) -> u8 { 0 }
}

impl Service {
    #[cached(in_impl = true, ttl_secs = 60)]
    fn outside_a_proxy(&self) -> u8 { 0 }
}

fn main() {}
