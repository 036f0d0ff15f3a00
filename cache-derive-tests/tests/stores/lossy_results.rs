//! A result that would not come back equal from a store is not stored.

use std::collections::{HashMap, HashSet};
use std::fmt::Debug;

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::table::Table;
use cache_derive_tests::{Reasons, Runs};
use pollster::block_on;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize, Serializer};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct User {
    score: f64,
    #[serde(skip)]
    banned: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Owner {
    User(u64),
    Team(u64),
}

/// Without `Debug`.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Rate(#[serde(serialize_with = "cents")] f64);

fn cents<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64((value * 100.0).round() / 100.0)
}

/// Without `PartialEq`.
#[derive(Clone, Serialize, Deserialize)]
struct Failure;

struct Echo(Runs);

#[cached_proxy(serde, ttl = "never")]
impl Echo {
    #[cached(ignore(value))]
    fn any<T: Clone + Debug + PartialEq + Serialize + DeserializeOwned>(&self, value: &T) -> T {
        self.0.with(value.clone())
    }

    async fn rate(&self, rate: f64) -> Result<Vec<Rate>, Failure> {
        Ok(self.0.with(vec![Rate(rate)]))
    }

    #[cached(error_ttl = "1m")]
    fn user(&self, banned: bool) -> Result<User, Failure> {
        Ok(self.0.with(User { score: 1.0, banned }))
    }
}

/// Whether the second of two calls is a hit. If not, both are reported.
#[track_caller]
fn is_stored(call: impl Fn(&CachedEcho)) -> bool {
    let reasons = Reasons::default();
    let echo = CachedEcho::wrap(Echo(Runs::default())).name("echo").engine(Table::default());
    let echo = echo.observer(reasons.clone()).build().unwrap();
    call(&echo);
    call(&echo);
    let is_stored = echo.inner().0.count() == 1;
    reasons.assert(if is_stored { 0 } else { 2 }, "it would not come back equal");
    is_stored
}

#[track_caller]
fn stores<T>(value: T) -> bool
where
    T: Clone + Debug + PartialEq + Serialize + DeserializeOwned + Send + Sync + 'static,
{
    is_stored(|echo| drop(echo.any(&value)))
}

#[test]
fn a_skipped_field_is_stored_only_at_its_default() {
    assert!(stores(User { score: 1.0, banned: false }));
    assert!(!stores(User { score: 1.0, banned: true }));
    assert!(is_stored(|echo| assert!(echo.user(false).is_ok_and(|user| !user.banned))));
    assert!(!is_stored(|echo| assert!(echo.user(true).is_ok_and(|user| user.banned))));
}

#[test]
fn a_nested_untagged_variant_is_stored_only_if_it_is_read_first() {
    assert!(stores(Some(Owner::User(1))));
    assert!(!stores(vec![Owner::Team(1)]));
}

#[test]
fn a_rounded_number_is_not_stored() {
    for (rate, stored) in [(1.25, true), (1.234, false), (f64::NAN, true)] {
        assert_eq!(is_stored(|echo| drop(block_on(echo.rate(rate)))), stored);
    }
}

#[test]
fn nan_and_unordered_collections_are_stored() {
    assert!(stores(f64::NAN));
    assert!(stores((0..50).map(|n| (n, f32::NAN)).collect::<HashMap<u8, _>>()));
    assert!(stores((0..50).collect::<HashSet<u8>>()));
    assert!(stores(User { score: f64::NAN, banned: false }));
}

#[test]
fn a_nan_does_not_hide_a_skipped_field() {
    assert!(!stores(User { score: f64::NAN, banned: true }));
}
