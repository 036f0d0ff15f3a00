//! The cost of a hit, beside the peers.

use std::cell::RefCell;
use std::hint::black_box;
use std::sync::Barrier;
use std::time::Instant;

use cached_proxy_bench::row::Target;
use cached_proxy_bench::subject::{TTL, load, moka, proxy};
use rustix::time::{ClockId, clock_gettime};

use crate::keys;
use crate::report::Report;
use crate::rounds::{Expect, OURS, Turn, over, race, timed};

pub const CALLS: usize = 400_000;
pub const FLOOR: &str = "floor";

/// The macro peers keep one static cache per function, so each workload declares its own.
/// They get a TTL and no size limit, which is their fastest form.
macro_rules! contenders {
    ($distinct:expr, $turn:expr) => {{
        #[cached::macros::cached(ttl_secs = 3600)]
        fn plain(key: u64) -> u64 {
            load(key)
        }
        #[cached::macros::concurrent_cached(ttl_secs = 3600)]
        fn concurrent(key: u64) -> u64 {
            load(key)
        }
        #[memoize::memoize(SharedCache, TimeToLive: TTL)]
        fn memoized(key: u64) -> u64 {
            load(key)
        }
        let capacity: u64 = 10_000.max(2 * $distinct);
        let (proxy, moka, quick) =
            (proxy(capacity), moka(capacity), quick_cache::sync::Cache::new(capacity as usize));
        vec![
            (OURS, $turn.of(move |key| proxy.number(key))),
            ("cached", $turn.of(plain)),
            ("concurrent_cached", $turn.of(concurrent)),
            ("memoize", $turn.of(memoized)),
            (
                "moka",
                $turn.of(move |key| {
                    moka.get(&key).unwrap_or_else(|| moka.get_with(key, || load(key)))
                }),
            ),
            (
                "quick_cache",
                $turn.of(move |key| fresh(quick.get(&key), key, |entry| quick.insert(key, entry))),
            ),
            (FLOOR, $turn.of(floor)),
        ]
    }};
}

/// A TTL by hand: the value with an `Instant` deadline.
#[inline]
fn fresh(found: Option<(u64, Instant)>, key: u64, store: impl FnOnce((u64, Instant))) -> u64 {
    match found {
        Some((value, deadline)) if Instant::now() < deadline => value,
        _ => {
            let value = load(key);
            store((value, Instant::now() + TTL));
            value
        }
    }
}

/// The least that any cache with a TTL must do: a coarse clock read and a thread's own hash lookup.
#[inline]
fn floor(key: u64) -> u64 {
    thread_local! {
        static TABLE: RefCell<foldhash::HashMap<u64, u64>> = RefCell::default();
    }
    black_box(clock_gettime(ClockId::MonotonicCoarse));
    TABLE.with_borrow_mut(|table| *table.entry(key).or_insert(key))
}

#[derive(Clone, Copy)]
struct Threads<'a>(usize, &'a [u64]);

impl<'a> Threads<'a> {
    /// With several threads, the time is that of the slowest, for the calls of one.
    fn of(self, call: impl Fn(u64) -> u64 + Sync + 'a) -> Turn<'a> {
        let Self(threads, keys) = self;
        if threads == 1 {
            return over(keys, call);
        }
        Box::new(move || {
            let start = Barrier::new(threads);
            let work = || {
                start.wait();
                timed(keys, &call)
            };
            std::thread::scope(|scope| {
                let others: Vec<_> = (1..threads).map(|_| scope.spawn(work)).collect();
                let own = work();
                others.into_iter().map(|other| other.join().unwrap()).fold(own, Ord::max)
            })
        })
    }
}

pub fn measure(report: &mut Report) {
    let (hot, zipf, uniform) =
        (vec![7; CALLS], keys::zipf(10_000, CALLS), keys::uniform(100_000, CALLS));
    let texts = vec!["MSFT"; CALLS];
    let mut compare = |workload, contenders, times| {
        report.against_fastest(workload, race(contenders, Expect::Hits), Target::Faster(times));
    };
    compare("one hot `u64` key", contenders!(1, Threads(1, &hot)), 3.0);
    compare("short `&str` key", by_text(&texts), 3.0);
    compare("Zipf over 10,000 keys", contenders!(10_000, Threads(1, &zipf)), 2.0);
    compare("uniform over 100,000 keys", contenders!(100_000, Threads(1, &uniform)), 1.0);
    compare("one hot key, two threads", contenders!(1, Threads(2, &hot)), 3.0);
    compare("async", asynchronous(&hot), 4.0);
}

fn by_text<'a>(keys: &'a [&'static str]) -> Vec<(&'static str, Turn<'a>)> {
    #[cached::macros::cached(ttl_secs = 3600, key = "String", convert = "{ key.to_owned() }")]
    fn plain(key: &str) -> u64 {
        load(key.len() as u64)
    }
    #[cached::macros::concurrent_cached(
        ttl_secs = 3600,
        key = "String",
        convert = "{ key.to_owned() }"
    )]
    fn concurrent(key: &str) -> u64 {
        load(key.len() as u64)
    }
    #[memoize::memoize(SharedCache, TimeToLive: TTL)]
    fn memoized(key: String) -> u64 {
        load(key.len() as u64)
    }
    let (proxy, moka) = (proxy(10_000), moka::<String, u64>(10_000));
    let quick = quick_cache::sync::Cache::<String, _>::new(10_000);
    vec![
        (OURS, over(keys, move |key| proxy.text(key))),
        ("cached", over(keys, plain)),
        ("concurrent_cached", over(keys, concurrent)),
        ("memoize", over(keys, |key| memoized(key.to_owned()))),
        (
            "moka",
            over(keys, move |key| {
                moka.get(key).unwrap_or_else(|| moka.get_with_by_ref(key, || load(4)))
            }),
        ),
        (
            "quick_cache",
            over(keys, move |key| fresh(quick.get(key), 4, |it| quick.insert(key.into(), it))),
        ),
    ]
}

fn asynchronous(keys: &[u64]) -> Vec<(&'static str, Turn<'_>)> {
    #[cached::macros::cached(ttl_secs = 3600)]
    async fn plain(key: u64) -> u64 {
        load(key)
    }
    #[cached::macros::concurrent_cached(ttl_secs = 3600)]
    async fn concurrent(key: u64) -> u64 {
        load(key)
    }
    fn awaiting<'a>(keys: &'a [u64], call: impl AsyncFn(u64) -> u64 + 'a) -> Turn<'a> {
        Box::new(move || {
            pollster::block_on(async {
                let start = Instant::now();
                for &key in keys {
                    black_box(call(black_box(key)).await);
                }
                (keys.len(), start.elapsed())
            })
        })
    }
    let proxy = proxy(10_000);
    vec![
        (OURS, awaiting(keys, async move |key| proxy.number_async(key).await)),
        ("cached", awaiting(keys, plain)),
        ("concurrent_cached", awaiting(keys, concurrent)),
    ]
}
