//! Hits in Redis and SQLite, misses in Redis, and how long an invalidation takes to reach another process.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use cache_api::{CacheEngine, Proxy, RedisEngine, SqliteEngine, cached_proxy};
use cache_derive_tests::RedisServer;
use cached_proxy_bench::row::{Row, Target};
use cached_proxy_bench::subject::{load, proxy};
use rustix::time::{ClockId, clock_gettime};

use crate::hits::CALLS;
use crate::report::Report;
use crate::rounds::{Expect, OURS, Timing, Turn, over, race, timed};

/// The argument that makes this program the second process.
pub const WATCH: &str = "--watch";

struct Stored;

#[cached_proxy(serde, ttl = "1h")]
impl Stored {
    fn number(&self, key: u64) -> u64 {
        load(key)
    }

    fn history(&self, key: u64) -> Vec<(String, f64)> {
        history(key)
    }

    #[cached(batch = keys)]
    fn histories(&self, keys: &[u64]) -> Vec<Vec<(String, f64)>> {
        keys.iter().copied().map(history).collect()
    }
}

/// Ten rows: a result of a usual size, so that decoding has its share.
fn history(key: u64) -> Vec<(String, f64)> {
    let price = load(key) as f64;
    (10..20).map(|day| (format!("2026-01-{day}"), price + 0.25)).collect()
}

fn on(engine: impl CacheEngine<Value = Vec<u8>>) -> CachedStored {
    CachedStored::wrap(Stored).engine(engine).name("bench").build().unwrap()
}

fn near(url: &str) -> CachedStored {
    on(RedisEngine::open(url).unwrap().near(10_000).near_max_age(Duration::from_secs(3600)))
}

/// The memory level fills only once its subscription stands.
fn fill_near(proxy: &CachedStored, key: u64) {
    let near_hits = || proxy.cache().stats().total().l0_hits;
    let before = near_hits();
    while near_hits() == before {
        proxy.number(key);
    }
}

pub fn measure(report: &mut Report) {
    let server = RedisServer::start();
    redis_hit(report, &server);
    redis_miss(report, &server);
    redis_batch(report, &server);
    near_hit(report, &server.url());
    sqlite_hit(report);
    invalidation_delay(report, &server.url());
}

fn redis_hit(report: &mut Report, server: &RedisServer) {
    let (ours, mut connection) =
        (on(RedisEngine::open(server.url()).unwrap()), server.connect().unwrap());
    let bytes = rmp_serde::to_vec_named(&history(7)).unwrap();
    redis::cmd("SET").arg("bare:7").arg(bytes).exec(&mut connection).unwrap();
    let bare = move |key| {
        let bytes: Vec<u8> =
            redis::cmd("GET").arg(format!("bare:{key}")).query(&mut connection).unwrap();
        rmp_serde::from_slice::<Vec<(String, f64)>>(&bytes).unwrap()
    };
    let contenders = vec![
        (OURS, over(&[7; 1000], |key| ours.history(key))),
        ("`GET` and decode", over(&[7; 1000], bare)),
    ];
    let timings = race(contenders, Expect::Hits);
    report.add(timings[0].against(timings[1], "Redis hit", Target::Within(1.3)));
}

/// The bare one has no lease, and nothing stops it from storing a value that was invalidated.
fn redis_miss(report: &mut Report, server: &RedisServer) {
    let (ours, mut connection) =
        (on(RedisEngine::open(server.url()).unwrap().prefix("miss")), server.connect().unwrap());
    let mut bare = move |key| {
        let name = format!("bare-miss:{key}");
        let found: Option<Vec<u8>> = redis::cmd("GET").arg(&name).query(&mut connection).unwrap();
        assert!(found.is_none());
        let rows = history(key);
        let bytes = rmp_serde::to_vec_named(&rows).unwrap();
        redis::cmd("SET").arg(name).arg(bytes).arg("EX").arg(3600).exec(&mut connection).unwrap();
        rows
    };
    let [mut our_keys, mut bare_keys] = [0.., 0..];
    let contenders = vec![
        (OURS, over(&[(); 300], |()| our_keys.next().map(|key| ours.history(key)))),
        ("`GET`, then `SET`", over(&[(); 300], |()| bare_keys.next().map(&mut bare))),
    ];
    let timings = race(contenders, Expect::Misses);
    report.add(timings[0].against(timings[1], "Redis miss", Target::None));
}

