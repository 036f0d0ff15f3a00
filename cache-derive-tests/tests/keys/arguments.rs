//! A call never gets another call's result.

use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::engines::{engine, has_call_sites};
use cache_derive_tests::{Runs, block_on};
use serde::{Serialize, Serializer};

#[derive(Clone, PartialEq, Eq)]
struct Unhashed(u32);

impl Hash for Unhashed {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

#[derive(Serialize)]
struct Point {
    x: f64,
    y: f64,
}

struct Unencodable;

impl Serialize for Unencodable {
    fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(serde::ser::Error::custom("not today"))
    }
}

/// Counts its clones.
struct Copied(Runs);

impl Clone for Copied {
    fn clone(&self) -> Self {
        self.0.next();
        Self(self.0.clone())
    }
}

impl PartialEq for Copied {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Copied {}

impl Hash for Copied {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

struct Connection;

struct User {
    id: u32,
}

#[derive(Default)]
struct Probe(Runs);

#[cached_proxy(ttl = "never", engine = engine())]
impl Probe {
    fn left(&self, _n: u32) -> u32 {
        self.0.next()
    }

    fn right(&self, _n: u32) -> u32 {
        self.0.next()
    }

    fn pair(&self, _a: &str, _b: &str) -> u32 {
        self.0.next()
    }

    async fn slices(&self, _a: &[u8], _b: Vec<u8>) -> u32 {
        self.0.next()
    }

    fn double(&self, _x: f64) -> u32 {
        self.0.next()
    }

    fn single(&self, _x: &f32) -> u32 {
        self.0.next()
    }

    fn unhashed(&self, _a: Unhashed, _b: &Unhashed) -> u32 {
        self.0.next()
    }

    fn path(&self, _path: &Path) -> u32 {
        self.0.next()
    }

    fn any_path(&self, _path: impl AsRef<Path>) -> u32 {
        self.0.next()
    }

    fn series(&self, _a: &[f64], _b: Vec<f64>) -> u32 {
        self.0.next()
    }

    fn optional(&self, _text: Option<Option<&str>>) -> u32 {
        self.0.next()
    }

    fn point(&self, _point: &Point) -> u32 {
        self.0.next()
    }

    fn weights(&self, _weights: &HashMap<u32, f64>) -> u32 {
        self.0.next()
    }

    fn unencodable(&self, _value: Unencodable) -> u32 {
        self.0.next()
    }

    fn borrowed(&self, _value: &Copied) -> u32 {
        self.0.next()
    }

    #[cached(ignore(_connection, _attempt))]
    fn ignoring(&self, _connection: &Connection, _id: u32, _attempt: u32) -> u32 {
        self.0.next()
    }

