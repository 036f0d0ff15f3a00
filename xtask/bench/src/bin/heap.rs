//! The rows that count allocations. A program apart, so that counting slows nothing that is timed.

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use allocation_counter::measure;
use cached_proxy_bench::row::Row;
use cached_proxy_bench::subject::{CachedService, Service, load, moka, proxy, proxy_on_moka};

fn main() {
    println!("{}", allocations_on_hits());
    for (entries, label) in [(10_000, "10,000"), (100_000, "100,000"), (1_000_000, "1,000,000")] {
        let theirs = bytes_per_entry(entries, || {
            let cache = moka(entries);
            (0..entries).for_each(|key| cache.insert(key, load(key)));
            cache.run_pending_tasks();
            cache
        });
        let [ours, on_moka] = [proxy, proxy_on_moka]
            .map(|open| bytes_per_entry(entries, || used(open(entries), entries)));
        let other = format!("moka: {theirs:.0} B; with MokaEngine: {on_moka:.0} B");
        println!("{}", at_most(&format!("heap per entry, {label} entries"), ours, 160.0, other));
    }
    let held = bytes_per_entry(1, || used(CachedService::from(Service), 1));
    let alone = bytes_per_entry(1, || {
        let proxy = CachedSingle::from(Single);
        assert_eq!(proxy.number(0), proxy.number(0));
        proxy
    });
    for (methods, held) in [("one method", alone), ("five methods", held)] {
        let workload = format!("heap of a proxy with {methods} and one entry");
        println!("{}", at_most(&workload, held, 4096.0, String::new()));
    }
}

struct Single;

#[cache_api::cached_proxy]
impl Single {
    fn number(&self, key: u64) -> u64 {
        load(key)
    }
}

/// Each key is stored and then hit, so that L0 is counted too.
fn used(proxy: CachedService, entries: u64) -> CachedService {
    (0..entries).chain(0..entries).for_each(|key| _ = proxy.number(key));
    proxy
}

fn at_most(workload: &str, bytes: f64, most: f64, other: String) -> Row {
    Row {
        workload: workload.to_owned(),
        ours: format!("{bytes:.0} B"),
        other,
        result: String::new(),
        target: Some((format!("{most} B"), bytes <= most)),
    }
}

/// The cache is leaked, so that freeing it later cannot lower the next figure.
fn bytes_per_entry<C>(entries: u64, fill: impl FnOnce() -> C) -> f64 {
    measure(|| std::mem::forget(fill())).bytes_current as f64 / entries as f64
}

/// An executor would allocate, and these futures never wait.
fn poll_once<F: Future>(future: F) -> Poll<F::Output> {
    pin!(future).poll(&mut Context::from_waker(Waker::noop()))
}

fn allocations_on_hits() -> Row {
    let proxy = proxy(10_000);
    let call_each =
        || black_box((proxy.number(1), proxy.text("MSFT"), poll_once(proxy.number_async(1))));
    assert!(call_each().2.is_ready());
    let count = measure(|| (0..10_000).for_each(|_| _ = call_each())).count_total;
    Row {
        workload: "allocations in 30,000 hits on a `Copy` value, sync and async".into(),
        ours: count.to_string(),
        other: String::new(),
        result: String::new(),
        target: Some(("none".into(), count == 0)),
    }
}
