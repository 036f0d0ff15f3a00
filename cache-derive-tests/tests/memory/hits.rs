//! A hit on a `Copy` value allocates nothing.

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use cache_api::{Proxy, Scope};

use crate::heap::Heap;
use crate::service::{CachedService, Service};

#[track_caller]
fn assert_hits_allocate_nothing(service: CachedService, call: impl Fn(&CachedService)) {
    let heap = Heap::lock();
    call(&service);
    assert_eq!(heap.allocations(|| (0..100).for_each(|_| call(&service))), 0);
    let total = service.cache().stats().total();
    assert_eq!((total.misses, total.hits), (1, 10_000));
}

#[test]
fn the_allocator_counts() {
    assert_eq!(Heap::lock().allocations(|| drop(black_box(Box::new(1)))), 1);
}

#[test]
fn sync() {
    assert_hits_allocate_nothing(CachedService::default(), |it| assert_eq!(it.double(2), 4));
}

#[test]
fn async_with_a_borrowed_key() {
    assert_hits_allocate_nothing(CachedService::default(), |service| {
        let polled = pin!(service.length("MSFT")).poll(&mut Context::from_waker(Waker::noop()));
        assert!(matches!(polled, Poll::Ready(Ok(4))));
    });
}

#[test]
fn with_a_slice_and_a_float() {
    let call = |service: &CachedService| assert_eq!(service.scale(b"ab", 1.5), 3.0);
    assert_hits_allocate_nothing(CachedService::default(), call);
}

#[test]
fn with_tags_a_dependency_and_deep_scopes() {
    let scope = (0..100).fold(Scope::new("root"), |scope, _| scope.child("deeper"));
    let service = CachedService::wrap(Service::default()).scope(&scope).build().unwrap();
    assert_hits_allocate_nothing(service, |it| assert_eq!(it.tagged(7), 7));
}
