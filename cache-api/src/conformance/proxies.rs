//! The promises of a proxy, on the engine under test.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use super::{Retention, block_on, unique_name};
use crate::{Builder, Error, ManualClock, Proxy, Scope, cached_proxy};

const TTL: Duration = Duration::from_secs(3600);

/// Its results show which call made them, and when.
#[derive(Clone, Default)]
pub(super) struct Source {
    revision: Arc<AtomicU64>,
    loads: Arc<AtomicU64>,
}

#[cached_proxy(crate = crate, serde, ttl = TTL)]
impl Source {
    #[cached(tags("item:{item}"))]
    fn read(&self, item: u64) -> (u64, u64) {
        self.loads.fetch_add(1, SeqCst);
        (item, self.revision.load(SeqCst))
    }

    async fn read_later(&self, item: u64) -> (u64, u64) {
        self.read(item)
    }
}

type WithEngine<'a> = &'a dyn Fn(Builder<CachedSource, Source>) -> Builder<CachedSource, Source>;

type Invalidate<'a> = &'a dyn Fn() -> Result<(), Error>;

struct Trial {
    proxy: CachedSource,
    clock: ManualClock,
    scope: Scope,
    retention: Retention,
}

pub(super) fn check(with_engine: WithEngine<'_>, retention: Retention) {
    let trial = || {
        let (clock, scope) = (ManualClock::new(), Scope::new(unique_name()));
        let builder = <CachedSource as Proxy<_>>::wrap(Source::default()).name(unique_name());
        let proxy = with_engine(builder.clock(clock.clone()).scope(&scope)).build();
        Trial { proxy: proxy.expect("a proxy must accept the engine"), clock, scope, retention }
    };
    let checks = [
        Trial::entries_last_for_their_ttl,
        Trial::every_invalidation_takes_effect,
        Trial::one_entry_can_be_replaced,
        Trial::async_methods_are_cached,
        Trial::threads_get_their_own_results,
    ];
    for check in checks {
        let trial = trial();
        check(&trial);
        let errors = trial.proxy.cache().stats().total().engine_errors;
        assert_eq!(errors, 0, "the engine must not fail");
    }

    let (first, second) = (trial(), trial());
    first.proxy.read(1);
    let revision = second.revise();
    assert_eq!(second.proxy.read(1), (1, revision), "proxies of two names must not share entries");
}

impl Trial {
    fn revise(&self) -> u64 {
        self.proxy.inner().revision.fetch_add(1, SeqCst) + 1
    }

    #[track_caller]
    fn expect_loads(&self, loads: u64, promise: &str) {
        let done = self.proxy.inner().loads.load(SeqCst);
        assert!(self.retention == Retention::MayForget || done == loads, "{promise}");
    }

    fn entries_last_for_their_ttl(&self) {
        self.proxy.read(1);
        self.clock.advance(TTL - Duration::from_nanos(1));
        self.proxy.cache().purge().expect("`purge` must succeed");
        assert_eq!(self.proxy.read(1), (1, 0), "a hit must be the value that was stored");
        self.expect_loads(1, "an entry must be served until its TTL");
        self.clock.advance(Duration::from_nanos(1));
        let revision = self.revise();
        assert_eq!(self.proxy.read(1), (1, revision), "an expired entry must not be served");
        self.proxy.read(1);
        self.expect_loads(2, "`set` must replace an expired entry");
    }

    fn every_invalidation_takes_effect(&self) {
        let Self { proxy, scope, .. } = self;
        let kinds: [(&str, Invalidate<'_>); 6] = [
            ("an entry", &|| proxy.entries().read(1).invalidate()),
            ("a method", &|| proxy.cache().invalidate_method("read")),
            ("a tag", &|| proxy.cache().invalidate_tag("item:1")),
            ("a proxy", &|| proxy.cache().invalidate_all()),
            ("a scope", &|| scope.invalidate()),
            ("a scope's tag", &|| scope.invalidate_tag("item:1")),
        ];
        proxy.read(1);
        for (kind, invalidate) in kinds {
            let revision = self.revise();
            invalidate().expect("an invalidation must succeed");
            assert_eq!(proxy.read(1), (1, revision), "invalidating {kind} must take effect");
            proxy.read(1);
            self.expect_loads(revision + 1, "caching must go on after an invalidation");
        }
    }

    fn one_entry_can_be_replaced(&self) {
        (1..=3).for_each(|item| assert_eq!(self.proxy.read(item).0, item, "keys must stay apart"));
        self.proxy.entries().read(1).set((1, 99)).expect("`set` must succeed");
        self.proxy.entries().read(2).invalidate().expect("an invalidation must succeed");
        let found = self.proxy.entries().read(1).peek();
        let forgotten = found.is_none() && self.retention == Retention::MayForget;
        assert!(forgotten || found == Some((1, 99)), "`set` must replace a live entry");
        self.proxy.read(3);
        self.expect_loads(3, "changing one entry must leave the others");
    }

    fn async_methods_are_cached(&self) {
        block_on(async {
            self.proxy.read_later(1).await;
            assert_eq!(self.proxy.read_later(1).await, (1, 0), "a hit must be the stored value");
            self.expect_loads(1, "an async method's result must be kept");
            let revision = self.revise();
            let entry = self.proxy.entries().read_later(1);
            entry.invalidate_async().await.expect("an async invalidation must succeed");
            let fresh = self.proxy.read_later(1).await;
            assert_eq!(fresh, (1, revision), "an async invalidation must take effect");
        });
    }

    fn threads_get_their_own_results(&self) {
        const ITEMS: u64 = 100;
        thread::scope(|scope| {
            for thread in 0..4 {
                scope.spawn(move || {
                    for item in (0..ITEMS).map(|step| (step + thread / 2 * 50) % ITEMS) {
                        assert_eq!(self.proxy.read(item), (item, 0), "keys must stay apart");
                    }
                });
            }
        });
        self.expect_loads(ITEMS, "each key must be loaded once, however many threads ask");
    }
}