fn redis_batch(report: &mut Report, server: &RedisServer) {
    let url = format!("{}?timeout_ms=10000", server.url());
    let (ours, mut connection) = (on(RedisEngine::open(url).unwrap()), server.connect().unwrap());
    let keys = Vec::from_iter(0..10_000);
    for key in &keys[..100] {
        let bytes = rmp_serde::to_vec_named(&history(*key)).unwrap();
        redis::cmd("SET").arg(format!("bare:{key}")).arg(bytes).exec(&mut connection).unwrap();
    }
    let bare = move |keys: &[u64]| {
        let names: Vec<_> = keys.iter().map(|key| format!("bare:{key}")).collect();
        let found: Vec<Vec<u8>> = redis::cmd("MGET").arg(names).query(&mut connection).unwrap();
        let decode = |bytes: &Vec<u8>| rmp_serde::from_slice::<Vec<(String, f64)>>(bytes).unwrap();
        found.iter().map(decode).collect::<Vec<_>>()
    };
    let [small, large] = [vec![&keys[..100]; 20], vec![&keys[..]]];
    let contenders = vec![
        (OURS, per_element(&small, |keys| ours.histories(keys))),
        ("`MGET` and decode", per_element(&small, bare)),
        (OURS, per_element(&large, |keys| ours.histories(keys))),
    ];
    let timings = race(contenders, Expect::Hits);
    let small = Timing { name: "a batch of 100", ..timings[0] };
    let workload = |size| format!("Redis batch of {size} hits, per element");
    report.add(timings[0].against(timings[1], &workload("100"), Target::Within(2.0)));
    report.add(timings[2].against(small, &workload("10,000"), Target::Within(1.25)));
}

fn per_element<'a, V>(
    batches: &'a [&'a [u64]],
    mut call: impl FnMut(&[u64]) -> V + 'a,
) -> Turn<'a> {
    Box::new(move || (batches.len() * batches[0].len(), timed(batches, &mut call).1))
}

fn near_hit(report: &mut Report, url: &str) {
    let (hot, near, memory) = (vec![7; CALLS], near(url), proxy(10_000));
    fill_near(&near, 7);
    let contenders = vec![
        (OURS, over(&hot, |key| near.number(key))),
        ("memory hit", over(&hot, |key| memory.number(key))),
    ];
    let timings = race(contenders, Expect::Hits);
    report.add(timings[0].against(timings[1], "Redis `near` hit", Target::Within(1.5)));
}

fn sqlite_hit(report: &mut Report) {
    static FOLDER: OnceLock<std::path::PathBuf> = OnceLock::new();

    #[cached::macros::concurrent_cached(
        ty = "cached::RedbCache<u64, Vec<(String, f64)>>",
        create = r#"{
            let builder = cached::RedbCache::builder("bench").ttl(Duration::from_secs(3600));
            builder.disk_dir(FOLDER.wait()).build().unwrap()
        }"#,
        map_error = |error| format!("{error:?}")
    )]
    fn on_disk(key: u64) -> Result<Vec<(String, f64)>, String> {
        Ok(history(key))
    }

    let folder = tempfile::tempdir().unwrap();
    let ours =
        on(SqliteEngine::open(FOLDER.get_or_init(|| folder.path().into()).join("bench.db"))
            .unwrap());
    let contenders = vec![
        (OURS, over(&[7; 200], |key| ours.history(key))),
        ("`cached` on redb", over(&[7; 200], on_disk)),
    ];
    let timings = race(contenders, Expect::Hits);
    report.add(timings[0].against(timings[1], "SQLite hit", Target::Within(2.0)));
}

/// Nanoseconds on a clock that both processes share.
fn now() -> i64 {
    let time = clock_gettime(ClockId::Monotonic);
    time.tv_sec * 1_000_000_000 + time.tv_nsec
}

/// From the start of `invalidate` here until the other process's memory level stops serving.
fn invalidation_delay(report: &mut Report, url: &str) {
    let proxy = near(url);
    let mut command = Command::new(std::env::current_exe().unwrap());
    let mut watcher =
        command.args([WATCH, url]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut orders = watcher.stdin.take().unwrap();
    let mut replies = BufReader::new(watcher.stdout.take().unwrap()).lines().map(Result::unwrap);
    let delay = |_| {
        writeln!(orders).unwrap();
        replies.next().expect("the watcher says that it is ready");
        let start = now();
        proxy.entries().number(9).invalidate().unwrap();
        (replies.next().unwrap().parse::<i64>().unwrap() - start) as f64
    };
    let samples: Vec<_> = (0..200).map(delay).collect();
    drop(orders);
    watcher.wait().unwrap();
    let worst = samples.iter().copied().fold(0.0, f64::max) / 1e6;
    report.add(Row {
        workload: "an invalidation reaches another process's `near` level".into(),
        ours: format!("{}; at worst {worst:.1} ms", Timing::of(OURS, samples)),
        other: String::new(),
        result: String::new(),
        target: None,
    });
}

/// For each line of input: fills the memory level, and prints when it last answered.
pub fn watch(url: &str) {
    let proxy = near(url);
    let misses = || proxy.cache().stats().total().misses;
    for _ in std::io::stdin().lines() {
        fill_near(&proxy, 9);
        let (before, start) = (misses(), Instant::now());
        println!("ready");
        let mut last_call = now();
        while misses() == before {
            assert!(start.elapsed() < Duration::from_secs(10), "the invalidation never arrived");
            std::thread::yield_now();
            last_call = now();
            proxy.number(9);
        }
        println!("{last_call}");
    }
}
