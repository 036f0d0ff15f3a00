//! Timing: contenders take turns in shuffled order, so that noise falls on all alike.

use std::fmt;
use std::hint::black_box;
use std::sync::Barrier;
use std::time::{Duration, Instant};

use cached_proxy_bench::row::{Row, Target};
use cached_proxy_bench::subject::loads;

use crate::peers::Use;

pub const OURS: &str = "cached_proxy";
pub const ON_MOKA: &str = "with MokaEngine";
const ROUNDS: usize = 31;

/// Does some operations, and says how many and how long they took.
pub type Turn<'a> = Box<dyn FnMut() -> (usize, Duration) + 'a>;

/// Nanoseconds per operation.
#[derive(Clone, Copy)]
pub struct Timing {
    pub name: &'static str,
    pub median: f64,
    /// Half the distance between the quartiles.
    pub spread: f64,
}

impl Timing {
    pub fn of(name: &'static str, mut samples: Vec<f64>) -> Self {
        samples.sort_by(f64::total_cmp);
        let quartile = |which: usize| samples[(samples.len() - 1) * which / 4];
        Self { name, median: quartile(2), spread: (quartile(3) - quartile(1)) / 2.0 }
    }

    pub fn against(self, other: Self, workload: &str, target: Target) -> Row {
        let theirs = (other.median, format!("{}: {other}", other.name));
        Row::compare(workload, (self.median, self.to_string()), theirs, target)
    }

    /// The size of a fitting unit in nanoseconds, its name, and the digits to show.
    fn unit(&self) -> (f64, &'static str, usize) {
        let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
        let (scale, unit) =
            units.into_iter().find(|unit| self.median >= unit.0).unwrap_or((1.0, "ns"));
        (scale, unit, if self.median / scale < 10.0 && scale > 1.0 { 2 } else { 1 })
    }

    /// Without the spread.
    pub fn brief(&self) -> String {
        let (scale, unit, digits) = self.unit();
        format!("{:.digits$} {unit}", self.median / scale)
    }
}

impl fmt::Display for Timing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scale, unit, digits) = self.unit();
        write!(f, "{:.digits$} ± {:.digits$} {unit}", self.median / scale, self.spread / scale)
    }
}

/// What the load counter must show after each timed turn.
#[derive(Clone, Copy, PartialEq)]
pub enum Expect {
    Hits,
    Misses,
    Anything,
}

/// The timings, in the order of `contenders`. Two untimed turns each fill the caches first.
pub fn race(contenders: Vec<(&'static str, Turn<'_>)>, expect: Expect) -> Vec<Timing> {
    race_for(ROUNDS, contenders, expect)
}

pub fn race_for(
    rounds: usize,
    mut contenders: Vec<(&'static str, Turn<'_>)>,
    expect: Expect,
) -> Vec<Timing> {
    for (_, turn) in &mut contenders {
        turn();
        turn();
    }
    let mut samples = vec![Vec::new(); contenders.len()];
    let mut order: Vec<_> = (0..contenders.len()).collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..rounds {
        random.shuffle(&mut order);
        for &index in &order {
            let (name, turn) = &mut contenders[index];
            let before = loads();
            let (operations, took) = turn();
            let loaded = (loads() - before) as usize;
            assert!(
                expect != Expect::Hits || loaded == 0,
                "{name}: {loaded} timed calls were not hits"
            );
            assert!(
                expect != Expect::Misses || loaded == operations,
                "{name}: some timed calls were hits"
            );
            samples[index].push(took.as_nanos() as f64 / operations as f64);
        }
    }
    contenders.iter().zip(samples).map(|((name, _), samples)| Timing::of(name, samples)).collect()
}

/// Calls `call` once for each key.
#[inline(never)]
pub fn timed<K: Copy, V>(keys: &[K], mut call: impl FnMut(K) -> V) -> (usize, Duration) {
    let start = Instant::now();
    for &key in keys {
        black_box(call(black_box(key)));
    }
    (keys.len(), start.elapsed())
}

/// A turn that is [`timed`].
pub fn over<'a, K: Copy, V>(keys: &'a [K], mut call: impl FnMut(K) -> V + 'a) -> Turn<'a> {
    Box::new(move || timed(keys, &mut call))
}

/// Each of a number of threads calls for every key, from its own place in the list.
#[derive(Clone, Copy)]
pub struct Threads<'a>(pub usize, pub &'a [u64]);

impl<'a> Use for Threads<'a> {
    type Output = Turn<'a>;

    /// With several threads, the time is that of the slowest, for the calls of one.
    fn of(&self, call: impl Fn(u64) -> u64 + Sync + 'static) -> Turn<'a> {
        let Self(threads, keys) = *self;
        if threads == 1 {
            return over(keys, call);
        }
        Box::new(move || {
            let start = Barrier::new(threads);
            let work = &|thread: usize| {
                let (last, first) = keys.split_at(keys.len() * thread / threads);
                start.wait();
                (keys.len(), timed(first, &call).1 + timed(last, &call).1)
            };
            std::thread::scope(|scope| {
                let others: Vec<_> = (1..threads).map(|it| scope.spawn(move || work(it))).collect();
                let own = work(0);
                others.into_iter().map(|other| other.join().unwrap()).fold(own, Ord::max)
            })
        })
    }
}
