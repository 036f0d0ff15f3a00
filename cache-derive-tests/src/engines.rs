//! Three ways to run a test on several engines.
//!
//! | for | use |
//! |---|---|
//! | a whole file, on each engine in the process | [`engine`], and [`repeat_on_other_engines!`] at its end |
//! | one check, on every engine that is built | [`in_process`] or [`each`] |
//! | one check, on one engine of each kind | [`on_each_engine!`] |
//!
//! [`repeat_on_other_engines!`]: crate::repeat_on_other_engines
//! [`on_each_engine!`]: crate::on_each_engine

use std::sync::Arc;

use cache_api::{Builder, CacheEngine, MemoryEngine, Object, Proxy, SerdeProxy};

use crate::plain_engine::PlainEngine;
use crate::process;
use crate::table::Table;

/// Chooses what [`engine`] returns. The choice holds for the whole process, because a proxy may
/// build its engine on any thread.
const VARIABLE: &str = "TEST_ENGINE";

/// An engine in the process, of the kind that `TEST_ENGINE` names. Clones are one engine.
pub type Engine = Arc<dyn CacheEngine<Value = Object>>;

/// A new engine of the default size.
pub fn engine() -> Engine {
    engine_of(10_000)
}

/// A new engine that holds `capacity` entries.
pub fn engine_of(capacity: u64) -> Engine {
    match chosen().as_str() {
        "memory" => Arc::new(MemoryEngine::new(capacity)),
        "plain" => Arc::new(PlainEngine::new(capacity)),
        #[cfg(feature = "moka")]
        "moka" => Arc::new(cache_api::MokaEngine::new(capacity)),
        other => {
            panic!("{VARIABLE} is `memory`, `plain` or, with its feature, `moka`: not {other}")
        }
    }
}

/// Whether call sites may answer hits in the place of [`engine`].
pub fn has_call_sites() -> bool {
    chosen() != "plain"
}

fn chosen() -> String {
    std::env::var(VARIABLE).unwrap_or_else(|_| "memory".to_owned())
}

/// Adds two tests, which run the other tests of this file again in a process of their own: on an
/// engine that sees every call, and on moka.
#[macro_export]
macro_rules! repeat_on_other_engines {
    () => {
        #[test]
        fn all_again_on_a_plain_engine() {
            $crate::engines::repeat(module_path!(), "plain");
        }

        #[cfg(feature = "moka")]
        #[test]
        fn all_again_on_moka() {
            $crate::engines::repeat(module_path!(), "moka");
        }
    };
}

/// Runs the tests of `module` with `TEST_ENGINE` set to `engine`, and fails if any of them does.
pub fn repeat(module: &str, engine: &str) {
    let (_binary, module) = module.split_once("::").expect("the tests should be in a module");
    let mut tests = process::tests_in(module);
    tests.retain(|test| !test.contains("::all_again_on_"));
    process::run_tests(&tests, (VARIABLE, engine));
}

/// Evaluates the body with a proxy on each of: the default engine, a user's, and a store.
#[macro_export]
macro_rules! on_each_engine {
    ($proxy:ident = $type:ident($object:expr) => $body:block) => {{
        let wrap = || $type::wrap($object).name("answers");
        for builder in [
            wrap(),
            wrap().engine($crate::PlainEngine::new(100)),
            wrap().engine($crate::table::Table::default()),
        ] {
            let $proxy = builder.build().unwrap();
            $body
        }
    }};
}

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
        let server = crate::servers::RedisServer::start();
        for settings in ["", "&near=100"] {
            server.run::<()>(&["FLUSHALL"]);
            check(wrap().engine_url(&format!("{}?timeout_ms=30000{settings}", server.url())));
        }
    }
}
