//! `entries()`: `peek`, `set` and `invalidate` on one entry.

use std::io;

use cache_api::{ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::{engine, engine_of};
use cache_derive_tests::{NANOSECOND, Runs, block_on, secs};

#[derive(Default)]
struct Ticker {
    runs: Runs,
    revision: Runs,
}

#[cached_proxy(ttl = "1m", engine = engine())]
impl Ticker {
    fn quote(&self, _symbol: &str) -> io::Result<u32> {
        Ok(self.runs.next())
    }

    async fn listed(&self, _symbol: String, _year: u32) -> Option<u32> {
        Some(self.runs.next())
    }

    #[cached(
        tags("symbol:{symbol}"),
        depends_on = self.revision.count(),
        when = |n| *n > 0,
        ttl_from = |n| secs(u64::from(*n)),
        weight = |n| *n,
    )]
    fn rated(&self, symbol: &str) -> u32 {
        let _ = symbol;
        self.runs.next()
    }

    #[cached(ignore(user), tags("user:{user}"))]
    fn watched(&self, user: u32) -> u32 {
        user
    }
}

#[test]
fn peek_runs_nothing_and_counts_as_no_call() {
    let ticker = CachedTicker::default();
    assert_eq!(ticker.entries().quote("A").peek(), None);
    assert_eq!(ticker.quote("A").unwrap(), 1);
    assert_eq!(ticker.entries().quote("A").peek(), Some(1));
    assert_eq!(ticker.entries().quote("B").peek(), None);
    assert_eq!(ticker.cache().stats().total().calls, 1);
}

#[test]
fn set_fills_or_replaces_one_entry() {
    let ticker = CachedTicker::default();
    let read = || ["A", "B"].map(|symbol| ticker.quote(symbol).unwrap());
    ticker.entries().quote("A").set(50).unwrap();
    assert_eq!([read(), read(), read()], [[50, 1]; 3]);
    ticker.entries().quote("B").set(60).unwrap();
    assert_eq!(read(), [50, 60]);
}

#[test]
fn invalidate_leaves_other_keys_cached() {
    let ticker = CachedTicker::default();
    let read = || ["A", "B"].map(|symbol| ticker.quote(symbol).unwrap());
    assert_eq!([read(), read(), read()], [[1, 2]; 3]);
    ticker.entries().quote("A").invalidate().unwrap();
    ticker.entries().quote("never asked for").invalidate().unwrap();
    assert_eq!(read(), [3, 2]);
}

#[test]
fn each_operation_has_an_async_twin() {
    let ticker = CachedTicker::default();
    let entry = ticker.entries().listed("A".to_owned(), 2000);
    block_on(entry.set_async(None)).unwrap();
    assert_eq!(block_on(entry.peek_async()), Some(None));
    assert_eq!(block_on(ticker.listed("A".to_owned(), 2000)), None);
    block_on(entry.invalidate_async()).unwrap();
    assert_eq!(block_on(ticker.listed("A".to_owned(), 2000)), Some(1));

    block_on(ticker.entries().quote("A").set_async(5)).unwrap();
    assert_eq!(block_on(ticker.entries().quote("A").peek_async()), Some(5));
}

#[test]
fn a_set_value_lives_for_a_whole_ttl() {
    let clock = ManualClock::new();
    let ticker = CachedTicker::wrap(Ticker::default()).clock(clock.clone()).build().unwrap();
    ticker.quote("A").unwrap();
    clock.advance(secs(30));
    ticker.entries().quote("A").set(50).unwrap();
    clock.advance(secs(60) - NANOSECOND);
    assert_eq!(ticker.quote("A").unwrap(), 50);
    clock.advance(NANOSECOND);
    assert_eq!(ticker.quote("A").unwrap(), 2);
}

#[test]
fn a_set_value_obeys_the_methods_options() {
    let clock = ManualClock::new();
    let ticker = CachedTicker::wrap(Ticker::default()).engine(engine_of(100));
    let ticker = ticker.clock(clock.clone()).build().unwrap();
    let entry = ticker.entries().rated("A");
    let ends: [&dyn Fn(); 5] = [
        &|| ticker.cache().invalidate_tag("symbol:A").unwrap(),
        &|| _ = ticker.inner().revision.next(),
        &|| clock.advance(secs(5)),
        &|| entry.set(0).unwrap(),
        &|| entry.set(101).unwrap(),
    ];
    for end in ends {
        entry.set(5).unwrap();
        assert_eq!((entry.peek(), ticker.rated("A")), (Some(5), 5));
        end();
        assert_eq!(entry.peek(), None);
    }
}

#[test]
fn set_refuses_when_the_options_need_an_ignored_argument() {
    let ticker = CachedTicker::default();
    assert_eq!(ticker.watched(1), 1);
    let error = ticker.entries().watched().set(9).unwrap_err();
    assert!(error.to_string().contains("`user`"), "{error}");
    assert_eq!(ticker.watched(2), 2);
}

#[test]
fn peek_and_invalidate_need_no_ignored_argument() {
    let ticker = CachedTicker::default();
    assert_eq!(ticker.watched(1), 1);
    assert_eq!(ticker.entries().watched().peek(), Some(1));
    ticker.entries().watched().invalidate().unwrap();
    assert_eq!(ticker.watched(2), 2);
}

/// A thread's copy of a small entry is tied to a 16-bit stamp, which this brings full circle.
#[test]
fn an_idle_thread_sees_an_invalidation_however_many_followed_it() {
    use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
    use std::sync::mpsc::channel;

    struct Counter(AtomicU32);

    #[cache_api::cached_proxy(ttl = "never")]
    impl Counter {
        fn next(&self) -> u32 {
            self.0.fetch_add(1, SeqCst)
        }
    }

    // Room for so many that the engine's laps, which also end copies, never turn.
    let engine = cache_api::MemoryEngine::new(u64::MAX);
    let counter = &CachedCounter::wrap(Counter(0.into())).engine(engine).build().unwrap();
    let ((copied, has_copied), (resume, resumed)) = (channel(), channel());
    std::thread::scope(|scope| {
        let idle = scope.spawn(move || {
            copied.send([counter.next(), counter.next(), counter.next()]).unwrap();
            resumed.recv().map(|()| counter.next())
        });
        assert_eq!(has_copied.recv(), Ok([0; 3]));
        for expected in 1..=65_536 {
            counter.entries().next().invalidate().unwrap();
            assert_eq!([counter.next(), counter.next()], [expected; 2]);
        }
        resume.send(()).unwrap();
        assert_eq!(idle.join().unwrap(), Ok(65_536));
    });
}

cache_derive_tests::repeat_on_other_engines!();
