//! A proxy adds little to the size of a method's future.

use std::future::ready;
use std::hint::black_box;

use cache_api::{cached, cached_proxy};

async fn work() -> u8 {
    let buffer = [1; 4096];
    ready(()).await;
    black_box(&buffer)[0]
}

type Large = [u64; 32];

struct Service;

#[cached_proxy(serde, arc)]
impl Service {
    async fn tiny(&self) -> u8 {
        1
    }

    async fn large(&self, _id: u32) -> u8 {
        work().await
    }

    async fn by_value(&self, first: Large, second: Large) -> u64 {
        first[0] + second[0]
    }

    async fn large_result(&self) -> Result<[Large; 4], String> {
        Ok([[0; 32]; 4])
    }

    #[cached(
        tags("name:{name}"),
        depends_on = 1,
        when = |n| usize::from(*n) < name.len(),
        error_ttl = "1s",
        stale_if_error = "1h",
        stale_while_revalidate = "1m"
    )]
    async fn with_options(&self, name: &str) -> Result<u8, u8> {
        Ok(name.len() as u8)
    }

    #[invalidates(large(id), tag = "name:{id}")]
    async fn write(&self, id: u32) -> u8 {
        work().await + id as u8
    }

    #[invalidates(all)]
    async fn tiny_write(&self) {}
}

macro_rules! assert_adds_at_most {
    ($most:literal, $($call:tt)+) => {
        let own = size_of_val(&Service.$($call)+);
        let cached = size_of_val(&CachedService::from(Service).$($call)+);
        assert!(cached <= own + $most, "{}: {own} bytes became {cached}", stringify!($($call)+));
    };
}

#[test]
fn a_cached_method_adds_at_most_256_bytes() {
    assert_adds_at_most!(256, tiny());
    assert_adds_at_most!(256, large(1));
    assert_adds_at_most!(256, by_value([0; 32], [0; 32]));
    assert_adds_at_most!(256, large_result());
    assert_adds_at_most!(256, with_options("a"));
}

#[test]
fn a_write_adds_at_most_512_bytes() {
    assert_adds_at_most!(512, write(1));
    assert_adds_at_most!(512, tiny_write());
}

#[test]
fn layers_of_caches_do_not_add_up() {
    #[cached]
    async fn inner() -> u8 {
        work().await
    }
    #[cached]
    async fn outer() -> u8 {
        inner().await
    }
    assert_eq!(size_of_val(&outer()), size_of_val(&inner()));
}
