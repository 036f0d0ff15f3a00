//! A `reload` whose engine fails: the old value must not come back.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cache_api::{CacheEngine, EngineError, Key, Object, Proxy, cached_proxy};

/// Fails at one call, counted from the last [`fail_at`](Self::fail_at).
struct Flaky<V> {
    rows: Mutex<HashMap<Key, V>>,
    countdown: AtomicUsize,
}

impl<V> Flaky<V> {
    fn new() -> Arc<Self> {
        Arc::new(Self { rows: Mutex::default(), countdown: AtomicUsize::new(0) })
    }

    /// Returns how many calls the last failure was still away.
    fn fail_at(&self, call: usize) -> usize {
        self.countdown.swap(call, SeqCst)
    }

    fn enter(&self) -> Result<(), EngineError> {
        match self.countdown.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1)) {
            Ok(1) => Err(EngineError::new("hiccup")),
            _ => Ok(()),
        }
    }
}

impl<V: Clone + Send + Sync + 'static> CacheEngine for Flaky<V> {
    type Value = V;

    fn get(&self, key: &Key) -> Result<Option<V>, EngineError> {
        self.enter().map(|()| self.rows.lock().unwrap().get(key).cloned())
    }

    fn set(&self, key: Key, value: V, _: Duration) -> Result<(), EngineError> {
        self.enter().map(|()| drop(self.rows.lock().unwrap().insert(key, value)))
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        self.enter().map(|()| drop(self.rows.lock().unwrap().remove(key)))
    }
}

struct Source;

#[cached_proxy(serde, ttl = "1h")]
impl Source {
    #[cached(reload = force, ignore(now, force))]
    fn get(&self, now: u32, force: bool) -> u32 {
        let _ = force;
        now
    }
}

/// Returns the number of the engine's calls in a reload.
fn fail_each_call<V>(open: impl Fn(Arc<Flaky<V>>) -> CachedSource) -> usize {
    let fails = |&call: &usize| {
        let engine = Flaky::new();
        let source = open(Arc::clone(&engine));
        source.get(1, false);
        engine.fail_at(call);
        assert_eq!(source.get(2, true), 2);
        let has_failed = engine.fail_at(0) == 0;
        assert_eq!(source.get(2, false), 2, "after a failure at call {call}");
        has_failed
    };
    (1..).take_while(fails).count()
}

#[test]
fn on_a_store() {
    let open = |engine| CachedSource::wrap(Source).engine(engine).name("a").build().unwrap();
    assert!(fail_each_call::<Vec<u8>>(open) > 5);
}

#[test]
fn on_an_engine_in_the_process() {
    let open = |engine| CachedSource::wrap(Source).engine(engine).build().unwrap();
    assert!(fail_each_call::<Object>(open) > 0);
}

struct Idler;

#[cached_proxy(ttl = "1h")]
impl Idler {
    #[cached(idle = "10m", reload = force, ignore(now, force))]
    fn get(&self, now: u32, force: bool) -> u32 {
        let _ = force;
        now
    }
}

#[test]
fn on_an_entry_with_idle() {
    let engine = Flaky::<Object>::new();
    let idler = CachedIdler::wrap(Idler).engine(Arc::clone(&engine)).build().unwrap();
    idler.get(1, false);
    engine.fail_at(1);
    assert_eq!(idler.get(2, true), 2);
    assert_eq!(idler.cache().stats().total().engine_errors, 1);
    assert_eq!(idler.get(2, false), 2);
}
