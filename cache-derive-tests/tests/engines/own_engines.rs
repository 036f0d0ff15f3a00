//! Engines that a user writes, good and bad, and the choice of one.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cache_api::{
    CacheEngine, EngineError, Error, Key, ManualClock, NullEngine, Object, Outcome, Proxy, Scope,
    cached_proxy,
};
use cache_derive_tests::{Backend, Events, NANOSECOND, Reply, Runs, Task, block_on, secs};

#[derive(Default)]
struct Shop {
    runs: Runs,
    backend: Backend,
}

#[cached_proxy(ttl = "1m")]
impl Shop {
    #[cached(tags("item:{item}"))]
    fn price(&self, item: &str) -> (String, u32) {
        (item.to_owned(), self.runs.next())
    }

    async fn stock(&self) -> Reply {
        self.backend.load_async().await
    }

    #[cached(ttl = "never")]
    fn address(&self) -> u32 {
        self.runs.next()
    }

    #[invalidates(price(item))]
    fn reprice(&self, item: &str) -> usize {
        item.len()
    }
}

fn on(engine: impl CacheEngine<Value = Object>) -> CachedShop {
    CachedShop::wrap(Shop::default()).engine(engine).build().unwrap()
}

/// The three methods and no more. Nothing in it ever expires.
#[derive(Default)]
struct Table {
    entries: Mutex<HashMap<Key, (Object, Duration)>>,
    gets: Runs,
    refuses_removal: AtomicBool,
}

impl CacheEngine for Table {
    type Value = Object;

    fn get(&self, key: &Key) -> Result<Option<Object>, EngineError> {
        self.gets.next();
        Ok(self.entries.lock().unwrap().get(key).map(|(object, _)| object.clone()))
    }

    fn set(&self, key: Key, value: Object, ttl: Duration) -> Result<(), EngineError> {
        self.entries.lock().unwrap().insert(key, (value, ttl));
        Ok(())
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        if self.refuses_removal.load(Ordering::SeqCst) {
            return Err(EngineError::new("read-only"));
        }
        self.entries.lock().unwrap().remove(key);
        Ok(())
    }
}

/// Does the same thing whatever it is asked.
struct Broken(fn() -> EngineError);

impl CacheEngine for Broken {
    type Value = Object;

    fn get(&self, _: &Key) -> Result<Option<Object>, EngineError> {
        Err(self.0())
    }

    fn set(&self, _: Key, _: Object, _: Duration) -> Result<(), EngineError> {
        Err(self.0())
    }

    fn remove(&self, _: &Key) -> Result<(), EngineError> {
        Err(self.0())
    }
}

/// Answers every key with the last value it was given.
#[derive(Default)]
struct OneSlot(Mutex<Option<Object>>);

impl CacheEngine for OneSlot {
    type Value = Object;

    fn get(&self, _: &Key) -> Result<Option<Object>, EngineError> {
        Ok(self.0.lock().unwrap().clone())
    }

    fn set(&self, _: Key, value: Object, _: Duration) -> Result<(), EngineError> {
        *self.0.lock().unwrap() = Some(value);
        Ok(())
    }

    fn remove(&self, _: &Key) -> Result<(), EngineError> {
        *self.0.lock().unwrap() = None;
        Ok(())
    }
}

#[test]
fn expiry_tags_and_scopes_work_on_an_engine_that_ignores_ttl() {
    let (clock, scope) = (ManualClock::new(), Scope::new("shop"));
    let shop = CachedShop::wrap(Shop::default()).engine(Table::default());
    let shop = shop.clock(clock.clone()).scope(&scope).build().unwrap();
    assert_eq!(shop.price("tea").1, 1);
    clock.advance(secs(60) - NANOSECOND);
    assert_eq!(shop.price("tea").1, 1);
    clock.advance(NANOSECOND);
    assert_eq!(shop.price("tea").1, 2);
    shop.cache().invalidate_tag("item:tea").unwrap();
    assert_eq!(shop.price("tea").1, 3);
    scope.invalidate().unwrap();
    assert_eq!([shop.price("tea").1, shop.price("tea").1], [4, 4]);
}

