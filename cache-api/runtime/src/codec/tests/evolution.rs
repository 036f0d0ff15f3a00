//! Bytes written by one version of a type, read by another.

use serde::{Deserialize, Serialize};

use crate::codec::{decode_value, encode_value};

/// Writes `value` as the first `T`, and expects that none of the others reads it.
macro_rules! assert_unreadable {
    ({ $($old:item)* } = $value:expr; $({ $($new:item)* })*) => {{
        let bytes = {
            $(#[derive(Serialize, Deserialize)] $old)*
            let value: T = $value;
            encode_value(&value).unwrap()
        };
        $({
            $(#[derive(Serialize, Deserialize)] $new)*
            assert!(decode_value::<T>(&bytes).is_err(), "{}", stringify!($($new)*));
        })*
    }};
}

#[test]
fn a_changed_struct_is_not_read() {
    assert_unreadable! {
        { struct T { a: u32, b: Option<u32> } } = T { a: 1, b: Some(2) };
        { struct T { b: Option<u32>, a: u32 } }
        { struct T { a: u64, b: Option<u32> } }
        { struct T { a: f64, b: Option<u32> } }
        { struct T { a: Option<u32>, b: Option<u32> } }
        { struct T { a: Cents, b: Option<u32> } struct Cents(u32); }
        { struct T { a: u32 } }
        { struct T { a: u32, c: Option<u32> } }
        { struct T { a: u32, b: Option<u32>, c: Option<u32> } }
        { struct T { a: u32, b: Option<u32>, #[serde(default)] c: u32 } }
        { struct T { a: u32, b: Option<u32>, #[serde(skip_deserializing)] c: u32 } }
        { struct T { a: u32, b: Option<u32>, #[serde(skip_serializing_if = "Option::is_none")] c: Option<u32> } }
        { struct T(u32, Option<u32>); }
    }
}

#[test]
fn a_change_deep_inside_is_not_read() {
    assert_unreadable! {
        { struct T(Vec<Length>); struct Length(Meters); struct Meters(f64); } = T(vec![Length(Meters(1.0))]);
        { struct T(Vec<Length>); struct Length(Feet); struct Feet(f64); }
    }
    assert_unreadable! {
        { struct T { #[serde(flatten)] page: Page } struct Page { a: u8 } } = T { page: Page { a: 1 } };
        { struct T { #[serde(flatten)] page: Page } struct Page { a: u8, b: Option<u8> } }
        { struct T { #[serde(flatten)] page: Page } struct Page { b: Option<u8> } }
        { struct T { #[serde(flatten)] page: Page } struct Page { a: i8 } }
    }
    assert_unreadable! {
        { #[serde(tag = "t")] enum T { A { a: u8 } } } = T::A { a: 1 };
        { #[serde(tag = "t")] enum T { A { a: u8, b: Option<u8> } } }
        { #[serde(tag = "t")] enum T { A { a: u8, #[serde(skip_serializing_if = "Option::is_none")] b: Option<u8> } } }
        { #[serde(tag = "t")] enum T { A {} } }
        { #[serde(tag = "t")] enum T { #[serde(other)] Unknown } }
    }
}

#[test]
fn a_changed_enum_gives_the_same_variant_or_nothing() {
    assert_unreadable! {
        { enum T { A, B } } = T::B;
        { enum T { B, A } }
        { enum T { A, C } }
        { enum T { A, #[serde(other)] Unknown } }
        { enum T { A, B(Option<u8>) } }
    }
    #[derive(Serialize, Deserialize)]
    #[serde(rename = "T")]
    enum Old {
        A(u8),
    }
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    enum T {
        A(u8),
        Appended,
    }
    assert_eq!(decode_value::<T>(&encode_value(&Old::A(1)).unwrap()).unwrap(), T::A(1));
}
