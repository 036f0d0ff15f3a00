//! `stale_while_revalidate`: the old value answers at once, and one load runs in the background.

use std::collections::HashSet;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use cache_api::{BoxFuture, Builder, ManualClock, Outcome, Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Backend, Caller, Down, Events, NANOSECOND, Reply, Task, block_on, secs};

struct News(Backend);

#[cached_proxy(ttl = "1m", arc, engine = engine())]
impl News {
    #[cached(stale_while_revalidate = "30s")]
    fn get(&self, _key: u32) -> Reply {
        self.0.load()
    }

    #[cached(stale_while_revalidate = "30s")]
    async fn fetch(&self, topic: &str) -> Reply {
        assert_eq!(topic, "rust");
        self.0.load_async().await
    }

    #[cached(
        stale_while_revalidate = "30s",
        stale_if_error = "1h",
        error_ttl = "5s",
        when = |n| *n > 0,
        ttl_from = |n| secs(60 * u64::from(*n)),
    )]
    async fn careful(&self) -> Reply {
        self.0.load_async().await
    }
}

struct World {
    news: CachedNews,
    backend: Backend,
    clock: ManualClock,
    events: Events,
}

type Settings = Builder<CachedNews, Arc<News>>;

/// Each entry has the value 1, which has just expired.
fn expired(settings: impl FnOnce(Settings) -> Settings) -> World {
    let (backend, clock, events) = (Backend::default(), ManualClock::new(), Events::default());
    let news = CachedNews::wrap(News(backend.clone())).clock(clock.clone()).max_wait(Duration::MAX);
    let news = settings(news.observer(events.clone())).build().unwrap();
    (0..50).for_each(|key| news.entries().get(key).set(1).unwrap());
    news.entries().fetch("rust").set(1).unwrap();
    news.entries().careful().set(1).unwrap();
    clock.advance(secs(60));
    World { news, backend, clock, events }
}

fn with_spawner() -> (World, mpsc::Receiver<BoxFuture<'static, ()>>) {
    let (spawn, spawned) = mpsc::channel();
    (expired(|it| it.spawner(move |refresh| spawn.send(refresh).unwrap())), spawned)
}

#[test]
fn many_callers_get_the_old_value_and_one_refresh_runs() {
    let World { news, backend, events, .. } = expired(|it| it);
    let callers = [(); 20].map(|()| Caller::start(&news, |news| news.get(0)));
    assert_eq!(callers.map(Caller::finish), [Ok(1); 20]);
    backend.paused().reply(Ok(2));
    events.wait_for(Outcome::Refreshed);
    assert_eq!((news.get(0), backend.loads()), (Ok(2), 1));
    let stats = news.cache().stats().total();
    assert_eq!((stats.stale, stats.refreshes, stats.misses, stats.calls), (20, 1, 0, 21));
}

#[test]
fn refreshes_share_a_few_threads() {
    let World { news, backend, events, .. } = expired(|it| it);
    assert!((0..50).all(|key| news.get(key) == Ok(1)));
    let mut threads = HashSet::new();
    for _key in 0..50 {
        let refresh = backend.paused();
        threads.insert(refresh.thread);
        refresh.reply(Ok(2));
    }
    assert!(threads.len() <= 8 && !threads.contains(&thread::current().id()), "{threads:?}");
    (0..50).for_each(|_| _ = events.wait_for(Outcome::Refreshed));
    assert!((0..50).all(|key| news.get(key) == Ok(2)));
}

#[test]
fn a_refresh_that_fails_or_panics_keeps_the_old_value_until_the_window_ends() {
    let World { news, backend, clock, events } = expired(|it| it);
    clock.advance(secs(30) - NANOSECOND);
    // More panics than there are threads to lose.
    for attempt in 0..20 {
        assert_eq!(news.get(0), Ok(1));
        let refresh = backend.paused();
        if attempt % 2 == 0 {
            refresh.reply(Err(Down))
        } else {
            refresh.panic()
        }
        events.wait_for(Outcome::RefreshFailed);
    }
    clock.advance(NANOSECOND);
    backend.prepare(Err(Down));
    assert_eq!(news.get(0), Err(Down));
}

#[test]
fn a_refresh_may_outlive_its_proxy() {
    let World { news, backend, events, .. } = expired(|it| it);
    assert_eq!(news.get(0), Ok(1));
    let refresh = backend.paused();
    drop(news);
    refresh.reply(Ok(2));
    assert_eq!(events.wait_for(Outcome::Refreshed).method, Some("get"));
}

#[test]
fn an_async_refresh_goes_to_the_spawner_once() {
    let (World { news, backend, .. }, spawned) = with_spawner();
    assert_eq!([(); 5].map(|()| block_on(news.fetch(&String::from("rust")))), [Ok(1); 5]);
    let refreshes: Vec<_> = spawned.try_iter().collect();
    assert_eq!((refreshes.len(), backend.loads()), (1, 0));
    backend.prepare(Ok(2));
    refreshes.into_iter().for_each(block_on);
    assert_eq!(block_on(news.fetch("rust")), Ok(2));
}

