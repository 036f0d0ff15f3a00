//! The exported suite passes sound engines and catches broken ones.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use cache_api::conformance::{Retention, check_byte_engine, check_object_engine};
use cache_api::{CacheEngine, EngineError, Key, MemoryEngine, NullEngine};
use cache_derive_tests::table::Table;

#[test]
fn the_memory_engine_conforms() {
    check_object_engine(MemoryEngine::new(10_000), Retention::Keeps);
}

#[test]
fn the_null_engine_conforms_as_one_that_forgets() {
    check_object_engine(NullEngine, Retention::MayForget);
    let complaint = complaint(|| check_object_engine(NullEngine, Retention::Keeps));
    assert!(complaint.contains("must be served"), "{complaint}");
}

#[test]
fn a_three_method_engine_conforms() {
    check_byte_engine(Table::default(), Retention::Keeps);
}

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    IgnoresRemove,
    NeverReplaces,
    CutsValues,
    ClaimsLeases,
}

struct Flawed(Table, Flaw);

impl CacheEngine for Flawed {
    type Value = Vec<u8>;

    fn get(&self, key: &Key) -> Result<Option<Vec<u8>>, EngineError> {
        self.0.get(key)
    }

    fn set(&self, key: Key, mut value: Vec<u8>, ttl: Duration) -> Result<(), EngineError> {
        match self.1 {
            Flaw::NeverReplaces if self.get(&key)?.is_some() => return Ok(()),
            Flaw::CutsValues => value.truncate(65_535),
            _ => {}
        }
        self.0.set(key, value, ttl)
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        if self.1 == Flaw::IgnoresRemove { Ok(()) } else { self.0.remove(key) }
    }

    fn supports_leases(&self) -> bool {
        self.1 == Flaw::ClaimsLeases
    }
}

fn complaint(check: impl FnOnce()) -> String {
    *catch_unwind(AssertUnwindSafe(check)).expect_err("the check should fail").downcast().unwrap()
}

#[test]
fn the_suite_names_the_promise_that_a_flawed_engine_breaks() {
    let cases = [
        (Flaw::IgnoresRemove, "take effect in order"),
        (Flaw::NeverReplaces, "take effect in order"),
        (Flaw::CutsValues, "the bytes last set"),
        (Flaw::ClaimsLeases, "`Expire` must shorten"),
    ];
    for (flaw, promise) in cases {
        let complaint =
            complaint(|| check_byte_engine(Flawed(Table::default(), flaw), Retention::Keeps));
        assert!(complaint.contains(promise), "{complaint}");
    }
}
