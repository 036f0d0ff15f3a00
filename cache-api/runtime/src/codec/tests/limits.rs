use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Value, json};

use super::{assert_comes_back, assert_refused};
use crate::codec::limits::{MAX_BYTES, MAX_DEPTH};
use crate::codec::{decode_value, encode_argument, encode_value, type_tag as tag};

fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

fn nest<T>(levels: usize, core: T, wrap: impl Fn(T) -> T) -> T {
    (0..levels).fold(core, |inner, _| wrap(inner))
}

#[derive(Serialize, Deserialize, PartialEq, Debug)]
enum Chain {
    End,
    Link { next: Box<Chain> },
}

#[derive(Serialize, Deserialize, PartialEq, Debug)]
#[serde(tag = "type")]
enum Tagged {
    End,
    Link { next: Box<Tagged> },
}

#[test]
fn nesting_works_up_to_the_limit_and_is_refused_past_it() {
    on_a_small_stack(|| {
        let chain = |levels| nest(levels, Chain::End, |next| Chain::Link { next: next.into() });
        assert_comes_back(chain(MAX_DEPTH));
        assert_refused(&chain(MAX_DEPTH + 1), "256 levels");
        assert!(encode_argument(&chain(MAX_DEPTH), &mut Vec::new()).is_ok());
        assert!(encode_argument(&chain(MAX_DEPTH + 1), &mut Vec::new()).is_err());

        let document = |levels| nest(levels, Value::Null, |inner| json!({ "a": inner }));
        assert_comes_back(document(MAX_DEPTH / 2));
        assert_refused(&document(MAX_DEPTH / 2 + 1), "nested deeper");

        let tagged = |links| nest(links, Tagged::End, |next| Tagged::Link { next: next.into() });
        assert_comes_back(tagged(MAX_DEPTH / 2 - 1));
        assert_refused(&tagged(MAX_DEPTH / 2), "nested deeper");
    });
}

#[test]
fn endlessly_nested_bytes_are_an_error() {
    /// Recurses without consuming a byte, if the decoder lets it.
    #[derive(Serialize, Deserialize, Debug)]
    struct Endless(Option<Box<Endless>>);
    on_a_small_stack(|| {
        for level in [&[tag::SOME][..], &[tag::SEQ, 1], &[tag::MAP, 1, tag::STR, 0]] {
            let error = decode_value::<Value>(&level.repeat(100_000)).unwrap_err();
            assert!(error.to_string().contains("nested deeper"), "{error}");
        }
        assert!(decode_value::<Endless>(&[tag::TRUE]).is_err());
    });
}

#[test]
fn levels_with_large_frames_are_refused_before_the_stack_ends() {
    struct Heavy;
    impl Serialize for Heavy {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            let frame = [0_u8; 32 << 10];
            let written = serializer.serialize_some(self);
            std::hint::black_box(&frame);
            written
        }
    }
    #[derive(Serialize, Deserialize)]
    struct Wide(Option<Box<Wide>>, Option<[[u128; 32]; 32]>);
    on_a_small_stack(|| {
        let error = encode_argument(&Heavy, &mut Vec::new()).unwrap_err();
        assert!(error.to_string().contains("KiB of stack"), "{error}");
        let bytes = b"\x1b\x04Wide\x02\x13".repeat(200);
        let error = decode_value::<Box<Wide>>(&bytes).map(drop).unwrap_err();
        assert!(error.to_string().contains("KiB of stack"), "{error}");
    });
}

#[test]
fn size_is_limited() {
    let largest = "x".repeat(MAX_BYTES - 5);
    assert_eq!(encode_value(&largest).unwrap().len(), MAX_BYTES);
    assert_refused(&(largest + "x"), "64 MiB");

    struct Unending;
    impl Serialize for Unending {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_seq(std::iter::repeat("x".repeat(1 << 16)))
        }
    }
    let error = encode_argument(&Unending, &mut Vec::new()).unwrap_err();
    assert!(error.to_string().contains("64 MiB"), "{error}");
}

#[test]
fn a_count_beyond_the_input_is_damage() {
    let error = decode_value::<Vec<()>>(b"\x14\xff\xff\xff\xff\x0f").unwrap_err();
    assert!(error.to_string().contains("damaged"), "{error}");
}
