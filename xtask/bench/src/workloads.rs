//! Whole workloads, misses included.

use std::cell::Cell;
use std::hint::black_box;
use std::time::Instant;

use cache_api::{MemoryEngine, Proxy, cached_proxy};
use cached::Cached;
use cached_proxy_bench::quick;
use cached_proxy_bench::row::Target;
use cached_proxy_bench::subject::{CachedService, Service};

use crate::keys;
use crate::peers::{QUICK, Use, bounded};
use crate::report::Report;
use crate::rounds::{Expect, OURS, Threads, Turn, over, race, race_for};

pub const CAPACITY: u64 = 10_000;
/// Fewer than for hits, since moka takes microseconds for a miss.
const ROUNDS: usize = 7;

pub fn measure(report: &mut Report) {
    let timings = race_for(ROUNDS, bounded(CAPACITY, &NewKeys), Expect::Misses);
    report.against(Some(QUICK), "miss and store at capacity", timings, Target::Within(1.5));

    let zipf = keys::zipf(10 * CAPACITY, 400_000);
    for (threads, workload, within) in
        [(1, "Zipf over ten times the capacity", 1.25), (2, "that Zipf on two threads", 1.0)]
    {
        let timings =
            race_for(ROUNDS, bounded(CAPACITY, &Threads(threads, &zipf)), Expect::Anything);
        report.against(None, workload, timings, Target::Within(within));
    }
    for trace in report.traces.clone().iter() {
        for &capacity in &trace.capacities {
            let contenders = bounded(capacity, &Threads(1, &trace.keys));
            let workload = format!("{} trace, capacity {capacity}", trace.name);
            report.against(
                None,
                &workload,
                race_for(5, contenders, Expect::Anything),
                Target::Within(1.25),
            );
        }
    }
    edit_distance(report);
    short_lived_proxy(report);
}

struct NewKeys;

impl Use for NewKeys {
    type Output = Turn<'static>;

    fn of(&self, call: impl Fn(u64) -> u64 + Sync + 'static) -> Turn<'static> {
        let mut key = 0;
        over(&[(); 2 * CAPACITY as usize], move |()| {
            key += 1;
            call(key)
        })
    }
}

const LETTERS: usize = 300;

fn text(seed: u64) -> [u8; LETTERS] {
    let mut random = fastrand::Rng::with_seed(seed);
    std::array::from_fn(|_| random.lowercase() as u8)
}

static TEXTS: std::sync::LazyLock<[[u8; LETTERS]; 2]> =
    std::sync::LazyLock::new(|| [4, 5].map(text));

/// The distance between the first `i` letters of one text and the first `j` of the other.
#[inline(always)]
fn distance(i: usize, j: usize, shorter: impl Fn(usize, usize) -> usize) -> usize {
    if i == 0 || j == 0 {
        return i + j;
    }
    let differs = usize::from(TEXTS[0][i - 1] != TEXTS[1][j - 1]);
    (shorter(i - 1, j) + 1).min(shorter(i, j - 1) + 1).min(shorter(i - 1, j - 1) + differs)
}

struct Editor;

#[cached_proxy(ttl = "never")]
impl Editor {
    #[cached(recursive)]
    fn distance(&self, i: usize, j: usize) -> usize {
        distance(i, j, |i, j| self.distance(i, j))
    }
}

#[cached::macros::cached]
fn memoized(i: usize, j: usize) -> usize {
    distance(i, j, memoized)
}

/// Each turn starts with an empty cache, and frees it.
fn edit_distance(report: &mut Report) {
    let answer = &Cell::new(None);
    let turn = |solve: fn() -> usize| -> Turn<'_> {
        Box::new(move || {
            let start = Instant::now();
            let distance = solve();
            assert!(answer.replace(Some(distance)).is_none_or(|before| before == distance));
            (1, start.elapsed())
        })
    };
    let ours = turn(|| {
        let editor = CachedEditor::wrap(Editor).engine(MemoryEngine::unbounded());
        editor.build().unwrap().distance(LETTERS, LETTERS)
    });
    let theirs = turn(|| {
        let distance = memoized(LETTERS, LETTERS);
        MEMOIZED.write().cache_reset();
        distance
    });
    let timings = race(vec![(OURS, ours), ("cached", theirs)], Expect::Anything);
    report.against(None, "edit distance of two 300-letter texts", timings, Target::Within(2.0));
}

fn short_lived_proxy(report: &mut Report) {
    let ours = over(&[7; 2000], |key| {
        let proxy = CachedService::from(Service);
        black_box(proxy.number(key)) + proxy.number(key)
    });
    let theirs = NewKeys.of(quick::sharing_loads(CAPACITY as usize));
    let timings = race(vec![(OURS, ours), ("a `quick_cache` miss", theirs)], Expect::Anything);
    report.add(timings[0].against(
        timings[1],
        "make a proxy, miss, hit, drop",
        Target::Within(25.0),
    ));
}
