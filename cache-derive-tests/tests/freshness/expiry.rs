//! How long an entry lives, and who decides.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use cache_api::{Builder, Error, ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Backend, NANOSECOND, Reply, Runs, Task, block_on, secs};

const HALF_A_MILLISECOND: Duration = Duration::from_micros(500);

#[derive(Default)]
struct Feed {
    runs: Runs,
    backend: Backend,
}

#[cached_proxy(ttl = "15m", engine = engine())]
impl Feed {
    fn by_block(&self) -> u32 {
        self.runs.next()
    }

    async fn by_block_later(&self) -> u32 {
        self.runs.next()
    }

    #[cached(ttl = "1h 30m")]
    fn by_words(&self) -> u32 {
        self.runs.next()
    }

    #[cached(ttl = "250ms")]
    fn briefly(&self) -> u32 {
        self.runs.next()
    }

    #[cached(ttl_ms = 50_000)]
    fn by_millis(&self) -> u32 {
        self.runs.next()
    }

    #[cached(ttl = HALF_A_MILLISECOND)]
    fn by_expression(&self) -> u32 {
        self.runs.next()
    }

    #[cached(ttl = "never")]
    fn for_ever(&self) -> u32 {
        self.runs.next()
    }

    #[cached(ttl = Duration::MAX, jitter = "50%")]
    fn longest(&self) -> u32 {
        self.runs.next()
    }

    #[cached(ttl = "0s")]
    fn not_at_all(&self) -> u32 {
        self.runs.next()
    }

    #[cached(ttl = "1m", ttl_from = |lease| secs(lease.1))]
    fn lease(&self, seconds: u64) -> Result<(u32, u64), String> {
        Ok((self.runs.next(), seconds))
    }

    #[cached(ttl = "100s", jitter = "10%")]
    fn spread(&self, _key: u32) -> u32 {
        self.runs.next()
    }

    async fn slow(&self) -> Reply {
        self.backend.load_async().await
    }
}

fn build(
    settings: impl FnOnce(Builder<CachedFeed, Feed>) -> Builder<CachedFeed, Feed>,
) -> (CachedFeed, ManualClock) {
    let clock = ManualClock::new();
    (settings(CachedFeed::wrap(Feed::default()).clock(clock.clone())).build().unwrap(), clock)
}

/// The entry is served just before `ttl` and not at it, twice over, however often it is read.
#[track_caller]
fn assert_lives(clock: &ManualClock, ttl: Duration, call: impl Fn() -> u32) {
    let mut run = call();
    for _life in 0..2 {
        assert_eq!([call(), call()], [run; 2]);
        clock.advance(ttl - NANOSECOND);
        assert_eq!(call(), run, "expired early");
        clock.advance(NANOSECOND);
        run += 1;
        assert_eq!(call(), run, "served at its TTL");
    }
}

#[test]
fn an_entry_is_served_just_before_its_ttl_and_not_at_it() {
    let (feed, clock) = build(|it| it);
    assert_lives(&clock, secs(900), || feed.by_block());
    assert_lives(&clock, secs(900), || block_on(feed.by_block_later()));
    assert_lives(&clock, secs(5400), || feed.by_words());
    assert_lives(&clock, Duration::from_millis(250), || feed.briefly());
    assert_lives(&clock, secs(50), || feed.by_millis());
    assert_lives(&clock, HALF_A_MILLISECOND, || feed.by_expression());
}

#[test]
fn a_block_takes_milliseconds_an_expression_or_ten_seconds() {
    macro_rules! assert_block {
        ($ttl:expr, $($options:tt)*) => {{
            struct Block(Runs);

            #[cached_proxy(engine = engine(), $($options)*)]
            impl Block {
                fn run(&self) -> u32 {
                    self.0.next()
                }
            }

            let clock = ManualClock::new();
            let block = CachedBlock::wrap(Block(Runs::default())).clock(clock.clone());
            let block = block.build().unwrap();
            assert_lives(&clock, $ttl, || block.run());
        }};
    }
    assert_block!(secs(10),);
    assert_block!(secs(50), ttl_ms = 50000);
    assert_block!(secs(6), ttl = secs(2) * 3);
}