    #[cached(key = (user.id, text.to_lowercase()))]
    fn keyed(&self, user: &User, text: &str) -> String {
        format!("{} {text}", user.id)
    }
}

/// Each call makes its own entry, and finds it again.
#[track_caller]
fn assert_apart<A: Copy>(arguments: &[A], call: impl Fn(&CachedProbe, A) -> u32) {
    let probe = CachedProbe::default();
    let runs: Vec<_> = (1..).take(arguments.len()).collect();
    for _round in 0..3 {
        assert_eq!(arguments.iter().map(|&it| call(&probe, it)).collect::<Vec<_>>(), runs);
    }
}

#[test]
fn methods_with_one_signature_are_apart() {
    assert_apart(&[CachedProbe::left, CachedProbe::right], |probe, method| method(probe, 1));
}

#[test]
fn the_border_between_arguments_counts() {
    let pairs = [("ab", "c"), ("a", "bc"), ("abc", ""), ("", "abc"), ("c", "ab")];
    assert_apart(&pairs, |probe, (a, b)| probe.pair(a, b));
    assert_apart(&pairs, |probe, (a, b)| block_on(probe.slices(a.as_bytes(), b.into())));
    assert_apart(&[0, 1, 2], |probe, at| probe.series(&[1.0; 2][..at], vec![1.0; 2 - at]));
}

#[test]
fn floats_are_keyed_by_their_bits() {
    let floats = [0.0, -0.0, f64::NAN, -f64::NAN, f64::INFINITY, 1.0, 1.0_f64.next_up()];
    assert_apart(&floats, |probe, x| probe.double(x));
    assert_apart(&floats, |probe, x| probe.series(&[x], Vec::new()));
    assert_apart(&floats, |probe, y| probe.point(&Point { x: 1.0, y }));
    assert_apart(&[0.0, -0.0, f32::NAN], |probe, x| probe.single(&x));
}

#[test]
fn equal_hashes_are_not_equal_keys() {
    let pairs: Vec<_> = (0..100).map(|n| (n / 10, n % 10)).collect();
    assert_apart(&pairs, |probe, (a, b)| probe.unhashed(Unhashed(a), &Unhashed(b)));
    assert_apart(&["/etc/x", "etc/x"], |probe, path| probe.path(Path::new(path)));
    assert_apart(&["/etc/x", "etc/x"], |probe, path| probe.any_path(path));
}

#[test]
fn invalidating_a_key_spares_one_with_the_same_hash() {
    let probe = CachedProbe::default();
    let call = |n| probe.unhashed(Unhashed(n), &Unhashed(0));
    assert_eq!([call(1), call(2), call(1), call(2)], [1, 2, 1, 2]);
    probe.entries().unhashed(Unhashed(2), &Unhashed(0)).invalidate().unwrap();
    assert_eq!([call(1), call(2)], [1, 3]);
}

#[test]
fn nested_options_are_apart() {
    let options = [None, Some(None), Some(Some("")), Some(Some("a"))];
    assert_apart(&options, |probe, text| probe.optional(text));
}

#[test]
fn as_ref_is_keyed_by_its_target() {
    let probe = CachedProbe::default();
    let runs = [probe.any_path("a"), probe.any_path(PathBuf::from("a")), probe.any_path("b")];
    assert_eq!(runs, [1, 1, 2]);
}

#[test]
fn the_order_of_a_map_does_not_count() {
    assert_apart(&[30, 31], |probe, len| probe.weights(&(0..len).map(|n| (n, 0.5)).collect()));
}

#[test]
fn an_argument_that_cannot_be_encoded_runs_the_method_and_is_counted() {
    let probe = CachedProbe::default();
    assert_eq!([probe.unencodable(Unencodable), probe.unencodable(Unencodable)], [1, 2]);
    assert_eq!(probe.cache().stats().total().engine_errors, 2);
}

#[test]
fn a_call_site_hit_borrows_its_argument() {
    let (probe, value) = (CachedProbe::default(), Copied(Runs::default()));
    probe.borrowed(&value);
    let copies = value.0.count();
    assert_eq!([probe.borrowed(&value), probe.borrowed(&value)], [1, 1]);
    // An engine is asked with a `Key`, which owns its arguments.
    assert_eq!(value.0.count() - copies, if has_call_sites() { 0 } else { 2 });
}

#[test]
fn ignored_arguments_are_no_part_of_the_key() {
    let probe = CachedProbe::default();
    let call = |id, attempt| probe.ignoring(&Connection, id, attempt);
    assert_eq!([call(1, 1), call(1, 2), call(2, 1)], [1, 1, 2]);
    assert_eq!(probe.entries().ignoring(2).peek(), Some(2));
}

#[test]
fn key_stands_in_for_the_arguments() {
    let probe = CachedProbe::default();
    assert_eq!(probe.keyed(&User { id: 1 }, "Tea"), "1 Tea");
    assert_eq!(probe.keyed(&User { id: 1 }, "TEA"), "1 Tea");
    assert_eq!(probe.keyed(&User { id: 2 }, "TEA"), "2 TEA");
    probe.entries().keyed(&User { id: 1 }, "tea").invalidate().unwrap();
    assert_eq!(probe.keyed(&User { id: 1 }, "TEA"), "1 TEA");
}

macro_rules! module_with_a_twin {
    ($module:ident) => {
        mod $module {
            pub struct Twin;

            #[cache_api::cached_proxy(ttl = "never")]
            impl Twin {
                pub fn home(&self) -> String {
                    stringify!($module).to_owned()
                }
            }
        }
    };
}

module_with_a_twin!(north);
module_with_a_twin!(south);

#[test]
fn types_of_one_name_are_apart_even_under_one_cache_name() {
    let engine = engine();
    let north = north::CachedTwin::wrap(north::Twin).engine(Arc::clone(&engine));
    let south = south::CachedTwin::wrap(south::Twin).engine(engine);
    let (north, south) = (north.name("twin").build().unwrap(), south.name("twin").build().unwrap());
    for _round in 0..3 {
        assert_eq!([north.home(), south.home()], ["north", "south"]);
    }
}

cache_derive_tests::repeat_on_other_engines!();
