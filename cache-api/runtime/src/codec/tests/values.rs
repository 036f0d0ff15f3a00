use std::borrow::Cow;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::json;

use super::{assert_comes_back, assert_refused, round_trip};
use crate::codec::{decode_value, encode_value};

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
enum Shape {
    Dot,
    Circle(u8),
    Line(i8, i8),
    Box { side: Option<Option<u8>> },
}

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
struct Meters(f32);

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
struct Mixed {
    shapes: Vec<Shape>,
    length: Meters,
    peer: SocketAddr,
    body: Vec<u8>,
    seen: HashSet<u16>,
    #[serde(skip_serializing_if = "Option::is_none", alias = "remark")]
    note: Option<String>,
}

fn mixed() -> Mixed {
    Mixed {
        shapes: vec![
            Shape::Dot,
            Shape::Circle(1),
            Shape::Line(-1, 1),
            Shape::Box { side: Some(None) },
        ],
        length: Meters(1.5),
        peer: "[fe80::1%3]:80".parse().unwrap(),
        body: vec![0, 3, 255],
        seen: (0..50).collect(),
        note: None,
    }
}

#[test]
fn what_other_formats_lose_comes_back() {
    assert_comes_back(Some(None::<u8>));
    assert_comes_back(Some(()));
    assert_comes_back((u128::MAX, i128::MIN, u64::MAX, i64::MIN, char::MAX));
    assert_comes_back(json!({"a": [null, -1, u64::MAX, 1.0, "x", {}], "b": {"c": true}}));
    let nan = f64::from_bits(0xfff8_0000_0000_1234);
    assert_eq!(round_trip(&nan).to_bits(), nan.to_bits());
    assert!(round_trip(&-0.0_f32).is_sign_negative());
}

#[test]
fn standard_types_come_back() {
    assert_comes_back(mixed());
    assert_comes_back((Duration::MAX, SystemTime::UNIX_EPOCH, PathBuf::from("a/b"), 1..=4));
    assert_comes_back((Ok::<u8, String>(1), [[1_u8; 3]; 2], Vec::<u8>::new(), c"c".to_owned()));
    assert_comes_back(Cow::Borrowed("text"));
    assert_comes_back((0..99).map(|n| ((n, n), mixed())).collect::<HashMap<_, _>>());
    assert_eq!(round_trip(&BinaryHeap::from([1, 5, 2, 4])).into_sorted_vec(), [1, 2, 4, 5]);
}

#[test]
fn flattened_and_tagged_types_come_back() {
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Flat {
        id: u8,
        #[serde(flatten)]
        mixed: Mixed,
        #[serde(flatten)]
        rest: HashMap<String, serde_json::Value>,
    }
    let rest = (0..20).map(|n| (format!("k{n}"), json!([n]))).collect();
    assert_comes_back(Flat { id: 1, mixed: mixed(), rest });

    macro_rules! check {
        ($($representation:tt)*) => {{
            #[derive(Serialize, Deserialize, PartialEq, Debug)]
            #[serde($($representation)*)]
            enum Event {
                Unit,
                Newtype(Mixed),
                Struct { inner: Mixed },
            }
            let all = [Event::Unit, Event::Newtype(mixed()), Event::Struct { inner: mixed() }];
            assert_comes_back(all);
        }};
    }
    check!(tag = "type");
    check!(tag = "type", content = "data");
    check!(untagged);
}

#[test]
fn a_map_keeps_its_order() {
    #[derive(PartialEq, Debug)]
    struct Ordered(Vec<(u8, u8)>);
    impl Serialize for Ordered {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_map(self.0.iter().copied())
        }
    }
    impl<'de> Visitor<'de> for Ordered {
        type Value = Self;
        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("a map")
        }
        fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
            while let Some(entry) = map.next_entry()? {
                self.0.push(entry);
            }
            Ok(self)
        }
    }
    impl<'de> Deserialize<'de> for Ordered {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            deserializer.deserialize_map(Self(Vec::new()))
        }
    }
    assert_comes_back(Ordered(vec![(3, 0), (1, 0), (2, 0)]));
}

#[test]
fn types_written_with_json_in_mind_come_back() {
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Row(#[serde(serialize_with = "bare")] Option<u8>, u8);
    fn bare<S: Serializer>(value: &Option<u8>, serializer: S) -> Result<S::Ok, S::Error> {
        match value {
            Some(number) => serializer.serialize_u8(*number),
            None => serializer.serialize_none(),
        }
    }
    assert_comes_back([Row(Some(1), 2), Row(None, 2)]);
    let raw = serde_json::value::RawValue::from_string("[1,  2]".into()).unwrap();
    assert_eq!(round_trip(&raw).get(), "[1,  2]");
}

#[test]
fn a_value_that_would_come_back_changed_is_refused() {
    #[derive(Serialize, Deserialize)]
    #[serde(untagged)]
    enum Overlap {
        Wide(u64),
        Narrow(u8),
        Twin(u64),
    }
    assert_refused(&vec![Overlap::Narrow(1)], "different value");
    assert_refused(&Overlap::Twin(1), "different value");

    #[derive(Serialize, Deserialize)]
    struct Unread {
        #[serde(skip_deserializing)]
        total: u8,
    }
    assert_refused(&Unread { total: 1 }, "different value");
    let among_others: HashMap<_, _> = (0..50).map(|n| (n, Unread { total: n / 49 })).collect();
    assert_refused(&among_others, "different value");

    #[derive(Serialize, Deserialize)]
    struct Shifting(
        #[serde(default, skip_serializing_if = "Option::is_none")] Option<u8>,
        #[serde(default, skip_serializing_if = "Option::is_none")] Option<u8>,
    );
    assert_refused(&Shifting(None, Some(1)), "different value");

    #[derive(Serialize, Deserialize)]
    struct Unwritten {
        #[serde(skip_serializing)]
        _secret: u8,
    }
    assert_refused(&Unwritten { _secret: 1 }, "refuses what its `Serialize` writes");
}

#[test]
fn a_skipped_field_comes_back_as_its_default() {
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Page(u8, #[serde(skip)] u8);
    assert_eq!(round_trip(&Page(1, 2)), Page(1, 0));
}

#[test]
fn errors_quote_no_data_and_panics_become_errors() {
    let secret = encode_value(&BTreeMap::from([("hunter2".to_owned(), 1)])).unwrap();
    let text = encode_value(&"hunter2".to_owned()).unwrap();
    #[derive(Serialize, Deserialize, Debug)]
    #[serde(deny_unknown_fields)]
    struct Strict {}
    #[derive(Serialize, Debug)]
    struct Panics;
    impl<'de> Deserialize<'de> for Panics {
        fn deserialize<D: Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
            panic!("hunter2")
        }
    }
    for error in [
        decode_value::<Strict>(&secret).unwrap_err(),
        decode_value::<u8>(&text).unwrap_err(),
        decode_value::<Shape>(&text).unwrap_err(),
        decode_value::<Panics>(&text).unwrap_err(),
    ] {
        assert!(!format!("{error} {error:?}").contains("hunter2"), "{error}");
    }
    assert_refused(&Panics, "panicked");
}
