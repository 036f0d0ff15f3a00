//! Reloads that overlap each other, or calls that wait for them.

use cache_api::{ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::{each, in_process};
use cache_derive_tests::table::Table;
use cache_derive_tests::{Backend, Down, Reply, Task, block_on, secs};

#[derive(Clone, Default)]
struct Feed(Backend);

#[cached_proxy(serde, ttl = "1m", max_wait = "1h")]
impl Feed {
    #[cached(reload = force, ignore(force))]
    async fn quote(&self, force: bool) -> Reply {
        let _ = force;
        self.0.load_async().await
    }

    #[cached(reload = force, ignore(force), max_wait = "0s")]
    async fn hasty(&self, force: bool) -> Reply {
        let _ = force;
        self.0.load_async().await
    }

    #[cached(reload = force, ignore(force), track, recursive, local)]
    async fn doubled(&self, force: bool) -> Reply {
        Ok(2 * self.quote(force).await?)
    }

    #[cached(reload = force, ignore(force), share_errors, stale_if_error = "1h", stale_when = |it| *it)]
    async fn sturdy(&self, force: bool, is_passing: bool) -> Result<u32, bool> {
        let _ = force;
        self.0.load_async().await.map_err(|Down| is_passing)
    }
}

/// The engines whose async calls suspend only for a load, so that a test decides every order.
fn on_each_engine(check: impl Fn(&CachedFeed, &Backend, &ManualClock)) {
    let wrap = || CachedFeed::wrap(Feed::default()).name("feed");
    let check = |builder: cache_api::Builder<CachedFeed, _>| {
        let clock = ManualClock::new();
        let feed = builder.clock(clock.clone()).build().unwrap();
        check(&feed, &feed.inner().0, &clock);
    };
    in_process(wrap, check);
    check(wrap().engine(Table::default()));
    check(wrap().engine(Table::default().with_leases()));
}

#[test]
fn reloads_that_arrive_during_one_share_the_next_however_late_they_wake() {
    on_each_engine(|feed, backend, _| {
        let first = Task::start(feed.quote(true));
        let others: Vec<_> = (0..19).map(|_| Task::start(feed.quote(true))).collect();
        backend.paused().reply(Ok(1));
        assert_eq!(first.finish(), Ok(1));
        backend.prepare(Ok(2));
        assert!(others.into_iter().all(|other| other.finish() == Ok(2)));
        assert_eq!((block_on(feed.quote(false)), backend.loads()), (Ok(2), 2));
    });
}

#[test]
fn a_reload_that_waited_for_one_that_was_cancelled_or_failed_runs_its_own() {
    on_each_engine(|feed, backend, _| {
        let cancelled = Task::start(feed.quote(true));
        let mut failing = Task::start(feed.quote(true));
        drop((cancelled, backend.paused()));
        failing.advance();
        let last = Task::start(feed.quote(true));
        backend.paused().reply(Err(Down));
        backend.prepare(Ok(3));
        assert_eq!((failing.finish(), last.finish()), (Err(Down), Ok(3)));
    });
}

#[test]
fn of_reloads_that_do_not_wait_the_newest_success_stands() {
    on_each_engine(|feed, backend, _| {
        for (replies, first_to_end, left) in [
            ([Ok(1), Ok(2)], 0, 2),
            ([Ok(3), Ok(4)], 1, 4),
            ([Ok(5), Err(Down)], 0, 5),
            ([Ok(6), Err(Down)], 1, 6),
        ] {
            let start = |reply| (Task::start(feed.hasty(true)), backend.paused(), reply);
            let mut reloads = Vec::from(replies.map(start));
            for (reload, load, reply) in [reloads.remove(first_to_end), reloads.remove(0)] {
                load.reply(reply);
                assert_eq!(reload.finish(), reply);
            }
            assert_eq!(feed.entries().hasty().peek(), Some(left));
        }
    });
}

#[test]
fn a_tracked_reload_that_reloads_its_source_is_stored_and_ends_with_it() {
    each(
        || CachedFeed::wrap(Feed::default()),
        |feed| {
            for value in [1, 2] {
                feed.inner().0.prepare(Ok(value));
                assert_eq!(block_on(feed.doubled(true)), Ok(2 * value));
                assert_eq!(feed.entries().doubled().peek(), Some(2 * value));
            }
            feed.entries().quote().invalidate().unwrap();
            assert_eq!(feed.entries().doubled().peek(), None);
        },
    );
}

#[test]
fn a_caller_that_waited_for_a_failed_reload_gets_what_its_own_load_would_have() {
    on_each_engine(|feed, backend, clock| {
        for (is_passing, answer) in [(true, Ok(1)), (false, Err(false))] {
            backend.prepare(Ok(1));
            assert_eq!(block_on(feed.sturdy(false, is_passing)), Ok(1));
            clock.advance(secs(61));
            let reload = Task::start(feed.sturdy(true, is_passing));
            let waiter = Task::start(feed.sturdy(false, is_passing));
            backend.paused().reply(Err(Down));
            assert_eq!((reload.finish(), waiter.finish()), (Err(is_passing), answer));
        }
    });
}