#[test]
fn a_refresh_that_the_runtime_drops_is_tried_again() {
    let (World { news, .. }, spawned) = with_spawner();
    for _attempt in 0..3 {
        assert_eq!(block_on(news.fetch("rust")), Ok(1));
        drop(spawned.try_recv().unwrap());
    }
}

#[test]
fn a_spawner_that_panics_does_not_fail_the_call() {
    let World { news, .. } = expired(|it| it.spawner(|_| panic!("no runtime")));
    assert_eq!([(); 2].map(|()| block_on(news.fetch("rust"))), [Ok(1); 2]);
    assert_eq!(news.cache().stats().total().engine_errors, 2);
}

#[test]
fn past_the_window_a_caller_waits_for_the_refresh() {
    let (World { news, backend, clock, .. }, spawned) = with_spawner();
    assert_eq!(block_on(news.fetch("rust")), Ok(1));
    let refresh = Task::start(spawned.try_recv().unwrap());
    clock.advance(secs(30));
    let late = Task::start(news.fetch("rust"));
    backend.paused().reply(Ok(2));
    refresh.finish();
    assert_eq!((late.finish(), backend.loads()), (Ok(2), 1));
}

#[test]
fn past_the_window_a_caller_does_not_wait_for_a_refresh_that_has_not_begun() {
    let (World { news, backend, clock, .. }, spawned) = with_spawner();
    assert_eq!(block_on(news.fetch("rust")), Ok(1));
    clock.advance(secs(30));
    backend.prepare(Ok(2));
    assert_eq!(block_on(news.fetch("rust")), Ok(2));
    block_on(spawned.try_recv().unwrap());
    assert_eq!((block_on(news.fetch("rust")), backend.loads()), (Ok(2), 1));
}

#[test]
fn callers_that_take_over_a_queued_refresh_share_one_load() {
    let (World { news, backend, clock, .. }, spawned) = with_spawner();
    assert_eq!(block_on(news.fetch("rust")), Ok(1));
    clock.advance(secs(30));
    let first = Task::start(news.fetch("rust"));
    block_on(spawned.try_recv().unwrap());
    let second = Task::start(news.fetch("rust"));
    backend.paused().reply(Ok(2));
    assert_eq!(([first.finish(), second.finish()], backend.loads()), ([Ok(2); 2], 1));
}

#[test]
fn with_no_runtime_the_first_caller_refreshes_and_the_reason_is_reported() {
    let World { news, backend, events, .. } = expired(|it| it);
    let first = Task::start(news.fetch("rust"));
    assert_eq!(block_on(news.fetch("rust")), Ok(1));
    backend.paused().reply(Ok(2));
    assert_eq!(first.finish(), Ok(2));
    assert!(events.wait_for(Outcome::EngineError).error.unwrap().contains(".spawner("));
}

#[test]
fn a_refresh_obeys_the_other_options() {
    let (World { news, backend, clock, .. }, spawned) = with_spawner();
    let refresh_with = |reply, stale| {
        assert_eq!(block_on(news.careful()), Ok(stale));
        backend.prepare(reply);
        block_on(spawned.try_recv().unwrap());
    };
    refresh_with(Ok(0), 1);
    refresh_with(Err(Down), 1);
    assert_eq!(block_on(news.careful()), Ok(1));
    assert!(spawned.try_recv().is_err(), "`error_ttl` holds the next refresh back");
    clock.advance(secs(5));
    refresh_with(Ok(3), 1);
    clock.advance(secs(180) - NANOSECOND);
    assert_eq!(news.entries().careful().peek(), Some(3));

    // Past the first window a caller waits, and within the second it has the old value to fall on.
    clock.advance(secs(31));
    let call = Task::start(news.careful());
    backend.paused().reply(Err(Down));
    assert_eq!(call.finish(), Ok(3));
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn an_async_refresh_runs_on_the_callers_tokio_runtime() {
    let World { news, backend, events, .. } = expired(|it| it);
    assert_eq!([news.fetch("rust").await, news.fetch("rust").await], [Ok(1); 2]);
    let driver = tokio::task::spawn_blocking(move || {
        let refresh = backend.paused();
        let thread = refresh.thread;
        refresh.reply(Ok(2));
        events.wait_for(Outcome::Refreshed);
        thread
    });
    assert_eq!(driver.await.unwrap(), thread::current().id());
    assert_eq!(news.fetch("rust").await, Ok(2));
    assert_eq!(news.cache().stats().total().engine_errors, 0);
}

#[cfg(feature = "tokio")]
#[test]
fn a_refresh_that_dies_with_its_tokio_runtime_is_tried_on_the_next() {
    let World { news, backend, .. } = expired(|it| it);
    for runtimes in 1..=2 {
        tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
            assert_eq!(news.fetch("rust").await, Ok(1));
            tokio::task::yield_now().await;
        });
        assert_eq!(backend.loads(), runtimes);
    }
}

cache_derive_tests::repeat_on_other_engines!();
