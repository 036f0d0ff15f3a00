//! What each call costs when ten times as many overlap.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use cache_api::{MemoryEngine, cached_proxy};
use cached_proxy_bench::row::Target;

use crate::report::Report;
use crate::rounds::{Expect, OURS, Turn, race};

async fn suspend_once() {
    let mut has_suspended = false;
    poll_fn(|_| match std::mem::replace(&mut has_suspended, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    })
    .await;
}

fn is_ready(future: Pin<&mut impl Future>) -> bool {
    future.poll(&mut Context::from_waker(Waker::noop())).is_ready()
}

struct Rows;

#[cached_proxy(ttl = "1h", engine = MemoryEngine::unbounded())]
impl Rows {
    fn row(&self, id: u64) -> u64 {
        id
    }

    #[updates(row(id) = id)]
    async fn save(&self, id: u64) {
        let _ = id;
        suspend_once().await;
    }

    #[cached(batch = ids)]
    async fn rows(&self, ids: &[u64]) -> Vec<u64> {
        for _ in ids {
            suspend_once().await;
        }
        ids.to_vec()
    }
}

fn write_all(rows: &CachedRows, ids: &[u64]) {
    let mut writes: Vec<_> = ids.iter().map(|&id| Box::pin(rows.save(id))).collect();
    assert!(writes.iter_mut().all(|write| !is_ready(write.as_mut())));
    assert!(writes.iter_mut().all(|write| is_ready(write.as_mut())));
}

fn load_all(rows: &CachedRows, ids: &[u64]) {
    let mut batch = Box::pin(rows.rows(ids));
    while !is_ready(batch.as_mut()) {}
}

fn on_new_proxy(count: u64, work: fn(&CachedRows, &[u64])) -> Turn<'static> {
    let ids = Vec::from_iter(0..count);
    Box::new(move || {
        let rows = CachedRows::from(Rows);
        let began = Instant::now();
        work(&rows, &ids);
        (ids.len(), began.elapsed())
    })
}

pub fn measure(report: &mut Report) {
    let mut compare = |workload, work| {
        let contenders =
            vec![(OURS, on_new_proxy(10_000, work)), ("1,000", on_new_proxy(1_000, work))];
        let timings = race(contenders, Expect::Anything);
        report.add(timings[0].against(timings[1], workload, Target::Within(2.0)));
    };
    compare("10,000 writes with `#[updates]` at once, each", write_all);
    compare("an async batch that suspends for each of 10,000 elements, each", load_all);
}
