//! Any bytes are a record, a miss or an error, and a record is exactly what its bytes say.
#![no_main]
#![allow(dead_code, unused_imports, reason = "the included modules have other users")]

#[path = "../../../cache-api/runtime/src/error.rs"]
mod error;
#[path = "../../../cache-api/runtime/src/store/format"]
mod store {
    pub mod record;
    pub mod token;

    /// The items under test are private to this module.
    pub fn check_input(input: &[u8]) {
        for magic in [&b""[..], b"CPE", b"CPT\x01"] {
            let bytes = [magic, input].concat();
            if let Some(token) = token::Token::parse(Some(&bytes)) {
                assert_eq!(token.to_bytes(), bytes);
            }
            check([&bytes, &blake3::hash(&bytes).as_bytes()[..16]].concat());
            check(bytes);
        }
    }

    /// No fuzzer guesses a digest, so the seal to expect is the input's own.
    fn check(bytes: Vec<u8>) {
        let seal = bytes.get(4..).and_then(<[u8]>::first_chunk).copied().unwrap_or_default();
        let seal = token::Seal(blake3::Hash::from_bytes(seal));
        assert!(!matches!(record::decode(bytes.clone(), None), Ok(Some(_))));
        if let Ok(Some((record, _))) = record::decode(bytes.clone(), Some(seal)) {
            assert_eq!(record::encode(&record, seal), bytes);
        }
    }
}

/// All that records and tokens need of the clock.
mod sys {
    pub mod clock {
        #[derive(Clone, Copy)]
        pub struct Moment(pub u64);

        pub fn wall() -> std::time::SystemTime {
            std::time::SystemTime::now()
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| store::check_input(input));
