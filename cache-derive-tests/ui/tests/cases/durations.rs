use cache_api::cached_proxy;

struct Service;

#[cached_proxy(ttl = 60)]
impl Service {
    #[cached(ttl = "60")]
    fn unitless(&self) -> u8 { 0 }

    #[cached(ttl = 5s)]
    fn unquoted(&self) -> u8 { 0 }

    #[cached(ttl = "5 fortnights", error_ttl = "soon", stale_if_error = 1.5)]
    fn words(&self) -> Result<u8, u8> { Ok(0) }

    #[cached(ttl = "", jitter = "150%")]
    fn empty(&self) -> u8 { 0 }

    #[cached(ttl = "99999999999999999999999w")]
    fn long(&self) -> u8 { 0 }

    #[cached(ttl_ms = "5s")]
    fn milliseconds(&self) -> u8 { 0 }

    #[cached(ttl = -5)]
    fn negative(&self) -> u8 { 0 }

    #[cached(error_ttl = std::time::Duration::from_secs(n))]
    fn varying(&self, n: u64) -> Result<u64, u8> { Ok(n) }
}

fn main() {
    CachedService::from(Service).unitless();
}