#[test]
fn the_longest_ttls_never_end() {
    let (feed, clock) = build(|it| it.ttl(Duration::MAX));
    let read = || [feed.for_ever(), feed.longest(), feed.by_block()];
    assert_eq!(read(), [1, 2, 3]);
    clock.advance(Duration::MAX);
    assert_eq!(read(), [1, 2, 3]);

    let feed = CachedFeed::default();
    assert_eq!([feed.longest(), feed.longest(), feed.longest()], [1; 3]);
}

#[test]
fn a_ttl_of_zero_stores_nothing() {
    let (feed, _clock) = build(|it| it.ttl(Duration::ZERO));
    assert_eq!([feed.not_at_all(), feed.not_at_all()], [1, 2]);
    assert_eq!([feed.by_block(), feed.by_block()], [3, 4]);
    assert_eq!([feed.lease(0), feed.lease(0)], [Ok((5, 0)), Ok((6, 0))]);
}

#[test]
fn the_system_clock_never_serves_past_a_ttl_shorter_than_its_tick() {
    let feed = CachedFeed::default();
    for _round in 0..50 {
        let run = feed.by_expression();
        let loaded_by = Instant::now();
        loop {
            let is_past = loaded_by.elapsed() >= HALF_A_MILLISECOND;
            if feed.by_expression() != run {
                break;
            }
            assert!(!is_past, "served past its TTL");
        }
    }
}

#[test]
fn the_ttl_counts_from_the_end_of_the_load() {
    let (feed, clock) = build(|it| it);
    let call = Task::start(feed.slow());
    clock.advance(secs(3600));
    feed.inner().backend.paused().reply(Ok(1));
    assert_eq!(call.finish(), Ok(1));
    clock.advance(secs(900) - NANOSECOND);
    assert_eq!(feed.entries().slow().peek(), Some(1));
    clock.advance(NANOSECOND);
    assert_eq!(feed.entries().slow().peek(), None);
}

#[test]
fn the_builders_ttl_replaces_the_blocks_but_not_a_methods() {
    let (feed, clock) = build(|it| it.ttl(secs(7)));
    assert_lives(&clock, secs(7), || feed.by_block());
    assert_lives(&clock, secs(50), || feed.by_millis());
    assert_lives(&clock, HALF_A_MILLISECOND, || feed.by_expression());
}

#[test]
fn method_ttl_replaces_all_but_ttl_from() {
    let methods = ["by_block", "by_millis", "by_expression", "not_at_all", "lease"];
    let (feed, clock) = build(|it| {
        methods.iter().fold(it, |it, method| it.method_ttl(method, secs(3))).ttl(secs(7))
    });
    assert_lives(&clock, secs(3), || feed.by_block());
    assert_lives(&clock, secs(3), || feed.by_millis());
    assert_lives(&clock, secs(3), || feed.by_expression());
    assert_lives(&clock, secs(3), || feed.not_at_all());
    assert_lives(&clock, secs(2), || feed.lease(2).unwrap().0);
    assert_lives(&clock, secs(500), || feed.lease(500).unwrap().0);
}

#[test]
fn method_ttl_refuses_an_unknown_name_and_lists_the_known() {
    let error = CachedFeed::wrap(Feed::default()).method_ttl("leese", secs(1)).build().err();
    let error = error.unwrap();
    assert!(matches!(&error, Error::UnknownMethod { name, .. } if name == "leese"));
    assert!(error.to_string().contains("lease") && error.to_string().contains("by_block"));
}

#[test]
fn jitter_only_shortens_and_spreads_the_deadlines() {
    let (feed, clock) = build(|it| it);
    let live = || (0..200).filter(|&key| feed.entries().spread(key).peek().is_some()).count();
    (0..200).for_each(|key| _ = feed.spread(key));
    clock.advance(secs(90) - NANOSECOND);
    assert_eq!(live(), 200);
    clock.advance(NANOSECOND);
    let counts: BTreeSet<_> = (0..10).map(|_| (clock.advance(secs(1)), live()).1).collect();
    assert!(counts.len() > 5, "the deadlines are bunched: {counts:?}");
    assert_eq!(live(), 0);
}

cache_derive_tests::repeat_on_other_engines!();
