//! `stats()` counts everything, exactly.

use std::thread;
use std::time::Duration;

use cache_api::{ManualClock, MethodStats, Proxy, Scope, cached_proxy};
use cache_derive_tests::engines::{engine, engine_of, has_call_sites};
use cache_derive_tests::{Backend, Down, Reply, Task, block_on, secs};

const NAP: Duration = Duration::from_millis(2);

#[derive(Default)]
struct Api(Backend);

#[cached_proxy(ttl = "1m", engine = engine())]
impl Api {
    #[cached(bypass = key == u32::MAX, tags("key:{key}"))]
    fn echo(&self, key: u32) -> u32 {
        key
    }

    #[cached(stale_if_error = "1h")]
    async fn fetch(&self) -> Reply {
        self.0.load_async().await
    }

    fn slow(&self) -> u32 {
        thread::sleep(NAP);
        0
    }

    fn ping(&self) {}

    #[invalidates(echo(key))]
    fn write(&self, key: u32) {
        let _ = key;
    }
}

fn row(api: &CachedApi, method: &str) -> MethodStats {
    api.cache().stats().method(method).unwrap()
}

#[test]
fn hits_are_counted_by_level() {
    let api = CachedApi::default();
    api.echo(1);
    thread::scope(|threads| _ = threads.spawn(|| [(); 5].map(|()| api.echo(1))));
    let echo = row(&api, "echo");
    assert_eq!((echo.calls, echo.misses, echo.hits), (6, 1, 5));
    let levels = if has_call_sites() { [4, 1, 0] } else { [0, 0, 5] };
    assert_eq!([echo.l0_hits, echo.l1_hits, echo.l2_hits], levels);
    assert_eq!(echo.hit_rate(), 5.0 / 6.0);
}

#[test]
fn joins_errors_and_stale_answers_are_counted() {
    let clock = ManualClock::new();
    let api = CachedApi::wrap(Api::default()).clock(clock.clone()).build().unwrap();
    let backend = &api.inner().0;
    backend.prepare(Err(Down));
    assert_eq!(block_on(api.fetch()), Err(Down));
    for reply in [Ok(1), Err(Down)] {
        let calls = [(); 4].map(|()| Task::start(api.fetch()));
        backend.paused().reply(reply);
        assert_eq!(calls.map(Task::finish), [Ok(1); 4]);
        clock.advance(secs(60));
    }
    let it = row(&api, "fetch");
    assert_eq!([it.calls, it.hits, it.misses, it.joined, it.stale, it.errors], [9, 0, 2, 3, 4, 2]);
}

#[test]
fn every_method_has_a_row_called_or_not() {
    let api = CachedApi::default();
    api.ping();
    api.ping();
    api.write(1);
    api.echo(u32::MAX);
    let stats = api.cache().stats();
    let rows = stats.methods().iter().map(|it| (&*it.name, it.calls, it.forwarded, it.bypassed));
    let expected = [
        ("echo", 1, 0, 1),
        ("fetch", 0, 0, 0),
        ("slow", 0, 0, 0),
        ("ping", 2, 2, 0),
        ("write", 1, 1, 0),
    ];
    assert_eq!(rows.collect::<Vec<_>>(), expected);
    assert_eq!(stats.total().calls, 4);
    assert_eq!(stats.method("pong"), None);
}

#[test]
fn invalidations_are_counted_for_the_methods_they_reach() {
    let scope = Scope::new("api");
    let api = CachedApi::wrap(Api::default()).scope(&scope).build().unwrap();
    api.write(1);
    api.cache().invalidate_tag("key:1").unwrap();
    api.cache().invalidate_method("slow").unwrap();
    api.cache().invalidate_all().unwrap();
    scope.invalidate().unwrap();
    let counts = ["echo", "fetch", "slow", "ping"].map(|method| row(&api, method).invalidations);
    assert_eq!(counts, [4, 2, 3, 0]);
    assert_eq!(api.cache().stats().total().invalidations, 5);
    assert!(row(&api, "echo").invalidation_time > Duration::ZERO);
}

#[test]
fn only_entries_that_made_room_count_as_evicted() {
    let api = CachedApi::wrap(Api::default()).engine(engine_of(10)).build().unwrap();
    (0..50).for_each(|key| _ = api.echo(key));
    api.cache().purge().unwrap();
    api.write(49);
    api.entries().echo(48).set(0).unwrap();
    api.cache().invalidate_all().unwrap();
    api.cache().purge().unwrap();
    // An engine without call sites reports none.
    assert_eq!(row(&api, "echo").evictions, if has_call_sites() { 40 } else { 0 });
}

#[test]
fn time_saved_is_the_hits_times_the_mean_load() {
    let api = CachedApi::default();
    api.slow();
    assert_eq!(row(&api, "slow").time_saved, Duration::ZERO);
    (0..10).for_each(|_| _ = api.slow());
    let slow = row(&api, "slow");
    assert!(slow.miss_time >= NAP);
    assert!(slow.time_saved.abs_diff(slow.miss_time * 10) < Duration::from_micros(1));
}

#[test]
fn counts_are_exact_under_threads() {
    let api = CachedApi::default();
    thread::scope(|threads| {
        for _thread in 0..8 {
            threads.spawn(|| (0..2000).for_each(|n| _ = (api.echo(n % 50), api.ping())));
        }
    });
    let echo = row(&api, "echo");
    assert_eq!((echo.calls, echo.misses, echo.hits + echo.joined), (16_000, 50, 15_950));
    assert_eq!(row(&api, "ping").forwarded, 16_000);
}

#[test]
fn stats_print_as_a_table() {
    let api = CachedApi::default();
    (0..4).for_each(|_| _ = (api.echo(1), api.ping()));
    let table = api.cache().stats().to_string();
    let lines: Vec<_> = table.lines().collect();
    let cells = |line: usize| lines[line].split_whitespace().take(5).collect::<Vec<_>>();
    assert_eq!(cells(0), ["method", "calls", "hits", "hit", "rate"]);
    assert_eq!(cells(1), ["echo", "4", "3", "75.0%", "1"]);
    assert_eq!(cells(2), ["fetch", "0", "0", "-", "0"]);
    assert_eq!(cells(4), ["ping", "4", "-", "-", "-"]);
    assert_eq!(cells(6), ["total", "8", "3", "75.0%", "1"]);
    assert!(lines.iter().all(|line| line.chars().count() == lines[0].len()), "{table}");
}

#[test]
fn stats_serialize() {
    let api = CachedApi::default();
    (0..4).for_each(|_| _ = api.echo(1));
    let json = serde_json::to_value(api.cache().stats()).unwrap();
    assert_eq!(json["methods"][0]["name"], "echo");
    assert_eq!(json["methods"][0]["hits"], 3);
    assert_eq!(json["total"]["misses"], 1);
}

cache_derive_tests::repeat_on_other_engines!();
