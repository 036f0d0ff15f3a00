//! The order of a map's entries counts, unless its type is known to have none.

use std::collections::{BTreeMap, HashMap};
use std::hash::{Hash, Hasher};
use std::sync::Mutex;

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::table::Table;
use cache_derive_tests::{Runs, on_each_engine};
use indexmap::IndexMap;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

/// As a MongoDB document: `Eq` and `Hash` ignore the order that the server acts on.
#[derive(Clone, Debug)]
struct Document(Vec<(&'static str, i32)>);

impl Document {
    fn sorted(&self) -> BTreeMap<&str, i32> {
        self.0.iter().copied().collect()
    }
}

impl PartialEq for Document {
    fn eq(&self, other: &Self) -> bool {
        self.sorted() == other.sorted()
    }
}

impl Eq for Document {}

impl Hash for Document {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.sorted().hash(state);
    }
}

impl Serialize for Document {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let mut map = to.serialize_map(Some(self.0.len()))?;
        self.0.iter().try_for_each(|(key, value)| map.serialize_entry(key, value))?;
        map.end()
    }
}

/// The same on a map that is known to keep its order.
#[derive(Clone, PartialEq, Eq, Serialize)]
struct Indexed(IndexMap<&'static str, i32>);

impl Hash for Indexed {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.len().hash(state);
    }
}

/// It has nothing but `Serialize`, and that goes through a closure.
struct Pairs(Vec<(&'static str, i32)>);

impl Serialize for Pairs {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

#[derive(Serialize)]
struct Query {
    sort: Option<Document>,
}

/// Its order is chance, and nothing shows that.
#[derive(Serialize)]
struct Flattened {
    #[serde(flatten)]
    fields: HashMap<String, u32>,
}

/// Its order is chance, and the iterator's type shows that.
struct Renamed(HashMap<String, u32>);

impl Serialize for Renamed {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(self.0.iter().map(|(key, value)| (key.to_uppercase(), value)))
    }
}

fn fields() -> HashMap<String, u32> {
    (0..20).map(|number| (format!("field {number}"), number)).collect()
}

#[derive(Default)]
struct Rows(Runs);

#[cached_proxy(serde, ttl = "1h")]
impl Rows {
    fn by_document(&self, sort: &Document) -> String {
        self.0.with(sort.0[0].0.to_owned())
    }

    fn by_option(&self, sort: Option<&Document>) -> String {
        self.0.with(sort.unwrap().0[0].0.to_owned())
    }

    fn by_query(&self, query: &Query) -> String {
        self.0.with(query.sort.as_ref().unwrap().0[0].0.to_owned())
    }

    #[cached(key = query.sort)]
    fn by_key(&self, query: &Query) -> String {
        self.0.with(query.sort.as_ref().unwrap().0[0].0.to_owned())
    }

    fn by_indexed(&self, sort: &Indexed) -> String {
        self.0.with(sort.0.keys()[0].to_owned())
    }

    fn by_pairs(&self, sort: &Pairs) -> String {
        self.0.with(sort.0[0].0.to_owned())
    }

    #[cached(reload = force, ignore(force))]
    fn flattened(&self, _filter: &Flattened, force: bool) -> u32 {
        let _ = force;
        self.0.next()
    }

    fn renamed(&self, _filter: &Renamed) -> u32 {
        self.0.next()
    }
}

type Sort = Vec<(&'static str, i32)>;

const READS: [fn(&CachedRows, Sort) -> String; 6] = [
    |rows, sort| rows.by_document(&Document(sort)),
    |rows, sort| rows.by_option(Some(&Document(sort))),
    |rows, sort| rows.by_query(&Query { sort: Some(Document(sort)) }),
    |rows, sort| rows.by_key(&Query { sort: Some(Document(sort)) }),
    |rows, sort| rows.by_indexed(&Indexed(sort.into_iter().collect())),
    |rows, sort| rows.by_pairs(&Pairs(sort)),
];

const ORDERS: [[&str; 3]; 3] =
    [["age", "id", "name"], ["name", "id", "age"], ["id", "age", "name"]];

fn sort(order: [&'static str; 3]) -> Sort {
    order.map(|column| (column, 1)).into()
}

#[test]
fn no_order_gets_the_answer_of_another_and_each_is_cached() {
    for read in READS {
        on_each_engine!(rows = CachedRows(Rows::default()) => {
            for order in ORDERS {
                assert_eq!([(); 2].map(|()| read(&rows, sort(order))), [order[0]; 2]);
            }
            assert_eq!(rows.inner().0.count(), 3);
        });
    }
}

#[test]
fn in_the_process_each_order_has_an_entry_and_in_a_store_they_have_one_key() {
    let table = Table::default();
    let stored = CachedRows::wrap(Rows::default()).name("rows").engine(table.clone());
    let stored = stored.build().unwrap();
    let local = CachedRows::default();
    for order in ORDERS.into_iter().chain(ORDERS) {
        assert_eq!([&local, &stored].map(|rows| READS[0](rows, sort(order))), [order[0]; 2]);
    }
    assert_eq!((local.inner().0.count(), table.entry_keys().len()), (3, 1));
}

#[test]
fn an_invalidation_reaches_every_order_since_the_order_may_be_chance() {
    on_each_engine!(rows = CachedRows(Rows::default()) => {
        let filter = Flattened { fields: fields() };
        assert_eq!([(); 2].map(|()| rows.flattened(&filter, false)), [1, 1]);
        rows.entries().flattened(&Flattened { fields: fields() }).invalidate().unwrap();
        assert_eq!(rows.flattened(&filter, false), 2);
        assert_eq!(rows.flattened(&Flattened { fields: fields() }, true), 3);
        assert!(rows.flattened(&filter, false) >= 3, "the reload's old value");
    });
}

#[test]
fn orders_by_chance_do_not_fill_the_cache() {
    let rows = CachedRows::default();
    let filters: Vec<_> = (0..200).map(|_| Flattened { fields: fields() }).collect();
    filters.iter().for_each(|filter| _ = rows.flattened(filter, false));
    let stored = filters.iter().filter_map(|filter| rows.entries().flattened(filter).peek());
    assert!((16..=32).contains(&stored.count()));
}

#[test]
fn a_hash_map_has_no_order_even_behind_a_closure() {
    on_each_engine!(rows = CachedRows(Rows::default()) => {
        assert!((0..10).all(|_| rows.renamed(&Renamed(fields())) == 1));
    });
}

#[test]
fn a_lock_in_an_argument_that_has_hash_and_eq_is_not_taken() {
    #[derive(Clone, Serialize)]
    struct Handle(&'static Mutex<u32>, String);

    impl PartialEq for Handle {
        fn eq(&self, other: &Self) -> bool {
            self.1 == other.1
        }
    }

    impl Eq for Handle {}

    impl Hash for Handle {
        fn hash<H: Hasher>(&self, state: &mut H) {
            self.1.hash(state);
        }
    }

    #[cache_api::cached]
    fn length(handle: &Handle) -> usize {
        handle.1.len()
    }

    static LOCK: Mutex<u32> = Mutex::new(0);
    let _held = LOCK.lock().unwrap();
    let handle = Handle(&LOCK, "ab".to_owned());
    assert_eq!((length(&handle), length_entry(&handle).peek()), (2, Some(2)));
}
