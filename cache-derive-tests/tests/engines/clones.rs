//! Clones of a `MemoryEngine` are one engine.

use std::sync::Arc;

use cache_api::{MemoryEngine, Proxy, cached_proxy};
use cache_derive_tests::{Runs, Tracked};

#[derive(Clone, Default)]
struct Source {
    runs: Runs,
    value: Tracked,
}

#[cached_proxy(ttl = "1h")]
impl Source {
    fn get(&self, _key: u32) -> u32 {
        self.runs.next()
    }

    fn tracked(&self) -> Tracked {
        self.value.clone()
    }
}

impl Source {
    fn named(&self, name: &str, engine: MemoryEngine) -> CachedSource {
        CachedSource::wrap(self.clone()).engine(engine).name(name).build().unwrap()
    }

    fn in_arc(&self, engine: Arc<MemoryEngine>) -> CachedSource {
        CachedSource::wrap(self.clone()).engine(engine).name("eu").build().unwrap()
    }
}

#[test]
fn proxies_of_one_name_share_entries_and_invalidations() {
    let source = Source::default();
    let engine = MemoryEngine::default();
    let first = source.named("eu", engine.clone());
    let other_name = source.named("us", engine.clone());
    let other_engine = source.named("eu", MemoryEngine::default());
    let second = source.named("eu", engine);
    assert_eq!([&first, &second, &other_name, &other_engine].map(|it| it.get(0)), [1, 1, 2, 3]);

    second.entries().get(0).invalidate().unwrap();
    assert_eq!([&first, &second, &other_name, &other_engine].map(|it| it.get(0)), [4, 4, 2, 3]);
}

#[test]
fn named_entries_wait_for_a_proxy_on_the_last_handle() {
    let source = Source::default();
    let engine = MemoryEngine::default();
    assert_eq!(source.named("eu", engine.clone()).get(0), 1);
    assert_eq!(source.named("eu", engine).get(0), 1);
}

#[test]
fn an_engine_in_an_arc_stays_the_same_when_it_is_cloned_later() {
    let source = Source::default();
    let shared = Arc::new(MemoryEngine::default());
    let before = source.in_arc(shared.clone());
    let on_clone = source.named("eu", MemoryEngine::clone(&shared));
    let in_other_arc = source.in_arc(Arc::new(MemoryEngine::clone(&shared)));
    let after = source.in_arc(shared);
    assert_eq!([before, on_clone, in_other_arc, after].map(|it| it.get(0)), [1; 4]);
}

#[test]
fn clones_share_one_capacity() {
    let source = Source::default();
    let engine = MemoryEngine::new(10);
    let proxies = ["eu", "us"].map(|name| source.named(name, engine.clone()));
    for proxy in &proxies {
        for key in 0..10 {
            proxy.get(key);
        }
    }
    let kept =
        |proxy: &CachedSource| (0..10).filter_map(|key| proxy.entries().get(key).peek()).count();
    assert_eq!(kept(&proxies[0]) + kept(&proxies[1]), 10);
}

#[test]
fn entries_go_with_an_unnamed_proxy_or_else_with_the_last_clone() {
    let source = Source::default();
    let engine = MemoryEngine::default();
    let at_start = source.value.copies();

    let unnamed = CachedSource::wrap(source.clone()).engine(engine.clone()).build().unwrap();
    unnamed.tracked();
    drop(unnamed);
    assert_eq!(source.value.copies(), at_start);

    source.named("eu", engine.clone()).tracked();
    assert_eq!(source.value.copies(), at_start + 1);
    drop(engine);
    assert_eq!(source.value.copies(), at_start);
}
