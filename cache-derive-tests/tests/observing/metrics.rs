//! The `metrics` feature, as a real recorder sees it.

use std::collections::BTreeMap;
use std::sync::mpsc;

use cache_api::{ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Down, Reply, block_on, secs};
use metrics_util::debugging::{DebugValue, DebuggingRecorder};

struct Ticker;

#[cached_proxy(ttl = "1m", arc, engine = engine())]
impl Ticker {
    fn quote(&self, price: u32) -> Reply {
        if price == 0 { Err(Down) } else { Ok(price) }
    }

    #[cached(stale_while_revalidate = "1h")]
    async fn news(&self) -> u32 {
        1
    }

    fn ping(&self) {}
}

/// Each series that `call` wrote to, with a counter's value or a histogram's number of samples.
fn recorded(call: impl FnOnce()) -> BTreeMap<String, u64> {
    let recorder = DebuggingRecorder::new();
    metrics::with_local_recorder(&recorder, call);
    let series = recorder.snapshotter().snapshot().into_vec().into_iter();
    let series = series.map(|(key, _unit, _description, value)| {
        let labels: Vec<_> =
            key.key().labels().map(|label| format!("{}={}", label.key(), label.value())).collect();
        let count = match value {
            DebugValue::Counter(count) => count,
            DebugValue::Histogram(samples) => samples.len() as u64,
            DebugValue::Gauge(_) => panic!("an unexpected gauge"),
        };
        (format!("{}{{{}}}", key.key().name(), labels.join(",")), count)
    });
    series.collect()
}

#[test]
fn calls_and_invalidations_are_counted_and_timed() {
    let ticker = CachedTicker::wrap(Ticker).name("one of many tenants").build().unwrap();
    let series = recorded(|| {
        [1, 1, 1, 1, 0].into_iter().for_each(|price| _ = ticker.quote(price));
        ticker.ping();
        ticker.cache().invalidate_method("quote").unwrap();
    });
    let expected = [
        ("cached_proxy_calls_total{type=Ticker,method=quote,outcome=hit}", 3),
        ("cached_proxy_calls_total{type=Ticker,method=quote,outcome=miss}", 1),
        ("cached_proxy_calls_total{type=Ticker,method=quote,outcome=error}", 1),
        ("cached_proxy_calls_total{type=Ticker,method=ping,outcome=forwarded}", 1),
        ("cached_proxy_load_duration_seconds{type=Ticker,method=quote}", 2),
        ("cached_proxy_invalidations_total{type=Ticker,method=quote,kind=method}", 1),
        ("cached_proxy_invalidation_duration_seconds{type=Ticker,method=quote,kind=method}", 1),
    ];
    assert_eq!(series, expected.map(|(name, count)| (name.to_owned(), count)).into());
}

#[test]
fn a_recorder_that_comes_late_sees_hits_on_a_warm_cache() {
    let ticker = CachedTicker::from(Ticker);
    (0..3).for_each(|_| _ = ticker.quote(1));
    let series = recorded(|| _ = ticker.quote(1));
    assert_eq!(series["cached_proxy_calls_total{type=Ticker,method=quote,outcome=hit}"], 1);
}

#[test]
fn refreshes_and_faults_have_counters_of_their_own() {
    let (clock, (spawn, spawned)) = (ManualClock::new(), mpsc::channel());
    let expiring = || CachedTicker::wrap(Ticker).clock(clock.clone());
    let spawning = expiring().spawner(move |refresh| spawn.send(refresh).unwrap()).build().unwrap();
    let stranded = expiring().build().unwrap();
    let series = recorded(|| {
        for _round in 0..2 {
            block_on(spawning.news());
            block_on(stranded.news());
            clock.advance(secs(60));
        }
        spawned.try_iter().for_each(block_on);
    });
    assert_eq!(series["cached_proxy_calls_total{type=Ticker,method=news,outcome=stale}"], 1);
    assert_eq!(
        series["cached_proxy_refreshes_total{type=Ticker,method=news,outcome=refreshed}"],
        1
    );
    assert_eq!(series["cached_proxy_engine_errors_total{type=Ticker,method=news}"], 1);
}

cache_derive_tests::repeat_on_other_engines!();
