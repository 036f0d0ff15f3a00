//! Many proxies, scopes or changed clones cost no more each than a few do.

use std::sync::Arc;

use cache_api::{MemoryEngine, Proxy, Scope};

use crate::heap::Heap;
use crate::service::{CachedService, Service};

/// Every walk over proxies or entries first copies their list, so the bytes allocated show one.
#[track_caller]
fn assert_linear_and_leakless<T>(heap: &Heap, mut make: impl FnMut(u64) -> T) {
    let [few, many] = [10_000, 100_000].map(|count| {
        let mut traffic = 0;
        let left = heap.growth(|| {
            traffic = heap.traffic(|| drop((0..count).map(&mut make).collect::<Vec<_>>()));
        });
        assert!(left < 256 * 1024, "{count} left {left} bytes");
        traffic / count as usize
    });
    assert!(many < few * 3 / 2, "{few} bytes each became {many}");
}

#[test]
fn named_proxies_that_each_write() {
    let heap = Heap::lock();
    let (root, engine) = (Scope::new("root"), Arc::new(MemoryEngine::new(100)));
    assert_linear_and_leakless(&heap, |n| {
        let proxy = CachedService::wrap(Service::default()).engine(Arc::clone(&engine));
        let proxy = proxy.name("shared").scope(&root.child(n.to_string())).build().unwrap();
        proxy.entries().double(n % 7).invalidate().unwrap();
        proxy.double(n);
        proxy
    });
    assert!(root.children().len() <= 100);
}

#[test]
fn private_proxies_beside_a_large_cache() {
    let heap = Heap::lock();
    let engine = Arc::new(MemoryEngine::unbounded());
    let open = || CachedService::wrap(Service::default()).engine(Arc::clone(&engine));
    let resident = open().build().unwrap();
    (0..50_000).for_each(|key| _ = resident.double(key));
    assert_linear_and_leakless(&heap, |n| open().build().unwrap().double(n));
}

#[test]
fn changed_clones_that_each_write() {
    let heap = Heap::lock();
    let original = CachedService::default();
    assert_linear_and_leakless(&heap, |_| {
        let mut clone = original.clone();
        clone.revise();
        clone.entries().double(1).invalidate().unwrap();
        clone.double(1);
        clone
    });
}
