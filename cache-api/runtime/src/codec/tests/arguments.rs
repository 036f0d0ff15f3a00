use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::Hash;

use serde::ser::{Error, SerializeMap, SerializeSeq};
use serde::{Serialize, Serializer};

use super::argument;
use crate::codec::{append_hash_digest, encode_argument};

/// A type whose `Serialize` is the given body.
macro_rules! serializing {
    (|$serializer:ident| $body:expr) => {{
        struct Custom;
        impl Serialize for Custom {
            fn serialize<S: Serializer>(&self, $serializer: S) -> Result<S::Ok, S::Error> {
                $body
            }
        }
        Custom
    }};
}

#[test]
fn lookalikes_differ_and_none_starts_another() {
    #[derive(Serialize)]
    struct User(u32);
    #[derive(Serialize)]
    struct Team(u32);
    #[derive(Serialize)]
    #[serde(untagged)]
    enum Id {
        User(User),
        Team(Team),
        Narrow(u32),
        Wide(u64),
    }
    #[derive(Serialize)]
    enum Level {
        #[serde(rename = "other")]
        Low,
        #[serde(rename = "other")]
        High,
        Pair(u8, u8),
        Tuple((u8, u8)),
    }
    #[derive(Serialize)]
    struct Range {
        #[serde(skip_serializing_if = "Option::is_none")]
        from: Option<u8>,
        #[serde(skip_serializing_if = "Option::is_none")]
        to: Option<u8>,
    }
    let encodings = [
        argument(&("ab", "c")),
        argument(&("a", "bc")),
        argument(&0.0_f64),
        argument(&-0.0_f64),
        argument(&0.0_f32),
        argument(&f64::NAN),
        argument(&-f64::NAN),
        argument(&()),
        argument(&None::<()>),
        argument(&Some(())),
        argument(&Some(None::<()>)),
        argument(&'a'),
        argument("a"),
        argument(&vec![b'a']),
        argument(b"a"),
        argument(&vec![vec![1_u8], vec![]]),
        argument(&vec![vec![], vec![1_u8]]),
        argument(&Id::User(User(1))),
        argument(&Id::Team(Team(1))),
        argument(&Id::Narrow(1)),
        argument(&Id::Wide(1)),
        argument(&Level::Low),
        argument(&Level::High),
        argument(&Level::Pair(1, 2)),
        argument(&Level::Tuple((1, 2))),
        argument(&Range { from: Some(1), to: None }),
        argument(&Range { from: None, to: Some(1) }),
        argument(&serde_json::json!(-1)),
        argument(&serde_json::json!(u64::MAX)),
    ];
    for (i, left) in encodings.iter().enumerate() {
        for (j, right) in encodings.iter().enumerate() {
            assert_eq!(left.starts_with(right), i == j, "{i} and {j}");
        }
    }
}

#[test]
fn equal_maps_and_sets_encode_equally() {
    let nested = || -> HashMap<u32, HashSet<String>> {
        (0..200).map(|n| (n, (0..n % 9).map(|m| m.to_string()).collect())).collect()
    };
    assert_eq!(argument(&nested()), argument(&nested()));
    assert_eq!(argument(&nested()), argument(&nested().into_iter().collect::<BTreeMap<_, _>>()));

    let std_set = argument(&(0..100).collect::<HashSet<u8>>());
    let by_iterator = serializing!(|s| s.collect_seq((0..100).collect::<HashSet<u8>>().iter()));
    let by_hashbrown = serializing!(|s| {
        s.collect_seq((0..100).collect::<hashbrown::HashSet<u8, std::hash::RandomState>>())
    });
    assert_eq!(argument(&by_iterator), std_set);
    assert_eq!(argument(&by_hashbrown), std_set);
}

#[test]
fn a_list_of_sets_keeps_its_order() {
    let (one, two) = (HashSet::from([1]), HashSet::from([2]));
    let (forward, backward) = (vec![one.clone(), two.clone()], vec![two, one]);
    assert_ne!(argument(&forward), argument(&backward));
    assert_ne!(argument(&forward[..]), argument(&backward[..]));
}

#[test]
fn the_values_of_a_repeated_key_keep_their_order() {
    assert_ne!(
        argument(&serializing!(|s| s.collect_map([("b", 0), ("a", 1), ("a", 2)]))),
        argument(&serializing!(|s| s.collect_map([("b", 0), ("a", 2), ("a", 1)]))),
    );
}

#[test]
fn the_way_a_value_is_written_does_not_show() {
    let unknown_length = serializing!(|s| s.collect_seq((0..200_u8).filter(|_| true)));
    assert_eq!(argument(&unknown_length), argument(&(0..200).collect::<Vec<u8>>()));
    let wrong_length = serializing!(|s| {
        let mut sequence = s.serialize_seq(Some(1_000_000))?;
        sequence.serialize_element("a")?;
        sequence.end()
    });
    assert_eq!(argument(&wrong_length), argument(&vec!["a"]));
    assert_eq!(argument(&format_args!("{:300}", 7)), argument(&format!("{:300}", 7)));
}

#[test]
fn a_faulty_serialize_is_an_error_that_quotes_nothing_and_leaves_nothing() {
    #[track_caller]
    fn check(value: impl Serialize, reason: &str) {
        let mut out = vec![7];
        let error = encode_argument(&("before", value), &mut out).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
        assert!(!format!("{error} {error:?}").contains("hunter2"));
        assert_eq!(out, [7]);
    }
    check(serializing!(|_s| Err(S::Error::custom("hunter2"))), "`Serialize` failed");
    check(serializing!(|_s| panic!("hunter2")), "panicked");
    let ignores_an_error = serializing!(|s| {
        let mut sequence = s.serialize_seq(None)?;
        let _ = sequence.serialize_element(&serializing!(|_s| Err(S::Error::custom(""))));
        sequence.end()
    });
    check(ignores_an_error, "`Serialize` failed");
    let key_without_value = serializing!(|s| {
        let mut map = s.serialize_map(None)?;
        map.serialize_key("hunter2")?;
        map.end()
    });
    check(key_without_value, "`Serialize` failed");
}

#[test]
fn the_hash_digest_sees_a_field_that_serialize_skips() {
    #[derive(Serialize, Hash)]
    struct Query(u8, #[serde(skip)] u8);
    let digest = |query: &Query| {
        let mut out = Vec::new();
        append_hash_digest(query, &mut out);
        out
    };
    assert_eq!(argument(&Query(1, 2)), argument(&Query(1, 3)));
    assert_ne!(digest(&Query(1, 2)), digest(&Query(1, 3)));
    assert_eq!(digest(&Query(1, 2)), blake3::hash(&[1, 2]).as_bytes()[..16]);
}

#[test]
fn an_argument_that_loses_nothing_adds_nothing_to_the_check_of_a_stored_entry() {
    #[derive(Debug, Serialize)]
    #[serde(rename_all = "camelCase")]
    struct Query {
        free_text: &'static str,
        #[serde(skip_serializing_if = "Option::is_none")]
        limit: Option<u8>,
        weights: std::collections::HashMap<u16, f64>,
        #[serde(skip)]
        marker: std::marker::PhantomData<u8>,
    }
    let weights = (0..300).map(|n| (n, 0.5)).collect();
    let free_text = "Query { a: 1, b: 2, c: 3, d: \"4\" }";
    let query = Query { free_text, limit: None, weights, marker: Default::default() };
    let mut check = Vec::new();
    crate::codec::append_lost_fields(&vec![query], &mut check);
    assert_eq!(check, b"");
}
