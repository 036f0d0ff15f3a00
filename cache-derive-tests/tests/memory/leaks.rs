//! What was dropped leaves nothing behind.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Waker};

use cache_api::{MemoryEngine, Proxy, Scope};

use crate::heap::Heap;
use crate::service::{CachedService, Service};

const MILLION: u64 = 1_000_000;

/// Room for the harness, and for what moka frees a little later.
const SLACK: isize = 256 * 1024;

#[track_caller]
fn assert_leaves_nothing(heap: &Heap, rounds: u64, mut round: impl FnMut(u64)) {
    (0..1000).for_each(&mut round);
    let growth = heap.growth(|| (1000..1000 + rounds).for_each(round));
    println!("{rounds} rounds left {growth} bytes");
    assert!(growth < SLACK, "{rounds} rounds left {growth} bytes");
}

fn small() -> CachedService {
    CachedService::wrap(Service::default()).engine(MemoryEngine::new(100)).build().unwrap()
}

#[test]
fn a_million_scopes() {
    let (heap, root) = (Heap::lock(), Scope::new("root"));
    assert_leaves_nothing(&heap, MILLION, |n| drop(root.child(n.to_string())));
    assert_eq!(root.children(), []);
}

#[test]
fn scopes_that_were_all_alive_at_once() {
    let (heap, root) = (Heap::lock(), Scope::new("root"));
    let crowd = || (0..50_000).map(|n| root.child(n.to_string())).collect::<Vec<_>>();
    assert!(heap.growth(|| drop(crowd())) < SLACK);
}

#[test]
fn a_million_proxies_in_a_scope() {
    let (heap, root) = (Heap::lock(), Scope::new("root"));
    assert_leaves_nothing(&heap, MILLION, |_| {
        CachedService::wrap(Service::default()).scope(&root).build().unwrap();
    });
}

#[test]
fn used_proxies_on_a_shared_engine() {
    let (heap, root) = (Heap::lock(), Scope::new("root"));
    let (unlimited, small) =
        (Arc::new(MemoryEngine::new(MILLION)), Arc::new(MemoryEngine::new(50)));
    assert_leaves_nothing(&heap, 10_000, |n| {
        let tenant = || CachedService::wrap(Service::default()).scope(&root.child(n.to_string()));
        tenant().engine(Arc::clone(&unlimited)).build().unwrap().tagged(n);
        tenant().engine(Arc::clone(&small)).name(n.to_string()).build().unwrap().tagged(n);
    });
}

#[test]
fn clones_that_were_changed() {
    let (heap, original) = (Heap::lock(), CachedService::default());
    assert_leaves_nothing(&heap, 10_000, |n| {
        let mut clone = original.clone();
        clone.revise();
        clone.tagged(n);
    });
}

#[test]
fn a_million_tags_whose_entries_are_gone() {
    let (heap, service) = (Heap::lock(), small());
    assert_leaves_nothing(&heap, MILLION, |id| {
        service.tagged(id);
        if id % 16 == 0 {
            service.cache().invalidate_tag(&format!("user:{id}")).unwrap();
        }
    });
}

#[test]
fn invalidations_of_what_was_never_cached() {
    let (heap, service) = (Heap::lock(), small());
    assert_leaves_nothing(&heap, 30_000, |id| {
        service.cache().invalidate_tag(&format!("user:{id}")).unwrap();
        service.entries().double(id).invalidate().unwrap();
    });
}

#[test]
fn loads_that_failed_or_were_cancelled_and_waiters_that_gave_up() {
    let (heap, service) = (Heap::lock(), small());
    let mut context = Context::from_waker(Waker::noop());
    let mut leader = pin!(service.stuck(u64::MAX));
    assert!(leader.as_mut().poll(&mut context).is_pending());
    assert_leaves_nothing(&heap, 30_000, |n| {
        service.failing(n).unwrap_err();
        assert!(pin!(service.stuck(n)).poll(&mut context).is_pending());
        assert!(pin!(service.stuck(u64::MAX)).poll(&mut context).is_pending());
    });
}
