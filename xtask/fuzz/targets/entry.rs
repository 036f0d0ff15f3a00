//! Any bytes are a record, a miss or an error, and a record is exactly what its bytes say.
#![no_main]
#![allow(dead_code, unused_imports, reason = "the included modules have other users")]

#[path = "../../../cache-api/runtime/src/store/format/entry.rs"]
mod entry;
#[path = "../../../cache-api/runtime/src/error.rs"]
mod error;
#[path = "../../../cache-api/runtime/src/store/format/token.rs"]
mod token;

/// All that the decoder needs of the clock.
mod clock {
    #[derive(Clone, Copy)]
    pub struct Moment(pub u64);
}

use token::{Seal, Token};

/// No fuzzer guesses a digest, so the seal to expect is the input's own.
fn check(bytes: Vec<u8>) {
    let seal = bytes.get(4..).and_then(<[u8]>::first_chunk).copied().unwrap_or_default();
    let seal = Seal(blake3::Hash::from_bytes(seal));
    assert!(!matches!(entry::decode(bytes.clone(), None), Ok(Some(_))));
    if let Ok(Some((record, _))) = entry::decode(bytes.clone(), Some(seal)) {
        assert_eq!(entry::encode(&record, seal), bytes);
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for magic in [&b""[..], b"CPE", b"CPT\x01"] {
        let bytes = [magic, input].concat();
        if let Some(token) = Token::parse(Some(&bytes)) {
            assert_eq!(token.to_bytes(), bytes);
        }
        check([&bytes, &blake3::hash(&bytes).as_bytes()[..16]].concat());
        check(bytes);
    }
});
