use std::time::Duration;

use cache_api::{CacheEngine, EngineError, Key, ManualClock, Proxy, SqliteEngine, cached_proxy};
use cache_derive_tests::Runs;

use crate::stall::{builder, engine, engine_errors, photo, place, stall};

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
    let (first, second) = (stall("first", &path), stall("second", &path));
    assert_eq!(first.seller_later("tea").await, "tea from first");
    assert_eq!(second.seller_later("tea").await, "tea from first");
    first.cache().invalidate_all_async().await.unwrap();
    assert_eq!(second.seller_later("tea").await, "tea from second");
}

#[test]
fn a_hot_entry_survives_while_others_are_evicted() {
    let (_folder, path) = place();
    let stall = builder("us", engine(&path).max_size(256 << 10)).build().unwrap();
    for id in 0..300 {
        stall.seller("tea");
        stall.photo(id, 4000);
    }
    assert_eq!((stall.loads(), engine_errors(&stall)), (301, 0));
    assert!(stall.entries().photo(0, 4000).peek().is_none());
    assert!(stall.entries().photo(290, 4000).peek().is_some());
}

#[test]
fn a_value_too_large_for_the_file_is_returned_and_reported() {
    let (_folder, path) = place();
    let stall = builder("us", engine(&path).max_size(256 << 10)).build().unwrap();
    for _ in 0..2 {
        assert!(stall.photo(1, 200_000) == photo(1, 200_000));
    }
    assert_eq!(stall.loads(), 2);
    assert!(engine_errors(&stall) >= 2);
}

#[test]
fn a_batch_of_repeated_hits_does_not_read_the_file() {
    struct Counted(SqliteEngine, Runs);

    impl CacheEngine for Counted {
        type Value = Vec<u8>;

        fn get(&self, key: &Key) -> Result<Option<Vec<u8>>, EngineError> {
            self.1.with(self.0.get(key))
        }

        fn set(&self, key: Key, value: Vec<u8>, ttl: Duration) -> Result<(), EngineError> {
            self.0.set(key, value, ttl)
        }

        fn remove(&self, key: &Key) -> Result<(), EngineError> {
            self.0.remove(key)
        }

        fn __stamp(&self) -> Option<cache_api::__private::Stamp> {
            self.0.__stamp()
        }
    }

    struct Rows(Runs);

    #[cached_proxy(serde, ttl = "1h")]
    impl Rows {
        #[cached(batch = ids)]
        fn rows(&self, ids: &[u32]) -> Vec<u32> {
            ids.iter().map(|_| self.0.next()).collect()
        }
    }

    let (_folder, path) = place();
    let reads = Runs::default();
    let rows = CachedRows::wrap(Rows(Runs::default())).name("rows");
    let rows = rows.engine(Counted(engine(&path), reads.clone())).build().unwrap();
    rows.rows(&[1, 2, 3]);
    rows.rows(&[2]);
    assert_eq!(rows.rows(&[1, 2, 3]), [1, 2, 3]);
    let before = reads.count();
    assert_eq!((rows.rows(&[3, 2, 1]), reads.count()), (vec![3, 2, 1], before));
    rows.entries().rows(2).invalidate().unwrap();
    assert_eq!(rows.rows(&[1, 2, 3]), [1, 4, 3]);
}