#[test]
fn an_engine_sees_every_call_and_what_it_forgets_is_not_served() {
    let table = Arc::new(Table::default());
    let shop = on(Arc::clone(&table));
    shop.price("tea");
    let before = table.gets.count();
    assert!((0..10).all(|_| shop.price("tea").1 == 1));
    assert_eq!(table.gets.count() - before, 10);
    table.entries.lock().unwrap().clear();
    assert_eq!(shop.price("tea").1, 2);
}

#[test]
fn an_engine_gets_a_ttl_it_can_add_and_a_key_that_shows_no_argument() {
    let table = Arc::new(Table::default());
    let shop = on(Arc::clone(&table));
    shop.price("hunter2");
    shop.address();
    let entries = table.entries.lock().unwrap();
    assert!(entries.keys().all(|key| !format!("{key} {key:?}").contains("hunter2")));
    let mut ttls: Vec<_> = entries.values().map(|(_, ttl)| *ttl).collect();
    ttls.sort();
    assert_eq!(ttls, [secs(60), secs(100 * 365 * 24 * 3600)]);
}

#[test]
fn an_engine_that_fails_or_panics_costs_only_the_caching() {
    let engines = [
        (Broken(|| EngineError::new(std::io::Error::other("no disk"))), "no disk"),
        (Broken(|| panic!("a bug in the engine")), "panicked"),
    ];
    for (engine, message) in engines {
        let events = Events::default();
        let shop = CachedShop::wrap(Shop::default()).engine(engine).observer(events.clone());
        let shop = shop.build().unwrap();
        assert_eq!([shop.price("tea").1, shop.price("tea").1], [1, 2]);
        assert_eq!(shop.cache().stats().total().engine_errors, 4);
        assert!(events.wait_for(Outcome::EngineError).error.unwrap().contains(message));

        shop.inner().backend.prepare(Ok(7));
        assert_eq!(block_on(shop.stock()), Ok(7));
        assert_eq!(shop.reprice("tea"), 3);
        assert_eq!(shop.entries().price("tea").peek(), None);
        assert!(matches!(shop.entries().address().set(1), Err(Error::Engine(_))));
    }
}

#[test]
fn an_entry_that_the_engine_cannot_remove_is_not_served_again() {
    let shop = on(Table { refuses_removal: true.into(), ..Table::default() });
    shop.price("tea");
    let error = shop.entries().price("tea").invalidate().unwrap_err();
    assert_eq!(error.to_string(), "read-only");
    assert_eq!(shop.price("tea").1, 2);
    shop.reprice("tea");
    assert_eq!(shop.price("tea").1, 3);
}

#[test]
fn an_engine_that_mixes_up_keys_gives_no_wrong_result() {
    let engine = Arc::new(OneSlot::default());
    let (shop, other) = (on(Arc::clone(&engine)), on(engine));
    assert_eq!(shop.price("tea"), ("tea".into(), 1));
    assert_eq!(shop.price("jam"), ("jam".into(), 2));
    assert_eq!(shop.address(), 3);
    assert_eq!(other.address(), 1);
}

#[test]
fn callers_share_a_load_even_if_nothing_is_kept() {
    for shop in [on(NullEngine), on(Broken(|| EngineError::new("down")))] {
        let (first, second) = (Task::start(shop.stock()), Task::start(shop.stock()));
        shop.inner().backend.paused().reply(Ok(1));
        assert_eq!([first.finish(), second.finish()], [Ok(1), Ok(1)]);
        assert_eq!([shop.address(), shop.address()], [1, 2]);
    }
}

#[test]
fn a_url_chooses_the_engine() {
    let open = |url| CachedShop::wrap(Shop::default()).engine_url(url).build();
    let twice = |shop: CachedShop| [shop.address(), shop.address()];
    assert_eq!(twice(open("memory://").unwrap()), [1, 1]);
    assert_eq!(twice(open("none://").unwrap()), [1, 2]);
    for url in ["", "memory", "memory://big", "mongo://user:hunter2@localhost"] {
        let error = open(url).err().unwrap().to_string();
        assert!(error.contains("memory://") && !error.contains("hunter2"), "{error}");
    }
}
