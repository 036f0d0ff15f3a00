//! What an entry, a proxy and a thread cost.

use std::sync::Barrier;
use std::thread;

use cache_api::{MemoryEngine, Proxy};

use crate::heap::Heap;
use crate::service::{CachedService, Service};

const MEBIBYTE: isize = 1 << 20;

fn service(engine: MemoryEngine) -> CachedService {
    CachedService::wrap(Service::default()).engine(engine).build().unwrap()
}

fn scale_large(service: &CachedService, filling: u8) {
    service.scale(&vec![filling; MEBIBYTE as usize], 1.0);
}

#[test]
fn a_small_engine_holds_few_arguments() {
    let (heap, service) = (Heap::lock(), service(MemoryEngine::new(4)));
    let growth =
        heap.growth(|| (0..40).for_each(|it| _ = [it; 3].map(|it| scale_large(&service, it))));
    assert_eq!(growth / MEBIBYTE, 4);
}

#[test]
fn a_purge_frees_arguments() {
    let (heap, service) = (Heap::lock(), CachedService::default());
    let growth = heap.growth(|| {
        (0..20).for_each(|it| _ = [it; 3].map(|it| scale_large(&service, it)));
        service.cache().invalidate_all().unwrap();
        service.cache().purge().unwrap();
    });
    assert!(growth < MEBIBYTE, "{growth} bytes");
}

#[test]
fn an_unbounded_engine_keeps_all_but_what_was_invalidated() {
    let (heap, service) = (Heap::lock(), service(MemoryEngine::unbounded()));
    let fill = |round: u64| {
        service.cache().invalidate_all().unwrap();
        (0..40_000).for_each(|key| _ = service.double(round * 20_000 + key % 20_000));
    };
    let first = heap.growth(|| fill(0));
    assert!(heap.growth(|| (1..10).for_each(fill)) < first);
    let total = service.cache().stats().total();
    assert_eq!((total.misses, total.hits, total.evictions), (200_000, 200_000, 0));
}

#[test]
fn threads_that_were_all_alive_at_once_leave_little() {
    const THREADS: usize = 300;
    let (heap, service, all) = (Heap::lock(), CachedService::default(), Barrier::new(THREADS));
    let read = || (0..1000).for_each(|key| _ = service.double(key));
    read();
    let visit = || {
        read();
        all.wait();
    };
    let growth = heap.growth(|| thread::scope(|it| (0..THREADS).for_each(|_| _ = it.spawn(visit))));
    assert!(growth < 256 * 1024, "{THREADS} threads left {growth} bytes");
    assert_eq!(service.cache().stats().total().hits, 1000 * THREADS as u64);
}
