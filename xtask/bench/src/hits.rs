//! The cost of a hit, beside the peers.

use std::cell::RefCell;
use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use cached_proxy_bench::row::Target;
use cached_proxy_bench::subject::{TTL, load, moka, proxy, proxy_on_moka};
use rustix::time::{ClockId, clock_gettime};

use crate::keys;
use crate::peers::Use;
use crate::report::Report;
use crate::rounds::{Expect, ON_MOKA, OURS, Threads, Turn, over, race};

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
        let on_moka = proxy_on_moka(capacity);
        vec![
            (OURS, $turn.of(move |key| proxy.number(key))),
            (ON_MOKA, $turn.of(move |key| on_moka.number(key))),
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
                $turn.of(move |key| {
                    fresh(quick.get(&key), || load(key), |entry| quick.insert(key, entry))
                }),
            ),
            (FLOOR, $turn.of(floor)),
        ]
    }};
}

/// The same for a method of the proxy that takes text and returns `$load` of it.
macro_rules! by_text {
    ($keys:expr, $method:ident, $value:ty, $load:expr) => {{
        type Value = $value;
        const LOAD: fn(&str) -> Value = $load;
        #[cached::macros::cached(ttl_secs = 3600, key = "String", convert = "{ key.to_owned() }")]
        fn plain(key: &str) -> Value {
            LOAD(key)
        }
        #[cached::macros::concurrent_cached(
            ttl_secs = 3600,
            key = "String",
            convert = "{ key.to_owned() }"
        )]
        fn concurrent(key: &str) -> Value {
            LOAD(key)
        }
        #[memoize::memoize(SharedCache, TimeToLive: TTL)]
        fn memoized(key: String) -> Value {
            LOAD(&key)
        }
        let (proxy, moka) = (proxy(10_000), moka::<String, Value>(10_000));
        let quick = quick_cache::sync::Cache::<String, _>::new(10_000);
        let in_moka =
            move |key| moka.get(key).unwrap_or_else(|| moka.get_with_by_ref(key, || LOAD(key)));
        let in_quick =
            move |key: &str| fresh(quick.get(key), || LOAD(key), |it| quick.insert(key.into(), it));
        vec![
            (OURS, over($keys, move |key| proxy.$method(key))),
            ("cached", over($keys, plain)),
            ("concurrent_cached", over($keys, concurrent)),
            ("memoize", over($keys, |key| memoized(key.to_owned()))),
            ("moka", over($keys, in_moka)),
            ("quick_cache", over($keys, in_quick)),
        ]
    }};
}

/// A TTL by hand: the value with an `Instant` deadline.
#[inline]
fn fresh<V: Clone>(
    found: Option<(V, Instant)>,
    load: impl FnOnce() -> V,
    store: impl FnOnce((V, Instant)),
) -> V {
    match found {
        Some((value, deadline)) if Instant::now() < deadline => value,
        _ => {
            let value = load();
            store((value.clone(), Instant::now() + TTL));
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

pub fn measure(report: &mut Report) {
    let (hot, zipf, uniform) =
        (vec![7; CALLS], keys::zipf(10_000, CALLS), keys::uniform(100_000, CALLS));
    let names: Vec<_> = (0..5_000).map(|number| format!("customers/{number:030}")).collect();
    let long = keys::zipf(5_000, CALLS).into_iter().map(|key| names[key as usize].as_str());
    let (short, long) = (vec!["MSFT"; CALLS], long.collect::<Vec<_>>());
    let mut compare = |workload: &str, contenders, times| {
        report.hit(workload, race(contenders, Expect::Hits), Target::Faster(times));
    };
    compare("one hot `u64` key", contenders!(1, Threads(1, &hot)), 3.0);
    compare(
        "short `&str` key",
        by_text!(&short, text, u64, |key: &str| load(key.len() as u64)),
        3.0,
    );
    let shared = by_text!(&long, shared, Arc<u64>, |key: &str| Arc::new(load(key.len() as u64)));
    compare("40-byte `&str` to an `Arc`, Zipf over 5,000 keys", shared, 1.5);
    compare("Zipf over 10,000 keys", contenders!(10_000, Threads(1, &zipf)), 2.0);
    compare("uniform over 100,000 keys", contenders!(100_000, Threads(1, &uniform)), 1.0);
    compare("one hot key, two threads", contenders!(1, Threads(2, &hot)), 3.0);
    compare("async", asynchronous(&hot), 4.0);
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
