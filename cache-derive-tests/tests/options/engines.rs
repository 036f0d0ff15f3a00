//! Runs a check on every engine.

use cache_api::{Builder, Proxy, SerdeProxy};

use crate::support::PlainEngine;
use crate::table::Table;

/// Calls `check` with `wrap()` on each engine that keeps results in the process.
pub fn in_process<P: Proxy<H>, H>(wrap: impl Fn() -> Builder<P, H>, check: impl Fn(Builder<P, H>)) {
    check(wrap());
    check(wrap().engine(PlainEngine::new(100_000)));
    #[cfg(feature = "moka")]
    check(wrap().engine(cache_api::MokaEngine::new(100_000)));
}

/// The same on those and on each store.
pub fn each<P, H>(wrap: impl Fn() -> Builder<P, H>, check: impl Fn(P))
where
    P: SerdeProxy<H>,
{
    let check = |builder: Builder<P, H>| check(builder.name("options").build().unwrap());
    in_process(&wrap, check);
    check(wrap().engine(Table::default()));
    check(wrap().engine(Table::default().with_leases()));
    #[cfg(feature = "sqlite")]
    {
        let folder = tempfile::tempdir().unwrap();
        check(wrap().engine(cache_api::SqliteEngine::open(folder.path().join("db")).unwrap()));
    }
    #[cfg(feature = "redis")]
    {
        let server = cache_derive_tests::RedisServer::start();
        for settings in ["", "&near=100"] {
            server.run::<()>(&["FLUSHALL"]);
            check(wrap().engine_url(&format!("{}?timeout_ms=30000{settings}", server.url())));
        }
    }
}
