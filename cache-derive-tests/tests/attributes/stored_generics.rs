//! Generic `serde` proxies on one store, where no `TypeId` keeps their entries apart.

use std::collections::HashMap;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cache_api::{CacheEngine, EngineError, Key, Proxy, cached_proxy};
use cache_derive_tests::{Runs, block_on};
use serde::Serialize;
use serde::de::DeserializeOwned;

#[derive(Default)]
struct Store(Mutex<HashMap<String, Vec<u8>>>);

impl CacheEngine for Store {
    type Value = Vec<u8>;

    fn get(&self, key: &Key) -> Result<Option<Vec<u8>>, EngineError> {
        Ok(self.0.lock().unwrap().get(&key.to_string()).cloned())
    }

    fn set(&self, key: Key, value: Vec<u8>, _: Duration) -> Result<(), EngineError> {
        self.0.lock().unwrap().insert(key.to_string(), value);
        Ok(())
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        self.0.lock().unwrap().remove(&key.to_string());
        Ok(())
    }
}

struct Column<T, const N: usize>(Runs, PhantomData<T>);

#[cached_proxy(serde)]
impl<T, const N: usize> Column<T, N> {
    fn bytes(&self) -> usize {
        self.0.with(size_of::<T>() * N)
    }

    fn cast<U: Default + Serialize + DeserializeOwned>(&self, _from: &T) -> (U, usize)
    where
        T: Serialize,
    {
        self.0.with((U::default(), size_of::<U>()))
    }

    #[cached(local)]
    fn started(&self) -> std::time::Instant {
        self.0.with(std::time::Instant::now())
    }
}

#[cached_proxy(extend, name = CachedColumn<u8, 1>)]
impl Column<u8, 1> {
    fn label(&self) -> String {
        self.0.with("byte".to_owned())
    }

    fn snapshot(&self) -> impl Future<Output = u32> + use<> {
        std::future::ready(self.0.next())
    }
}

#[cached_proxy(extend, name = CachedColumn<u16, 1>)]
impl Column<u16, 1> {
    fn label(&self) -> String {
        self.0.with("word".to_owned())
    }
}

#[derive(Default)]
struct Fleet(Arc<Store>, Runs);

impl Fleet {
    fn column<T, const N: usize>(&self) -> CachedColumn<T, N> {
        let builder = CachedColumn::wrap(Column(self.1.clone(), PhantomData));
        builder.engine(Arc::clone(&self.0)).name("one name").build().unwrap()
    }
}

#[test]
fn generic_arguments_of_the_proxy_and_of_a_method_are_in_the_key() {
    let fleet = Fleet::default();
    for _ in 0..2 {
        let (a, b, c) =
            (fleet.column::<u8, 1>(), fleet.column::<u16, 1>(), fleet.column::<u8, 3>());
        assert_eq!([a.bytes(), b.bytes(), c.bytes()], [1, 2, 3]);
        assert_eq!((a.cast::<u32>(&0), a.cast::<u64>(&0)), ((0, 4), (0, 8)));
        assert_eq!([a.label(), b.label()], ["byte", "word"]);
    }
    assert_eq!(fleet.1.count(), 7);
}

#[test]
fn a_local_method_needs_no_serde() {
    let fleet = Fleet::default();
    let column = fleet.column::<u8, 1>();
    assert_eq!((column.started(), fleet.1.count()), (column.started(), 1));
}

#[test]
fn a_future_that_starts_before_the_store_is_asked_runs_uncached_and_says_so() {
    let column = Fleet::default().column::<u8, 1>();
    assert_eq!([block_on(column.snapshot()), block_on(column.snapshot())], [1, 2]);
    assert_eq!(column.cache().stats().total().engine_errors, 2);
}

#[cached_proxy(serde)]
trait Named {
    fn name(&self) -> String;
}

impl Named for u8 {
    fn name(&self) -> String {
        "u8".to_owned()
    }
}

impl Named for i8 {
    fn name(&self) -> String {
        "i8".to_owned()
    }
}

#[test]
fn implementors_of_a_trait_do_not_share_entries() {
    let store = Arc::new(Store::default());
    let unsigned = CachedNamed::wrap(0u8).engine(Arc::clone(&store)).name("n").build().unwrap();
    let signed = CachedNamed::wrap(0i8).engine(store).name("n").build().unwrap();
    assert_eq!([unsigned.name(), signed.name()], ["u8", "i8"]);
}
