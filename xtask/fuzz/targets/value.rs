//! Any bytes decode or fail without a panic, and what decodes survives another round trip.
#![no_main]
#![allow(dead_code, unused_imports, reason = "the included modules have other users")]

#[path = "../../../cache-api/runtime/src/codec/mod.rs"]
mod codec;
#[path = "../../../cache-api/runtime/src/error.rs"]
mod error;
#[path = "../../../cache-api/runtime/src/sys"]
mod sys {
    pub mod sort;
}

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

// One-letter names, so that the fuzzer gets past them quickly.
#[derive(Serialize, Deserialize)]
enum E {
    U,
    N(Option<Box<E>>),
    T(u16, i128, f32, char),
    S { b: Vec<u8>, s: HashSet<i8> },
    M(HashMap<u8, E>),
    F(F),
    I(Vec<I>),
}

#[derive(Serialize, Deserialize)]
struct F {
    #[serde(skip_serializing_if = "Option::is_none")]
    o: Option<u8>,
    #[serde(flatten)]
    rest: BTreeMap<String, U>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "t")]
enum I {
    A,
    B { e: Box<E> },
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum U {
    Number(i64),
    Text(String),
    List(Vec<U>),
}

#[derive(Serialize, Deserialize)]
struct S {
    a: u8,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    b: Option<Box<S>>,
}

fn canonical(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    codec::encode_argument(value, &mut bytes).unwrap();
    bytes
}

fn check<T: Serialize + DeserializeOwned>(bytes: &[u8]) {
    let Ok(value) = codec::decode_value::<T>(bytes) else { return };
    let again = codec::encode_value(&value).unwrap();
    // Only the order of entries may differ from the input.
    let sorted = |bytes: &[u8]| {
        let mut bytes = bytes.to_vec();
        bytes.sort_unstable();
        bytes
    };
    assert_eq!(sorted(&again), sorted(bytes));
    assert_eq!(canonical(&codec::decode_value::<T>(&again).unwrap()), canonical(&value));
}

// libFuzzer aborts on any panic, including one that the codec would have caught.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check::<serde_json::Value>(bytes);
    check::<HashMap<u8, HashSet<Option<u8>>>>(bytes);
    check::<E>(bytes);
    check::<F>(bytes);
    check::<I>(bytes);
    check::<S>(bytes);
});
