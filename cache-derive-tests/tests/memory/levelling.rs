//! A cache that is fed new keys for ever stops growing.

use std::thread;

use cache_api::Proxy;

use crate::heap::Heap;
use crate::service::CachedService;

const MILLION: u64 = 1_000_000;

/// The last nine tenths of the keys may add a third to what the first tenth took, since a table
/// may still double. Over a million keys, a leak of three bytes each is more than that.
#[track_caller]
fn assert_levels_off(keys: u64, call: impl Fn(&CachedService, u64)) {
    let heap = Heap::lock();
    let service = CachedService::default();
    let full = heap.growth(|| (0..keys / 10).for_each(|key| call(&service, key)));
    let more = heap.growth(|| (keys / 10..keys).for_each(|key| call(&service, key)));
    println!("{full} bytes after {} keys, {more} more after {keys}", keys / 10);
    assert!(more < full / 3, "{full} bytes grew by {more}");
    assert_eq!(service.cache().stats().total().misses, keys);
    let left = full + more + heap.growth(|| drop(service));
    assert!(left < full / 3, "{left} of {full} bytes outlived the proxy");
}

#[test]
fn a_million_one_off_keys() {
    assert_levels_off(MILLION, |service, key| _ = service.double(key));
}

#[test]
fn keys_that_are_read_again_and_then_never() {
    assert_levels_off(150_000, |service, key| _ = [(); 2].map(|()| service.double(key)));
}

#[test]
fn threads_that_come_and_go() {
    let heap = Heap::lock();
    let service = CachedService::default();
    let visit = |threads| {
        let read = || (0..20).for_each(|key| _ = service.double(key));
        (0..threads).for_each(|_| thread::scope(|scope| scope.spawn(read).join().unwrap()));
    };
    visit(10);
    let growth = heap.growth(|| visit(3000));
    assert!(growth < 100_000, "3,000 threads left {growth} bytes");
}
