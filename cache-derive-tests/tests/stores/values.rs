//! Awkward results, through a proxy and a store.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::table::Table;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Flat<T> {
    id: u8,
    #[serde(flatten)]
    rest: BTreeMap<String, T>,
}

fn flat<T>(value: T) -> Flat<T> {
    Flat { id: 1, rest: [("key".into(), value)].into() }
}

fn nested(depth: usize) -> Value {
    (0..depth).fold(json!(-1), |inner, _| json!([inner]))
}

#[derive(Default)]
struct Oddities(AtomicUsize);

#[cached_proxy(serde, ttl = "1h")]
impl Oddities {
    fn odd(&self) -> (Option<Option<u8>>, f64, u128, Flat<u8>, Value) {
        self.0.fetch_add(1, SeqCst);
        (Some(None), f64::NAN, u128::MAX, flat(2), json!({"a": [null, 1.5, u64::MAX]}))
    }

    fn unreadable(&self) -> Flat<u128> {
        flat(u128::MAX)
    }

    fn deep(&self, depth: usize) -> Value {
        nested(depth)
    }

    fn large(&self, length: usize) -> String {
        "x".repeat(length)
    }

    #[cached(local)]
    fn started(&self) -> std::time::Instant {
        std::time::Instant::now()
    }
}

fn oddities(table: &Table) -> CachedOddities {
    CachedOddities::wrap(Oddities::default()).name("main").engine(table.clone()).build().unwrap()
}

#[test]
fn awkward_values_come_back_equal() {
    let table = Table::default();
    let (writer, reader) = (oddities(&table), oddities(&table));
    assert_eq!(format!("{:?}", writer.odd()), format!("{:?}", reader.odd()));
    assert_eq!(reader.inner().0.load(SeqCst), 0);
}

#[test]
fn a_value_that_cannot_be_stored_is_returned_and_reported() {
    let table = Table::default();
    let proxy = oddities(&table);
    assert_eq!(proxy.unreadable(), flat(u128::MAX));
    assert_eq!(proxy.deep(300), nested(300));
    assert_eq!(proxy.large(65 << 20).len(), 65 << 20);
    assert_eq!(proxy.cache().stats().total().engine_errors, 3);
    assert_eq!(table.entry_keys(), [""; 0]);

    let refusal = proxy.entries().deep(300).set(nested(300)).unwrap_err().to_string();
    assert!(refusal.contains("levels"), "{refusal}");
    assert_eq!(proxy.deep(100), nested(100));
    assert_eq!(table.entry_keys().len(), 1);
}

#[test]
fn a_local_method_is_cached_and_never_reaches_the_store() {
    let table = Table::default();
    let proxy = oddities(&table);
    assert_eq!(proxy.started(), proxy.started());
    assert_eq!(proxy.cache().stats().total().hits, 1);
    assert_eq!(table.keys(), [""; 0]);
}

/// The `x` and `y` that one release of a program gets, given its declaration of `Point`.
macro_rules! release {
    ($table:expr, { $($field:ident: $type:ty = $value:expr),* }) => {{
        #[derive(Clone, Debug, Serialize, Deserialize)]
        struct Point { $($field: $type),* }

        struct Map;

        #[cached_proxy(serde, ttl = "1h")]
        impl Map {
            fn origin(&self) -> Point {
                Point { $($field: $value),* }
            }
        }

        let map = CachedMap::wrap(Map).name("main").engine($table.clone()).build().unwrap();
        let first = format!("{:?}", map.origin());
        assert_eq!(map.entries().origin().peek().map(|point| format!("{point:?}")), Some(first.clone()));
        first
    }};
}

#[test]
fn a_result_type_that_changed_is_loaded_again_and_replaced() {
    let table = Table::default();
    assert_eq!(release!(table, { x: u8 = 1, y: u8 = 2 }), "Point { x: 1, y: 2 }");
    assert_eq!(release!(table, { x: u8 = 0, y: u8 = 0 }), "Point { x: 1, y: 2 }", "unchanged");
    assert_eq!(release!(table, { y: u8 = 3, x: u8 = 4 }), "Point { y: 3, x: 4 }");
    assert_eq!(release!(table, { y: i8 = 5, x: u8 = 6 }), "Point { y: 5, x: 6 }");
    let added = release!(table, { y: i8 = 5, x: u8 = 6, z: Option<u8> = Some(7) });
    assert_eq!(added, "Point { y: 5, x: 6, z: Some(7) }");
    let renamed = release!(table, { y: i8 = 5, x: u8 = 6, w: Option<u8> = Some(8) });
    assert_eq!(renamed, "Point { y: 5, x: 6, w: Some(8) }");
}
