//! What the threads and tasks do, and the check of each result.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::task::Poll;
use std::time::Instant;

use cache_api::{MethodStats, Proxy};
use fastrand::Rng;

use crate::lane::{CachedTable, Lane, Mishap, Query, ROWS, Row, Value, value};
use crate::losses::Losses;

pub struct Run {
    lanes: [Lane; 3],
    pub is_over: AtomicBool,
    pub finished: AtomicU64,
    pub losses: Losses,
    counts: Counts,
}

#[derive(Default)]
struct Counts {
    operations: AtomicU64,
    writes: AtomicU64,
    cancelled: AtomicU64,
    panicked: AtomicU64,
    wrong: AtomicU64,
    stale: AtomicU64,
    /// Stale results whose invalidation Redis may have confirmed and then lost in a failover.
    lost: AtomicU64,
}

fn count(counter: &AtomicU64) -> u64 {
    counter.fetch_add(1, SeqCst)
}

/// Where one operation goes.
struct Aim<'a> {
    lane: &'a Lane,
    proxy: &'a CachedTable,
    row: &'a Row,
    query: Query,
    floor: Option<(u64, Instant)>,
}

/// The turn to change a row. When it ends, the change must show.
struct Writing<'a>(&'a Row);

impl Drop for Writing<'_> {
    fn drop(&mut self) {
        *self.0.floor.lock().unwrap() = Some((self.0.version.load(SeqCst), Instant::now()));
        self.0.has_writer.store(false, SeqCst);
    }
}

impl Run {
    pub fn new(redis_url: &str) -> Self {
        let (is_over, finished, losses, counts) = Default::default();
        Self { lanes: Lane::all(redis_url), is_over, finished, losses, counts }
    }

