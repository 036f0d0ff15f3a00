//! The cache stays within its bounds, and lets go of what it drops.

use std::sync::Arc;

use cache_api::{ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::{engine, engine_of, has_call_sites};
use cache_derive_tests::{Runs, Tracked, secs};

#[derive(Clone, Default)]
struct Store {
    runs: Runs,
    value: Tracked,
}

#[cached_proxy(ttl = "1h")]
impl Store {
    #[cached(tags("all"))]
    fn get(&self, _key: u32) -> (u32, Tracked) {
        (self.runs.next(), self.value.clone())
    }

    fn other(&self, _key: u32) -> Tracked {
        self.value.clone()
    }

    #[cached(weight = |blob| blob.0)]
    fn blob(&self, _key: u32, size: usize) -> Result<(usize, Tracked), String> {
        Ok((size, self.value.clone()))
    }

    fn clear(&mut self) {}
}

fn store(capacity: u64) -> CachedStore {
    CachedStore::wrap(Store::default()).engine(engine_of(capacity)).build().unwrap()
}

/// Reads each key often enough to bring it to every level.
fn warm(store: &CachedStore, keys: std::ops::Range<u32>) {
    keys.for_each(|key| _ = [(); 3].map(|()| store.get(key)));
}

fn held(store: &CachedStore) -> usize {
    store.cache().purge().unwrap();
    store.inner().value.copies()
}

#[test]
fn the_default_engine_holds_ten_thousand_entries() {
    let store = match has_call_sites() {
        true => CachedStore::default(),
        false => CachedStore::wrap(Store::default()).engine(engine()).build().unwrap(),
    };
    (0..11_000).for_each(|key| _ = store.other(key));
    assert_eq!(held(&store), 10_000);
}

#[test]
fn a_full_warm_cache_takes_every_new_key() {
    let store = store(100);
    (0..5).for_each(|_| warm(&store, 0..100));
    for key in 100..300 {
        let run = store.get(key).0;
        store.cache().purge().unwrap();
        assert_eq!(store.get(key).0, run);
    }
}

#[test]
fn an_evicted_entry_is_not_served() {
    let store = store(100);
    warm(&store, 0..1);
    (0..1000).for_each(|key| _ = [(); 3].map(|()| store.other(key)));
    assert_eq!(store.get(0).0, 2);
}

#[test]
fn a_hot_entry_is_not_evicted() {
    for capacity in [4, 100, 1000] {
        let store = store(capacity);
        for key in 0..3000 {
            assert_eq!(store.get(0).0, 1, "evicted after {key} others, of {capacity}");
            store.other(key);
        }
    }
}

#[test]
fn what_is_kept_alive_stays_near_the_capacity_without_a_purge() {
    let store = store(100);
    for key in 0..2000 {
        warm(&store, key..key + 1);
        assert!(store.inner().value.copies() <= 160, "{}", store.inner().value.copies());
    }
}

#[test]
fn invalidated_entries_do_not_pile_up() {
    let store = store(100);
    for round in 0..50 {
        warm(&store, round * 50..round * 50 + 50);
        store.cache().invalidate_all().unwrap();
        assert!(store.inner().value.copies() <= 160, "{}", store.inner().value.copies());
    }
}

#[test]
fn a_capacity_of_zero_keeps_nothing() {
    let store = store(0);
    assert_eq!([store.get(1).0, store.get(1).0], [1, 2]);
    assert_eq!(held(&store), 0);
}

#[test]
fn weight_counts_against_the_capacity() {
    for (size, fit) in [(25, 4), (30, 3), (100, 1), (101, 0), (usize::MAX, 0), (0, 100)] {
        let store = store(100);
        (0..200).for_each(|key| assert_eq!(store.blob(key, size).unwrap().0, size));
        assert_eq!(held(&store), fit, "of weight {size}");
    }
}

#[test]
fn a_value_that_cannot_fit_evicts_nothing() {
    let store = store(100);
    warm(&store, 0..50);
    store.blob(0, 101).unwrap();
    assert_eq!(held(&store), 50);
}

#[test]
fn proxies_on_one_engine_share_its_capacity() {
    let (engine, inner) = (engine_of(100), Store::default());
    let open = || CachedStore::wrap(inner.clone()).engine(Arc::clone(&engine)).build().unwrap();
    let (first, second) = (open(), open());
    warm(&first, 0..100);
    warm(&second, 0..100);
    second.cache().purge().unwrap();
    assert_eq!((0..100).filter_map(|key| first.entries().get(key).peek()).count(), 0);
}

#[test]
fn dropping_the_last_clone_drops_the_values() {
    let store = store(100);
    let (value, clone) = (store.inner().value.clone(), store.clone());
    warm(&store, 0..300);
    drop(store);
    assert!(value.copies() > 100);
    drop(clone);
    assert_eq!(value.copies(), 0);
}

#[test]
fn into_inner_drops_the_values() {
    let store = store(100);
    warm(&store, 0..50);
    assert_eq!(store.into_inner().value.copies(), 0);
}

#[test]
fn named_entries_go_with_their_engine() {
    let (engine, inner) = (engine(), Store::default());
    let value = inner.value.clone();
    warm(&CachedStore::wrap(inner).engine(Arc::clone(&engine)).name("a").build().unwrap(), 0..50);
    assert_eq!(value.copies(), 50);
    drop(engine);
    assert_eq!(value.copies(), 0);
}

/// An engine without call sites cannot be asked what it holds, so there the dead wait for eviction.
fn dead_after_purge() -> usize {
    if has_call_sites() { 0 } else { 50 }
}

#[test]
fn a_dropped_proxy_takes_its_entries_out_of_a_shared_engine() {
    let (engine, inner) = (engine(), Store::default());
    let value = inner.value.clone();
    warm(&CachedStore::wrap(inner).engine(Arc::clone(&engine)).build().unwrap(), 0..50);
    assert_eq!(value.copies(), dead_after_purge());
}

#[test]
fn purge_frees_the_dead_and_keeps_the_living() {
    let deaths: [fn(&mut CachedStore, &ManualClock); 4] = [
        |_, clock| clock.advance(secs(3600)),
        |store, _| store.clear(),
        |store, _| store.cache().invalidate_method("get").unwrap(),
        |store, _| store.cache().invalidate_tag("all").unwrap(),
    ];
    for kill in deaths {
        let clock = ManualClock::new();
        let store = CachedStore::wrap(Store::default()).engine(engine()).clock(clock.clone());
        let mut store = store.build().unwrap();
        warm(&store, 0..50);
        kill(&mut store, &clock);
        warm(&store, 50..53);
        assert_eq!(held(&store), 3 + dead_after_purge());
        assert_eq!(store.get(50).0, 51);
    }
}

cache_derive_tests::repeat_on_other_engines!();
