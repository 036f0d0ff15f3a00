//! Stores outlive releases: these bytes may never change.

use std::collections::{BTreeMap, HashSet};
use std::ffi::CString;
use std::fmt::Debug;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::argument;
use crate::codec::{append_hash_digest, decode_value, encode_value};

#[track_caller]
fn check<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T, bytes: &[u8]) {
    assert_eq!(argument(&value), bytes);
    assert_eq!(encode_value(&value).unwrap(), bytes);
    assert_eq!(decode_value::<T>(bytes).unwrap(), value);
}

#[test]
fn scalars() {
    check((), b"\x00");
    check(false, b"\x01");
    check(true, b"\x02");
    check(200_u8, b"\x03\xc8");
    check(300_u16, b"\x04\xac\x02");
    check(1_u32, b"\x05\x01");
    check(u64::MAX, b"\x06\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01");
    check(1_usize, b"\x06\x01");
    check(1_u128, b"\x07\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0");
    check(-2_i8, b"\x08\xfe");
    check(-2_i16, b"\x09\x03");
    check(2_i32, b"\x0a\x04");
    check(-65_i64, b"\x0b\x81\x01");
    check(1_i128 << 120, b"\x0c\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x01");
    check(1.0_f32, b"\x0d\0\0\x80\x3f");
    check(-2.0_f64, b"\x0e\0\0\0\0\0\0\0\xc0");
    check('é', b"\x0f\xe9\x01");
    check("é".to_owned(), b"\x10\x02\xc3\xa9");
    check(CString::from(c"hi"), b"\x11\x02hi");
    check(std::net::Ipv4Addr::LOCALHOST, b"\x10\x09127.0.0.1");
}

#[test]
fn collections() {
    check(Some(None::<u8>), b"\x13\x12");
    check(vec![true, false], b"\x14\x02\x02\x01");
    check(Vec::<u8>::new(), b"\x14\x00");
    check(vec![7_u8, 8], b"\x15\x02\x07\x08");
    check(HashSet::from([true]), b"\x16\x01\x02");
    check((true, 7_u8), b"\x17\x02\x02\x03\x07");
    check(BTreeMap::from([(1_u8, true)]), b"\x18\x01\x03\x01\x02");
    // Arguments are sorted by their bytes, which start with the length.
    let map = BTreeMap::from([("aa", ()), ("b", ())]);
    assert_eq!(argument(&map), b"\x18\x02\x10\x01b\x00\x10\x02aa\x00");
    assert_eq!(argument(&HashSet::from([2_u8, 1])), b"\x16\x02\x03\x01\x03\x02");
}

#[test]
fn named_types() {
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct U;
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct N(bool);
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct T(bool, bool);
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct S {
        x: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        y: Option<bool>,
    }
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    enum V {
        U,
        N(bool),
        T(bool, bool),
        S { x: bool },
    }
    check(U, b"\x19\x01U");
    check(N(true), b"\x1a\x01N\x02");
    check(T(true, false), b"\x1b\x01T\x02\x02\x01");
    check(S { x: true, y: None }, b"\x1c\x01S\x02\x01x\x02\x01y\x1f");
    check(V::U, b"\x1d\x01V\x00\x01U");
    check(V::N(true), b"\x1e\x01V\x01\x01N\x02");
    check(V::T(true, false), b"\x1e\x01V\x02\x01T\x1b\x00\x02\x02\x01");
    check(V::S { x: true }, b"\x1e\x01V\x03\x01S\x1c\x00\x01\x01x\x02");
}

#[test]
fn hash_digest() {
    let mut digest = Vec::new();
    append_hash_digest(&(1_u16, 2_usize, -1_i32), &mut digest);
    let fed = b"\x01\0\x02\0\0\0\0\0\0\0\xff\xff\xff\xff";
    assert_eq!(digest, blake3::hash(fed).as_bytes()[..16]);
}
