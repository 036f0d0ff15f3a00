//! A user's program, which `cargo xtask neighbours` builds beside other crates. Its arguments are
//! the URLs of one Redis server, without and with TLS.
#![deny(warnings)]
#![forbid(unsafe_code)]

use std::sync::atomic::{AtomicU32, Ordering};

use cache_api::{Proxy, cached_proxy};

#[derive(Default)]
struct Counter(AtomicU32);

#[cached_proxy(serde, ttl = "1h")]
impl Counter {
    fn next(&self) -> u32 {
        self.0.fetch_add(1, Ordering::Relaxed)
    }
}

#[cached_proxy(extend)]
impl Counter {
    async fn next_later(&self) -> u32 {
        self.next()
    }
}

fn caches(url: &str) -> Result<(), cache_api::Error> {
    let counter = CachedCounter::wrap(Counter::default()).name("main").engine_url(url).build()?;
    counter.cache().invalidate_all()?;
    assert_eq!(counter.next(), counter.next());
    assert_eq!(pollster::block_on(counter.next_later()), pollster::block_on(counter.next_later()));
    Ok(())
}

fn main() {
    let [_, plain, secure] = &std::env::args().collect::<Vec<_>>()[..] else { panic!("two URLs") };
    #[cfg(feature = "own-rustls")]
    #[allow(deprecated)]
    drop(rustls::ClientConfig::builder());
    #[cfg(feature = "own-redis")]
    redis::cmd("PING").exec(&mut redis::Client::open(secure.as_str()).unwrap()).unwrap();

    caches(plain).unwrap();
    match std::env::var("REFUSAL").unwrap().as_str() {
        "" => caches(secure).unwrap(),
        advice => assert!(caches(secure).unwrap_err().to_string().contains(advice)),
    }
}
