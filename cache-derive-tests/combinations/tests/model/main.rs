//! Seeded histories on a cached method for each combination of options, judged by the promises.
//! `HISTORIES=50` runs fifty times as many, and `SEED=7` other ones.

mod allowed;
mod backend;
mod engines;
mod growth;
mod history;
mod ledger;
#[expect(dead_code, reason = "the build script uses the rest")]
#[path = "../../options.rs"]
mod options;
mod reader;
mod required;
mod search;
mod step;
mod subject;
mod world;

use cache_api::{MemoryEngine, NullEngine, Object};

use crate::engines::{Map, Setup};
use crate::search::check;

#[test]
fn memory() {
    check(600, &Setup::objects(MemoryEngine::default));
}

#[test]
fn small_memory() {
    check(100, &Setup::objects(|| MemoryEngine::new(2)).holding(2));
}

#[cfg(feature = "moka")]
#[test]
fn moka() {
    check(100, &Setup::objects(cache_api::MokaEngine::default));
}

#[test]
fn an_engine_that_sees_every_call() {
    check(100, &Setup { frees_entries: false, ..Setup::objects(Map::<Object>::default) });
}

#[test]
fn a_store_without_leases() {
    check(100, &Setup::store(Map::<Vec<u8>>::default));
}

#[cfg(any(feature = "redis", feature = "sqlite"))]
const PATIENT: std::time::Duration = std::time::Duration::from_secs(60);

#[cfg(feature = "sqlite")]
#[test]
fn sqlite() {
    let folder = tempfile::tempdir().unwrap();
    let open = move || {
        let path = folder.path().join(fastrand::u64(..).to_string());
        cache_api::SqliteEngine::open(path).unwrap().timeout(PATIENT)
    };
    check(11, &Setup::store(open));
}

#[cfg(feature = "redis")]
#[test]
fn redis_with_a_near_level() {
    let server = cache_derive_tests::RedisServer::start();
    let open = move || {
        let engine = cache_api::RedisEngine::open(server.url()).unwrap();
        engine.prefix(fastrand::u64(..).to_string()).timeout(PATIENT).near(100)
    };
    check(11, &Setup::store(open));
}

#[test]
fn keys_and_values_stay_within_the_capacity() {
    growth::check_capacity(&Setup::objects(|| MemoryEngine::new(8)).holding(8));
}

#[test]
fn entries_that_have_ended_leave() {
    growth::check_ended(&Setup::objects(MemoryEngine::unbounded));
}

#[test]
#[should_panic(expected = "had to hit")]
fn a_cache_that_stores_nothing_is_caught() {
    check(1, &Setup::objects(|| NullEngine));
}