    /// Each worker stays with one lane, so that Redis does not set the pace for memory.
    fn aim(&self, seed: u64, rng: &mut Rng) -> Aim<'_> {
        count(&self.counts.operations);
        let lane = &self.lanes[seed as usize % self.lanes.len()];
        // A few rows are hot, and one variant in ten is never asked for again.
        let row = if rng.bool() { rng.usize(..4) } else { rng.usize(..ROWS) };
        let query = Query { row, variant: if rng.u8(..10) == 0 { rng.u64(..) } else { 0 } };
        let (proxy, row) = (&lane.proxies[rng.usize(..2)], &lane.table.0[row]);
        Aim { lane, proxy, row, query, floor: *row.floor.lock().unwrap() }
    }

    fn begin_write<'a>(&self, row: &'a Row) -> Option<Writing<'a>> {
        (!row.has_writer.swap(true, SeqCst)).then(|| {
            count(&self.counts.writes);
            Writing(row)
        })
    }

    fn check(&self, aim: &Aim<'_>, query: Query, method: &str, answer: Result<Value, Mishap>) {
        let Ok((row, variant, version, _)) = answer else { return };
        let Lane { name, is_on_redis, .. } = aim.lane;
        let (floor, written) = aim.floor.unzip();
        let floor = floor.unwrap_or(0);
        let counter = match (Query { row, variant }) == query {
            // Writes invalidate only the variant that is asked for again.
            true if version >= floor || variant != 0 => return,
            true if *is_on_redis && written.is_some_and(|it| self.losses.explain(it)) => {
                count(&self.counts.lost);
                return;
            }
            true => &self.counts.stale,
            false => &self.counts.wrong,
        };
        if count(counter) < 5 {
            eprintln!("{name}: {method} of {query:?} at {floor} gave {row}, {variant}, {version}");
        }
    }

    /// `None` if a load panicked, as some are meant to.
    fn survive<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        let note = |panic: Box<dyn std::any::Any + Send>| match panic.is::<Mishap>() {
            true => count(&self.counts.panicked),
            false => resume_unwind(panic),
        };
        catch_unwind(AssertUnwindSafe(work)).map_err(note).ok()
    }

    pub fn thread(&self, seed: u64) {
        let mut rng = Rng::with_seed(seed);
        while !self.is_over.load(SeqCst) {
            let aim = self.aim(seed, &mut rng);
            let Aim { proxy, query: Query { row, variant }, .. } = aim;
            let plain = Query { row, variant: 0 };
            self.survive(|| match rng.u8(..100) {
                0..4 => self.change(&aim, &mut rng),
                4..20 => self.check(&aim, plain, "lenient", proxy.lenient(row)),
                20..40 => self.check(&aim, plain, "derived", proxy.derived(row)),
                _ => self.check(&aim, aim.query, "get", proxy.get(row, variant)),
            });
        }
        count(&self.finished);
    }

    /// An invalidation that fails must hold in this process all the same, so errors are ignored.
    fn change(&self, aim: &Aim<'_>, rng: &mut Rng) {
        let Some(_writing) = self.begin_write(aim.row) else { return };
        let (Aim { proxy, lane, .. }, row) = (aim, aim.query.row);
        let (cache, plain, tag) = (proxy.cache(), Query { row, variant: 0 }, format!("row:{row}"));
        let kind = rng.u8(..100);
        if kind < 40 {
            return proxy.write(row);
        }
        let version = aim.row.version.fetch_add(1, SeqCst) + 1;
        let _ = match kind {
            40..42 => return drop(cache.invalidate_all()),
            42..44 => return drop(lane.scope.invalidate()),
            44..60 => lane.scope.invalidate_tag(&tag),
            _ => cache.invalidate_tag(&tag),
        };
        let _ = match rng.u8(..20) {
            0 => cache.invalidate_method("fetch"),
            1..10 => proxy.entries().fetch(plain).invalidate(),
            _ => proxy.entries().fetch(plain).set(value(plain, version)),
        };
    }

    pub async fn task(self: Arc<Self>, seed: u64) {
        let mut rng = Rng::with_seed(seed);
        while !self.is_over.load(SeqCst) {
            let aim = self.aim(seed, &mut rng);
            let polls = if rng.u8(..10) == 0 { rng.u32(1..5) } else { u32::MAX };
            if rng.u8(..100) < 2 {
                if let Some(_writing) = self.begin_write(aim.row) {
                    self.within(polls, aim.proxy.write_async(aim.query.row)).await;
                }
            } else if let Some(answer) = self.within(polls, aim.proxy.fetch(aim.query)).await {
                self.check(&aim, aim.query, "fetch", answer);
            }
            tokio::task::yield_now().await;
        }
        count(&self.finished);
    }

    /// Cancels `future` if it is not ready after so many polls.
    async fn within<F: Future>(&self, mut polls: u32, future: F) -> Option<F::Output> {
        let mut future = pin!(future);
        std::future::poll_fn(|context| {
            polls -= 1;
            match self.survive(|| future.as_mut().poll(context)) {
                Some(Poll::Pending) if polls > 0 => Poll::Pending,
                Some(Poll::Ready(output)) => Poll::Ready(Some(output)),
                Some(Poll::Pending) => {
                    count(&self.counts.cancelled);
                    Poll::Ready(None)
                }
                None => Poll::Ready(None),
            }
        })
        .await
    }

    /// Operations, wrong results, stale ones, and those that replication explains.
    pub fn progress(&self) -> [u64; 4] {
        let Counts { operations, wrong, stale, lost, .. } = &self.counts;
        [operations, wrong, stale, lost].map(|counter| counter.load(SeqCst))
    }

    /// Hits in Redis, and hits in the memory level in front of it.
    pub fn redis_hits(&self) -> [u64; 2] {
        [sum(&self.lanes[1], |it| it.hits), sum(&self.lanes[2], |it| it.l0_hits + it.l1_hits)]
    }
}

fn sum(lane: &Lane, field: impl Fn(MethodStats) -> u64) -> u64 {
    lane.proxies.iter().map(|proxy| field(proxy.cache().stats().total())).sum()
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "engine            hits     misses     joined  engine errors")?;
        for lane in &self.lanes {
            let (hits, misses) = (sum(lane, |it| it.hits), sum(lane, |it| it.misses));
            let (joined, errors) = (sum(lane, |it| it.joined), sum(lane, |it| it.engine_errors));
            writeln!(f, "{:11} {hits:10} {misses:10} {joined:10} {errors:14}", lane.name)?;
        }
        let Counts { operations, writes, cancelled, panicked, wrong, stale, lost } = &self.counts;
        write!(
            f,
            "\n{operations:?} operations, of which {writes:?} invalidated, {cancelled:?} were \
             cancelled and {panicked:?} panicked: {wrong:?} wrong results, {stale:?} stale, \
             and {lost:?} more that asynchronous replication explains"
        )
    }
}
