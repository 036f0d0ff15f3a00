//! Seeded random histories, checked step by step against a plain model of the promises.
//! `HISTORIES=50` runs fifty times as many, and `SEED=7` other ones.

mod engines;
mod history;
mod reference;
mod source;
mod step;

use std::sync::Arc;

use cache_api::{MemoryEngine, NullEngine, Object};
use cache_derive_tests::PlainEngine;

use crate::engines::{Faults, Map};
use crate::history::{Setup, check};
use crate::reference::Retention;

#[test]
fn memory() {
    check(20, || Setup::objects(Arc::new(MemoryEngine::default())));
}

#[test]
fn memory_without_call_sites() {
    check(10, || Setup::objects(Arc::new(PlainEngine::new(10_000))));
}

#[test]
fn small_memory() {
    check(10, || Setup::objects(Arc::new(MemoryEngine::new(6))).retaining(Retention::Latest));
}

#[test]
fn unbounded_memory() {
    check(4, || Setup::objects(Arc::new(MemoryEngine::unbounded())));
}

#[cfg(feature = "moka")]
#[test]
fn moka() {
    use cache_api::MokaEngine;
    check(10, || Setup::objects(Arc::new(MokaEngine::default())));
    check(10, || Setup::objects(Arc::new(MokaEngine::new(6))).retaining(Retention::Latest));
}

#[test]
fn memory_without_room() {
    check(2, || Setup::objects(Arc::new(MemoryEngine::new(0))).retaining(Retention::Nothing));
}

#[test]
fn null() {
    check(2, || Setup::objects(Arc::new(NullEngine)).retaining(Retention::Nothing));
}

#[test]
#[should_panic(expected = "the model expects")]
fn a_cache_that_never_hits_is_caught() {
    check(1, || Setup::objects(Arc::new(NullEngine)));
}

#[test]
fn faulty_object_engine() {
    check(20, || {
        let faults = Faults::default();
        Setup::objects(Arc::new(Map::<Object>::new(&faults))).with_faults(faults)
    });
}

#[test]
fn faulty_byte_engine() {
    check(8, || {
        let faults = Faults::default();
        let engine = Arc::new(Map::<Vec<u8>>::new(&faults));
        Setup::bytes(move || Arc::clone(&engine)).with_faults(faults)
    });
}

#[test]
fn byte_engine_shared_by_processes() {
    check(4, || {
        // Outside an `Arc`, no two handles are known to be one engine.
        let engine = Map::<Vec<u8>>::new(&Faults::default());
        Setup::bytes(move || engine.clone()).in_separate_processes()
    });
}

#[cfg(feature = "sqlite")]
#[test]
fn sqlite() {
    check(2, || {
        let folder = tempfile::tempdir().unwrap();
        Setup::bytes(move || {
            let engine = cache_api::SqliteEngine::open(folder.path().join("cache.db")).unwrap();
            engine.timeout(PATIENT)
        })
    });
}

#[cfg(any(feature = "redis", feature = "sqlite"))]
const PATIENT: std::time::Duration = std::time::Duration::from_secs(60);

#[cfg(feature = "redis")]
fn check_redis(near: u64, retention: Retention) {
    let server = Arc::new(cache_derive_tests::RedisServer::start());
    check(2, || {
        let engine = cache_api::RedisEngine::open(server.url()).unwrap();
        let engine = engine.prefix(fastrand::u64(..).to_string()).timeout(PATIENT).near(near);
        let server = Arc::clone(&server);
        Setup::bytes(move || engine.clone())
            .retaining(retention)
            .wiped_by(move || server.run(&["FLUSHALL"]))
    });
}

#[cfg(feature = "redis")]
#[test]
fn redis() {
    check_redis(0, Retention::Everything);
}

#[cfg(feature = "redis")]
#[test]
fn redis_near() {
    check_redis(1000, Retention::NearCopies);
}
