//! Calls that overlap, or that end one another, cost no more each when there are many.

use std::sync::Arc;
use std::task::{Context, Waker};

use cache_api::{MemoryEngine, Proxy, cached_proxy};
use futures_lite::future::yield_now;

use crate::heap::Heap;

fn is_ready(future: std::pin::Pin<&mut impl Future>) -> bool {
    future.poll(&mut Context::from_waker(Waker::noop())).is_ready()
}

#[derive(Default)]
struct Rows(Arc<()>);

#[cached_proxy(ttl = "1h", engine = MemoryEngine::unbounded())]
impl Rows {
    fn row(&self, id: u32) -> u32 {
        id
    }

    #[cached(track, recursive)]
    fn report(&self, _number: u32) -> Arc<()> {
        self.row(0);
        Arc::clone(&self.0)
    }

    #[updates(row(id) = id + 1)]
    async fn save(&self, id: u32) {
        let _ = id;
        yield_now().await;
    }
}

/// A walk over the other writes would copy their list, so the bytes allocated show one.
#[test]
fn writes_that_all_overlap() {
    let heap = Heap::lock();
    let [few, many] = [1_000, 10_000].map(|count| {
        let rows = CachedRows::default();
        let traffic = heap.traffic(|| {
            let mut writes: Vec<_> = (0..count).map(|id| Box::pin(rows.save(id))).collect();
            assert!(writes.iter_mut().all(|write| !is_ready(write.as_mut())));
            assert!(writes.iter_mut().all(|write| is_ready(write.as_mut())));
        });
        // A write gives way to another whose key has the same hash, which is rare.
        let stored = (0..count).filter(|&id| rows.entries().row(id).peek() == Some(id + 1));
        assert!(stored.count() >= count as usize - 10);
        traffic / count as usize
    });
    assert!(many < 2 * few, "{few} bytes each became {many}");
}

#[test]
fn a_write_that_never_ends_holds_no_memory_for_the_invalidations_that_pass_it() {
    let heap = Heap::lock();
    let rows = CachedRows::default();
    let mut write = Box::pin(rows.save(0));
    assert!(!is_ready(write.as_mut()));
    rows.entries().row(0).invalidate().unwrap();
    let pass = || (1..200_000).for_each(|id| rows.entries().row(id).invalidate().unwrap());
    assert!(heap.growth(pass) < 1 << 20);
    assert!(is_ready(write.as_mut()));
    assert_eq!(rows.entries().row(0).peek(), None, "its own invalidation is long forgotten");
}

#[test]
fn entries_that_ended_with_what_they_read_leave_as_new_ones_arrive() {
    let _heap = Heap::lock();
    let rows = CachedRows::default();
    for number in 0..10_000 {
        rows.report(number);
        rows.entries().row(0).invalidate().unwrap();
    }
    assert!(Arc::strong_count(&rows.inner().0) < 10);
}
