//! Where a block stands, and what is named around it.

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::{Runs, block_on};

#[test]
fn private_items_inside_a_function() {
    #[derive(Clone, Debug, PartialEq)]
    struct Row(u32);
    #[derive(Debug, PartialEq)]
    struct Failure;
    #[derive(Default)]
    struct Local(Runs);

    #[cached_proxy(deref)]
    impl Local {
        pub fn row(&self) -> Result<Row, Failure> {
            Ok(Row(self.0.next()))
        }
    }

    #[cached_proxy(extend)]
    impl Iterator for Local {
        type Item = Row;

        fn next(&mut self) -> Option<Row> {
            Some(Row(self.0.next()))
        }
    }

    let mut local = CachedLocal::default();
    assert_eq!([local.row(), local.row()], [Ok(Row(1)), Ok(Row(1))]);
    assert_eq!((local.next(), local.row()), (Some(Row(2)), Ok(Row(3))));
}

mod hidden {
    use cache_derive_tests::Runs;

    #[derive(Default)]
    struct Secret(Runs);

    #[cache_api::cached_proxy(name = Facade, vis = "pub(super)")]
    impl Secret {
        pub fn new() -> Self {
            Self::default()
        }

        pub fn get(&self) -> u32 {
            self.0.next()
        }
    }
}

#[test]
fn a_visible_proxy_of_a_private_type() {
    let facade = hidden::Facade::new();
    assert_eq!([facade.get(), facade.get()], [1, 1]);
}

mod renamed {
    use cache_derive_tests::Runs;

    pub mod vendor {
        pub use ::cache_api as caching;
    }

    #[derive(Default)]
    pub struct Service(Runs);

    #[vendor::caching::cached_proxy(crate = vendor::caching)]
    impl Service {
        #[vendor::caching::cached(ttl = "1h")]
        pub fn get(&self) -> u32 {
            self.0.next()
        }
    }

    #[vendor::caching::cached_proxy(extend, crate = "crate::scoping::renamed::vendor::caching")]
    impl Service {
        #[invalidates(get)]
        pub fn reset(&self) {}
    }

    #[vendor::caching::cached(crate = self::vendor::caching, ignore(runs))]
    pub fn free(runs: &Runs) -> u32 {
        runs.next()
    }
}

#[test]
fn a_re_exported_library() {
    let (service, runs) = (renamed::CachedService::default(), Runs::default());
    assert_eq!([service.get(), service.get(), renamed::free(&runs), renamed::free(&runs)], [1; 4]);
    service.reset();
    assert_eq!(service.get(), 2);
}

#[derive(Default)]
struct Clashing(Runs);

#[cached_proxy]
impl Clashing {
    fn wrap(text: &str) -> String {
        format!("[{text}]")
    }

    fn cache(&self) -> u32 {
        self.0.next()
    }

    fn inner(&self) -> &str {
        "mine"
    }

    fn clone(&self) -> u32 {
        self.0.next()
    }

    fn from(&self) -> u32 {
        self.0.next()
    }
}

trait Ledger {
    async fn entries(&self) -> u32;
}

#[cached_proxy(extend)]
impl Ledger for Clashing {
    async fn entries(&self) -> u32 {
        self.0.next()
    }
}

#[test]
fn a_users_own_method_wins_over_a_control() {
    let proxy = <CachedClashing as Proxy<_>>::wrap(Clashing::default()).build().unwrap();
    assert_eq!((CachedClashing::wrap("a"), proxy.inner()), ("[a]".into(), "mine"));
    let read = || [proxy.cache(), proxy.clone(), proxy.from(), block_on(proxy.entries())];
    assert_eq!([read(), read()], [[1, 2, 3, 4]; 2]);
    Proxy::entries(&proxy).cache().invalidate().unwrap();
    assert_eq!(read(), [5, 2, 3, 4]);
    assert_eq!(Proxy::cache(&proxy).stats().total().misses, 5);
}
