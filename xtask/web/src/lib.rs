//! Each `check_` function runs under Node.js, and traps if it fails.

use std::cell::Cell;
use std::time::Duration;

use cache_api::{ManualClock, Proxy, cached, cached_proxy};
use futures_util::FutureExt;
use futures_util::future::{join, join_all};
use gloo_timers::future::TimeoutFuture;
use wasm_bindgen::prelude::wasm_bindgen;
use web_time::Instant;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = console)]
    fn error(message: &str);
}

#[wasm_bindgen(start)]
pub fn show_panics() {
    std::panic::set_hook(Box::new(|panic| error(&panic.to_string())));
}

/// Each load answers with its own number.
#[derive(Default)]
struct Source(Cell<u32>);

impl Source {
    fn count(&self) -> u32 {
        self.0.replace(self.0.get() + 1)
    }
}

#[cached_proxy(ttl = "1m")]
impl Source {
    #[cached(tags("all"), jitter = "10%")]
    fn read(&self, _id: u32) -> u32 {
        self.count()
    }

    #[cached(ttl = "20ms")]
    fn brief(&self) -> u32 {
        self.count()
    }

    /// Ends only if the event loop gets a turn, as a `fetch` does.
    async fn fetch(&self) -> u32 {
        let number = self.count();
        TimeoutFuture::new(0).await;
        number
    }

    #[cached(max_wait = "20ms")]
    async fn stuck_at_first(&self) -> u32 {
        match self.count() {
            0 => std::future::pending().await,
            number => number,
        }
    }

    #[invalidates(read(id))]
    fn write(&self, id: u32) {
        let _ = id;
    }
}

#[cached]
fn fib(n: u64) -> u64 {
    if n < 2 { n } else { fib(n - 1) + fib(n - 2) }
}

#[wasm_bindgen]
pub fn check_hits() {
    let source = CachedSource::default();
    assert_eq!([1, 2, 1].map(|id| source.read(id)), [0, 1, 0]);
    assert_eq!(fib(90), 2_880_067_194_370_816_120);
}

#[wasm_bindgen]
pub fn check_expiry() {
    let (source, began) = (CachedSource::default(), Instant::now());
    while source.brief() == 0 {
        assert!(began.elapsed() < Duration::from_secs(10));
    }
    assert!(began.elapsed() >= Duration::from_millis(19));

    let clock = ManualClock::new();
    let source = CachedSource::wrap(Source::default()).clock(clock.clone()).build().unwrap();
    assert_eq!((source.read(1), source.read(1)), (0, 0));
    clock.advance(Duration::from_secs(60));
    assert_eq!(source.read(1), 1);
}

#[wasm_bindgen]
pub fn check_invalidation() {
    let source = CachedSource::default();
    assert_eq!((source.read(1), source.read(2)), (0, 1));
    source.write(1);
    assert_eq!((source.read(1), source.read(2)), (2, 1));
    source.cache().invalidate_tag("all").unwrap();
    assert_eq!(source.read(2), 3);
    source.cache().invalidate_all().unwrap();
    assert_eq!(source.read(2), 4);
}

#[wasm_bindgen]
pub async fn check_single_loads() {
    let source = CachedSource::default();
    assert_eq!(join_all((0..5).map(|_| source.fetch())).await, [0; 5]);
}

#[wasm_bindgen]
pub async fn check_invalidation_during_a_load() {
    let source = CachedSource::default();
    join(source.fetch(), async { source.cache().invalidate_all().unwrap() }).await;
    assert_eq!(source.fetch().await, 1);
}

#[wasm_bindgen]
pub async fn check_a_waiter_takes_over() {
    let source = CachedSource::default();
    let mut stuck = Box::pin(source.stuck_at_first());
    assert_eq!(stuck.as_mut().now_or_never(), None);
    assert_eq!(source.stuck_at_first().await, 1);
}

struct Shop;

#[cached_proxy]
impl Shop {
    fn stock(&self) -> u32 {
        3
    }
}

#[cached_proxy(extend)]
impl Shop {
    fn price(&self) -> u32 {
        7
    }
}

#[wasm_bindgen]
pub fn check_several_blocks() {
    let shop = CachedShop::from(Shop);
    assert_eq!((shop.stock(), shop.price(), shop.price()), (3, 7, 7));
    assert_eq!(shop.cache().stats().total().hits, 1);
}
