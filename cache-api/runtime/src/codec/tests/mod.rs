mod arguments;
mod evolution;
mod golden;
mod limits;
mod properties;
mod values;

use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{decode_value, encode_argument, encode_value};

fn argument<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode_argument(value, &mut bytes).unwrap();
    bytes
}

#[track_caller]
fn round_trip<T: Serialize + DeserializeOwned>(value: &T) -> T {
    decode_value(&encode_value(value).unwrap()).unwrap()
}

#[track_caller]
fn assert_comes_back<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T) {
    assert_eq!(round_trip(&value), value);
}

#[track_caller]
fn assert_refused<T: Serialize + DeserializeOwned>(value: &T, reason: &str) {
    let error = encode_value(value).map(|bytes| bytes.len()).unwrap_err().to_string();
    assert!(error.contains(reason), "{error}");
}
