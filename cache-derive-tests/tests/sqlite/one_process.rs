use std::time::Duration;

use cache_api::{ManualClock, Proxy};

use crate::shop::{builder, engine, engine_errors, photo, place, shop};

#[test]
fn a_restart_keeps_an_entry_until_its_ttl() {
    let (_folder, path) = place();
    let clock = ManualClock::new();
    let run = |owner| builder(owner, engine(&path)).clock(clock.clone()).build().unwrap();
    assert_eq!(run("first").seller("tea"), "tea from first");
    clock.advance(Duration::from_secs(3599));
    assert_eq!(run("second").seller("tea"), "tea from first");
    clock.advance(Duration::from_secs(1));
    assert_eq!(run("third").seller("tea"), "tea from third");
}

#[tokio::test]
async fn async_methods_are_stored_and_invalidated() {
    let (_folder, path) = place();
    let (first, second) = (shop("first", &path), shop("second", &path));
    assert_eq!(first.seller_later("tea").await, "tea from first");
    assert_eq!(second.seller_later("tea").await, "tea from first");
    first.cache().invalidate_all_async().await.unwrap();
    assert_eq!(second.seller_later("tea").await, "tea from second");
}

#[test]
fn a_hot_entry_survives_while_others_are_evicted() {
    let (_folder, path) = place();
    let shop = builder("us", engine(&path).max_size(256 << 10)).build().unwrap();
    for id in 0..300 {
        shop.seller("tea");
        shop.photo(id, 4000);
    }
    assert_eq!((shop.loads(), engine_errors(&shop)), (301, 0));
    assert!(shop.entries().photo(0, 4000).peek().is_none());
    assert!(shop.entries().photo(290, 4000).peek().is_some());
}

#[test]
fn a_value_too_large_for_the_file_is_returned_and_reported() {
    let (_folder, path) = place();
    let shop = builder("us", engine(&path).max_size(256 << 10)).build().unwrap();
    for _ in 0..2 {
        assert!(shop.photo(1, 200_000) == photo(1, 200_000));
    }
    assert_eq!(shop.loads(), 2);
    assert!(engine_errors(&shop) >= 2);
}
