use std::cmp::Ordering;
use std::fmt;

use cache_api::{Cache, Proxy, cached_proxy};
use semver::{Version, VersionReq};
use serde_json::{Map, Value};

#[cached_proxy(foreign, deref)]
impl VersionReq {
    pub const STAR: Self;
    pub fn parse(text: &str) -> Result<Self, semver::Error>;
    pub fn matches(&self, version: &Version) -> bool;
}

#[cached_proxy(foreign, extend)]
impl fmt::Display for VersionReq {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result;
}

#[cached_proxy(foreign)]
impl semver::Version {
    pub const fn new(major: u64, minor: u64, patch: u64) -> Self;
    pub fn cmp_precedence(&self, other: &Self) -> Ordering;
}

#[cached_proxy(foreign, name = CachedObject)]
impl Map<String, Value> {
    pub fn new() -> Self;
    #[cached(ttl = "never")]
    pub fn contains_key(&self, key: &str) -> bool;
    pub fn get(&self, key: &str) -> Option<&Value>;
    pub fn insert(&mut self, key: String, value: Value) -> Option<Value>;
    pub fn into_values(self) -> serde_json::map::IntoValues;
}

#[cached_proxy(foreign = std::net::ToSocketAddrs)]
trait ToSocketAddrs {
    type Iter: Iterator<Item = std::net::SocketAddr>;
    fn to_socket_addrs(&self) -> std::io::Result<Self::Iter>;
}

fn hits_and_misses(cache: &Cache) -> (u64, u64) {
    let total = cache.stats().total();
    (total.hits, total.misses)
}

#[test]
fn semver() {
    let wanted = CachedVersionReq::parse("^1.2").unwrap();
    let matches = |minor| wanted.matches(&Version::new(1, minor, 0));
    assert_eq!([matches(3), matches(1), matches(3), matches(1)], [true, false, true, false]);
    assert_eq!(hits_and_misses(wanted.cache()), (2, 2));
    assert_eq!((wanted.to_string(), wanted.comparators.len()), ("^1.2".into(), 1));
    assert_eq!(CachedVersionReq::STAR, VersionReq::STAR);
    assert!(CachedVersionReq::parse("what").is_err());

    let (old, new) = (CachedVersion::new(1, 0, 0), CachedVersion::new(2, 0, 0));
    assert_eq!([old.cmp_precedence(&new), old.cmp_precedence(new.inner())], [Ordering::Less; 2]);
    assert_eq!(hits_and_misses(old.cache()), (1, 1));
}

#[test]
fn serde_json() {
    let mut object = CachedObject::new();
    assert_eq!([object.contains_key("a"), object.contains_key("a")], [false; 2]);
    object.insert("a".into(), 1.into());
    assert!(object.contains_key("a"));
    assert_eq!(hits_and_misses(object.cache()), (1, 2));
    assert_eq!(object.get("a"), Some(&1.into()));
    assert_eq!(object.into_values().count(), 1);
}

#[test]
fn a_trait_of_another_crate() {
    let address = CachedToSocketAddrs::from("127.0.0.1:80");
    let port =
        || std::net::ToSocketAddrs::to_socket_addrs(&address).unwrap().next().unwrap().port();
    assert_eq!([port(), port()], [80, 80]);
    assert_eq!(hits_and_misses(address.cache()), (1, 1));
}
