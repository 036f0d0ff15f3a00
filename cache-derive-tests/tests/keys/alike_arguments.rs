//! Arguments that serialize alike have entries of their own.

use std::collections::HashMap;

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::table::Table;
use cache_derive_tests::{Runs, on_each_engine};
use indexmap::IndexMap;
use pollster::block_on;
use serde::Serialize;

macro_rules! requests {
    ($($name:ident: $($derive:ident),*;)*) => {$(
        #[derive(Serialize $(, $derive)*)]
        struct $name {
            boost: f64,
            #[serde(skip)]
            #[allow(dead_code, reason = "only the derived traits read it")]
            token: &'static str,
        }

        impl From<&'static str> for $name {
            fn from(token: &'static str) -> Self {
                Self { boost: 1.0, token }
            }
        }
    )*};
}

requests! {
    Full: Clone, Debug, PartialEq;
    Comparable: Clone, PartialEq;
    Printable: Debug;
}

#[derive(Clone, Debug, PartialEq, Serialize)]
struct Borrowing<'a> {
    boost: f64,
    #[serde(skip)]
    token: &'a str,
}

#[derive(Debug, Serialize)]
struct Weights {
    by_field: HashMap<String, f64>,
    #[serde(skip)]
    #[expect(dead_code, reason = "only `Debug` reads it")]
    hidden: HashMap<u8, &'static str>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Owner {
    User(u64),
    Team(u64),
}

#[derive(Serialize)]
struct Sorting {
    columns: Option<Box<IndexMap<&'static str, bool>>>,
}

#[derive(Default)]
struct Search(Runs);

#[cached_proxy(serde, ttl = "never")]
impl Search {
    fn full(&self, _request: &Full) -> u32 {
        self.0.next()
    }

    async fn comparable(&self, _request: Comparable) -> u32 {
        self.0.next()
    }

    fn optional(&self, _request: Option<&Comparable>) -> u32 {
        self.0.next()
    }

    fn listed(&self, _requests: &[Comparable]) -> u32 {
        self.0.next()
    }

    #[cached(key = request)]
    fn picked(&self, request: &Comparable) -> u32 {
        self.0.next() * request.boost as u32
    }

    fn generic<R>(&self, _request: &R) -> u32
    where
        R: Serialize + PartialEq + Clone + Send + Sync + 'static,
    {
        self.0.next()
    }

    fn printable(&self, _request: &Printable) -> u32 {
        self.0.next()
    }

    fn hidden_lifetime(&self, _request: &Borrowing) -> u32 {
        self.0.next()
    }

    fn weighted(&self, _weights: &Weights) -> u32 {
        self.0.next()
    }

    fn owned_by(&self, _owner: Owner) -> u32 {
        self.0.next()
    }

    fn ordered(&self, _columns: &IndexMap<&'static str, bool>) -> u32 {
        self.0.next()
    }

    fn sorted(&self, _sorting: &Sorting) -> u32 {
        self.0.next()
    }
}

type Call = fn(&CachedSearch, &'static str) -> u32;

fn columns(first: &'static str) -> IndexMap<&'static str, bool> {
    [first, "a", "b"].into_iter().map(|column| (column, true)).collect()
}

/// What `Debug` or the order of a map shows, a store can tell apart too.
const SHOWN: [Call; 7] = [
    |search, token| search.full(&token.into()),
    |search, token| search.full(&Full { boost: f64::NAN, token }),
    |search, token| search.printable(&token.into()),
    |search, token| search.hidden_lifetime(&Borrowing { boost: 1.0, token: &String::from(token) }),
    |search, token| {
        let by_field = (0..20).map(|n| (format!("{{\"{n}, '"), 1.0)).collect();
        search.weighted(&Weights { by_field, hidden: (0..20).map(|n| (n, token)).collect() })
    },
    |search, first| search.ordered(&columns(first)),
    |search, first| search.sorted(&Sorting { columns: Some(Box::new(columns(first))) }),
];

const COMPARED: [Call; 6] = [
    |search, token| block_on(search.comparable(token.into())),
    |search, token| search.optional(Some(&token.into())),
    |search, token| search.listed(&[token.into()]),
    |search, token| search.picked(&token.into()),
    |search, token| search.generic(&Comparable::from(token)),
    |search, token| search.owned_by(if token == "a" { Owner::User(1) } else { Owner::Team(1) }),
];

#[test]
fn in_the_process_each_keeps_its_own_entry() {
    for (index, call) in SHOWN.into_iter().chain(COMPARED).enumerate() {
        let plain =
            CachedSearch::wrap(Search::default()).engine(cache_derive_tests::PlainEngine::new(9));
        for search in [CachedSearch::default(), plain.build().unwrap()] {
            assert_eq!(["a", "b", "a", "b"].map(|it| call(&search, it)), [1, 2, 1, 2], "{index}");
        }
    }
}

#[test]
fn no_engine_answers_one_for_another() {
    for (index, call) in SHOWN.into_iter().enumerate() {
        on_each_engine!(search = CachedSearch(Search::default()) => {
            assert_eq!(["a", "a", "b", "b"].map(|it| call(&search, it)), [1, 1, 2, 2], "{index}");
        });
    }
}

#[test]
fn in_a_store_they_still_have_one_key() {
    for call in SHOWN {
        let table = Table::default();
        let search = CachedSearch::wrap(Search::default()).name("search").engine(table.clone());
        let search = search.build().unwrap();
        assert_eq!([call(&search, "a"), call(&search, "b")], [1, 2]);
        assert_eq!(table.entry_keys().len(), 1);
    }
}

#[test]
fn an_entry_is_named_as_it_is_called() {
    let search = CachedSearch::default();
    assert_eq!([search.full(&"a".into()), search.full(&"b".into())], [1, 2]);
    search.entries().full(&"a".into()).invalidate().unwrap();
    assert_eq!([search.full(&"a".into()), search.full(&"b".into())], [3, 2]);
}
