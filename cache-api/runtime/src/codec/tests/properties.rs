use std::collections::{BTreeMap, HashMap};

use fastrand::Rng;
use serde::{Deserialize, Serialize};

use super::{argument, round_trip};
use crate::codec::compare::same_value;
use crate::codec::{decode_value, encode_value};

/// Every kind of serde value. Small domains make near misses common.
#[derive(Serialize, Deserialize, Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Tree {
    Unit,
    Bool(bool),
    Byte(u8),
    Numbers(u16, i64, u128),
    Text(String),
    Bytes(Vec<u8>),
    Maybe(Option<Option<Box<Tree>>>),
    List(Vec<Tree>),
    Pair(Box<(Tree, Tree)>),
    Map(BTreeMap<Tree, Tree>),
    Record {
        #[serde(skip_serializing_if = "Option::is_none")]
        left: Option<char>,
        #[serde(skip_serializing_if = "Option::is_none")]
        right: Option<char>,
    },
}

fn tree(rng: &mut Rng, depth: u8) -> Tree {
    let child = |rng: &mut Rng| tree(rng, depth - 1);
    let parts = 0..rng.u8(..4);
    match rng.u8(..if depth == 0 { 7 } else { 13 }) {
        0 => Tree::Unit,
        1 => Tree::Bool(rng.bool()),
        2 => Tree::Byte(rng.u8(..4)),
        3 => Tree::Numbers(1 << rng.u8(..16), -1 << rng.u8(..64), rng.u128(..2)),
        4 => Tree::Text(parts.map(|_| rng.char('\0'..'\u{4}')).collect()),
        5 => Tree::Bytes(parts.map(|_| rng.u8(..4)).collect()),
        6 => Tree::Record { left: rng.bool().then_some('é'), right: rng.bool().then_some('é') },
        7 => Tree::Maybe(rng.bool().then(|| rng.bool().then(|| child(rng).into()))),
        8 | 9 => Tree::List(parts.map(|_| child(rng)).collect()),
        10 => Tree::Pair((child(rng), child(rng)).into()),
        _ => Tree::Map(parts.map(|_| (child(rng), child(rng))).collect()),
    }
}

#[test]
fn different_arguments_never_share_an_encoding_or_a_prefix() {
    let mut rng = Rng::with_seed(1);
    let mut seen = BTreeMap::new();
    for _ in 0..20_000 {
        let value = tree(&mut rng, 3);
        assert_eq!(*seen.entry(argument(&value)).or_insert_with(|| value.clone()), value);
    }
    assert!(seen.len() > 5_000);
    // In sorted order, a prefix stands right before something that it starts.
    assert!(seen.keys().zip(seen.keys().skip(1)).all(|(first, next)| !next.starts_with(first)));
}

#[test]
fn values_come_back_also_from_hash_maps() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..1_000 {
        let value: HashMap<u8, Tree> = (0..4).map(|key| (key, tree(&mut rng, 3))).collect();
        assert_eq!(round_trip(&value), value);
    }
}

#[test]
fn comparison_forgives_the_order_of_entries_and_nothing_else() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..2_000 {
        let (one, two) = (tree(&mut rng, 2), tree(&mut rng, 2));
        let map = |first: &Tree, second: &Tree| {
            BTreeMap::from([(Tree::Unit, first.clone()), (Tree::Byte(0), second.clone())])
        };
        let value = vec![map(&one, &two), map(&one, &one)];
        let kept = encode_value(&value).unwrap();
        assert!(same_value(&kept, &argument(&value)).unwrap());
        for other in [[map(&two, &one), map(&one, &one)], [map(&one, &one), map(&one, &two)]] {
            assert_eq!(same_value(&kept, &argument(&other[..])).unwrap(), one == two);
        }
    }
}

#[test]
fn damaged_bytes_fail_or_are_exactly_some_other_value() {
    let mut rng = Rng::with_seed(4);
    let mut accepted = 0;
    for _ in 0..500 {
        let bytes = encode_value(&tree(&mut rng, 3)).unwrap();
        assert!(decode_value::<Tree>(&bytes[..rng.usize(..bytes.len())]).is_err());
        assert!(decode_value::<Tree>(&[&bytes[..], &[0]].concat()).is_err());
        for _ in 0..40 {
            let mut damaged = bytes.clone();
            let at = rng.usize(..bytes.len());
            match rng.u8(..3) {
                0 => damaged[at] ^= 1 << rng.u8(..8),
                1 => damaged.insert(at, rng.u8(..0x21)),
                _ => damaged[at..].fill_with(|| rng.u8(..0x21)),
            }
            match decode_value::<Tree>(&damaged) {
                Ok(value) => {
                    accepted += 1;
                    assert!(same_value(&argument(&value), &damaged).unwrap());
                }
                Err(error) => assert!(!error.to_string().contains("panicked")),
            }
            if let Err(error) = decode_value::<serde_json::Value>(&damaged) {
                assert!(!error.to_string().contains("panicked"));
            }
        }
    }
    assert!(accepted > 100, "the damage never got past the first checks");
}
