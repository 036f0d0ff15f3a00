//! A function can take any proxy and any engine, with bounds that a user can name.

use std::sync::Arc;

use cache_api::{EngineFor, MemoryEngine, NullEngine, Proxy, SerdeProxy, Wraps, cached_proxy};
use cache_derive_tests::Runs;
use cache_derive_tests::table::Table;

#[derive(Default)]
struct Local(Runs);

#[cached_proxy]
impl Local {
    fn get(&self) -> u32 {
        self.0.next()
    }
}

#[derive(Default)]
struct Shared(Runs);

#[cached_proxy(serde, arc)]
impl Shared {
    fn get(&self) -> u32 {
        self.0.next()
    }
}

fn open<P, Source, Inner>(source: Source, engine: impl EngineFor<P, Inner>) -> P
where
    P: Proxy<Inner> + Wraps<Source, Inner>,
{
    P::wrap(source).engine(engine).name("helper").build().unwrap()
}

/// A `SerdeProxy` takes a store, and still takes an engine of objects.
fn open_on<P: SerdeProxy<Inner> + Wraps<Inner, Inner>, Inner>(
    inner: Inner,
    store: Option<Table>,
) -> P {
    match store {
        Some(store) => open(inner, store),
        None => P::wrap(inner).engine(NullEngine).build().unwrap(),
    }
}

#[test]
fn one_function_gives_any_proxy_any_engine_that_it_can_use() {
    let local: CachedLocal = open(Local::default(), MemoryEngine::new(10));
    let uncached: CachedLocal = open(Local::default(), NullEngine);
    let stored: CachedShared = open(Shared::default(), Table::default());
    assert_eq!([local.get(), local.get()], [1, 1]);
    assert_eq!([uncached.get(), uncached.get()], [1, 2]);
    assert_eq!([stored.get(), stored.get()], [1, 1]);
}

#[test]
fn a_function_can_ask_for_a_proxy_that_takes_a_store() {
    let object = Arc::new(Shared::default());
    let table = Table::default();
    let here: CachedShared = open_on(Arc::clone(&object), Some(table.clone()));
    let there: CachedShared = open_on(Arc::clone(&object), Some(table));
    let apart: CachedShared = open_on(object, None);
    assert_eq!([here.get(), there.get(), apart.get()], [1, 1, 2]);
}
