//! The options of `#[cached_proxy(..)]` that choose methods, names and the engine.

use std::sync::{Arc, LazyLock};

use cache_api::{NullEngine, Proxy, cached_proxy};
use cache_derive_tests::Runs;
use cache_derive_tests::engines::{Engine, engine};

/// Whether the second of two calls was served from the cache.
fn is_cached(call: impl Fn() -> u32) -> bool {
    call() == call()
}

/// Declares a type with the methods `a`, `b` and `c`, each of which numbers its runs.
macro_rules! three_methods {
    ($name:ident, ($($options:tt)*) $(, #[$on_b:meta])?) => {
        #[derive(Default)]
        pub struct $name(cache_derive_tests::Runs);

        #[cache_api::cached_proxy(ttl = "never", $($options)*)]
        impl $name {
            pub fn a(&self) -> u32 {
                self.0.next()
            }

            $(#[$on_b])?
            pub fn b(&self) -> u32 {
                self.0.next()
            }

            fn c(&self) -> u32 {
                self.0.next()
            }
        }
    };
}

macro_rules! cached_methods {
    ($proxy:ty) => {{
        let proxy = <$proxy>::default();
        [is_cached(|| proxy.a()), is_cached(|| proxy.b()), is_cached(|| proxy.c())]
    }};
}

#[test]
fn every_method_is_cached_by_default_private_ones_too() {
    three_methods!(All, (engine = engine()));
    assert_eq!(cached_methods!(CachedAll), [true, true, true]);
}

#[test]
fn include_caches_only_what_it_names() {
    three_methods!(Some, (engine = engine(), include(a, c)));
    assert_eq!(cached_methods!(CachedSome), [true, false, true]);
}

#[test]
fn exclude_forwards_what_it_names() {
    three_methods!(Most, (engine = engine(), exclude(a, c)));
    assert_eq!(cached_methods!(CachedMost), [false, true, false]);
}

#[test]
fn attributed_caches_only_marked_methods() {
    three_methods!(Marked, (engine = engine(), attributed), #[cached]);
    assert_eq!(cached_methods!(CachedMarked), [false, true, false]);
}

#[test]
fn skip_forwards_one_method() {
    three_methods!(Skipping, (engine = engine()), #[cached(skip)]);
    assert_eq!(cached_methods!(CachedSkipping), [true, false, true]);
}

#[test]
fn name_and_prefix_name_the_proxy() {
    three_methods!(Slow, (engine = engine(), name = Quick));
    three_methods!(Sum, (engine = engine(), prefix = "Memo"));
    assert_eq!(cached_methods!(Quick), [true; 3]);
    assert_eq!(cached_methods!(MemoSum), [true; 3]);
}

#[test]
fn vis_can_hide_the_proxy() {
    mod hidden {
        three_methods!(Shy, (vis = "pub(self)"));

        pub fn twice() -> [u32; 2] {
            let proxy = CachedShy::default();
            [proxy.a(), proxy.a()]
        }
    }
    mod shown {
        three_methods!(Shy, (vis = "pub(super)"));
    }
    // The name would be ambiguous if both proxies were visible here.
    use hidden::*;
    use shown::*;
    assert_eq!(CachedShy::from(shown::Shy::default()).a(), 1);
    assert_eq!(twice(), [1, 1]);
}

#[test]
fn crate_says_where_the_library_is() {
    mod facade {
        pub use ::cache_api as caching;
    }
    /// Hides the real name.
    mod cache_api {
        pub use ::cache_api::cached_proxy;
    }
    three_methods!(Renamed, (engine = engine(), crate = facade::caching));
    assert_eq!(cached_methods!(CachedRenamed), [true; 3]);
}

#[derive(Default)]
struct Uncached(Runs);

#[cached_proxy(ttl = "never", engine = NullEngine)]
impl Uncached {
    fn new() -> Self {
        Self::default()
    }

    fn run(&self) -> u32 {
        self.0.next()
    }
}

#[test]
fn engine_serves_every_way_of_making_a_proxy_unless_the_builder_has_one() {
    let built = CachedUncached::wrap(Uncached::new()).build().unwrap();
    for proxy in [CachedUncached::new(), Uncached::new().into(), CachedUncached::default(), built] {
        assert!(!is_cached(|| proxy.run()));
    }
    let proxy = CachedUncached::wrap(Uncached::new()).engine(engine()).build().unwrap();
    assert!(is_cached(|| proxy.run()));
}

#[test]
fn engine_may_be_one_that_proxies_share() {
    static SHARED: LazyLock<Engine> = LazyLock::new(engine);
    three_methods!(Tenant, (engine = Arc::clone(&SHARED)));
    let (first, second) = (CachedTenant::default(), CachedTenant::default());
    assert_eq!([first.a(), first.b(), second.b(), first.b()], [1, 2, 1, 2]);
    assert_eq!(Arc::strong_count(&SHARED), 3);
}

#[test]
fn the_original_type_stays_uncached() {
    three_methods!(Plain, (engine = engine()));
    let proxy = CachedPlain::default();
    assert_eq!([proxy.a(), proxy.inner().a(), proxy.inner().a(), proxy.a()], [1, 2, 3, 1]);
    assert_eq!(proxy.into_inner().a(), 4);
}

#[test]
fn a_users_method_wins_over_a_control_of_the_same_name() {
    #[derive(Debug)]
    struct Browser;

    #[cached_proxy(engine = engine())]
    impl Browser {
        fn cache(&self) -> u32 {
            1
        }

        fn inner(&self) -> u32 {
            2
        }

        fn wrap(width: u32) -> u32 {
            width
        }
    }

    let browser = CachedBrowser::from(Browser);
    assert_eq!([browser.cache(), browser.inner(), CachedBrowser::wrap(3)], [1, 2, 3]);
    assert_eq!(Proxy::cache(&browser).stats().total().misses, 2);
    assert!(format!("{browser:?}").contains("Browser"));
}

cache_derive_tests::repeat_on_other_engines!();
