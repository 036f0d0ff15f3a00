//! Any bytes are a record, a miss or an error, and a record is exactly what its bytes say.
#![no_main]
#![allow(dead_code, unused_imports, reason = "the included modules have other users")]

#[path = "../../../cache-api/src/store/entry.rs"]
mod entry;
#[path = "../../../cache-api/src/error.rs"]
mod error;
#[path = "../../../cache-api/src/store/token.rs"]
mod token;

/// All that the decoder needs of the clock.
mod clock {
    #[derive(Clone, Copy)]
    pub struct Moment(pub u64);
}

use token::{Seal, Token};

fn check(bytes: Vec<u8>, seal: Seal) {
    assert!(!matches!(entry::decode(bytes.clone(), None), Ok(Some(_))));
    if let Ok(Some((record, _))) = entry::decode(bytes.clone(), Some(seal)) {
        assert_eq!(entry::encode(&record, seal), bytes);
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let seal = Seal(blake3::Hash::from_bytes([0; 32]));
    check(bytes.to_vec(), seal);
    // No fuzzer guesses a checksum, so also try the input with the right one.
    check([bytes, &blake3::hash(bytes).as_bytes()[..16]].concat(), seal);
    if let Some(token) = Token::parse(Some(bytes)) {
        assert_eq!(token.to_bytes(), bytes);
    }
});
