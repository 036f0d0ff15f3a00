//! The rows that count allocations. A program apart, so that counting slows nothing that is timed.

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use allocation_counter::measure;
use cached_proxy_bench::row::{Row, Target};
use cached_proxy_bench::subject::{load, moka, proxy};

fn main() {
    println!("{}", allocations_on_hits());
    for (entries, label) in [(100_000, "100,000"), (1_000_000, "1,000,000")] {
        // Each key is stored and then hit, so that L0 is counted too.
        let ours = bytes_per_entry(entries, || {
            let proxy = proxy(entries);
            (0..entries).chain(0..entries).for_each(|key| _ = proxy.number(key));
            proxy
        });
        let theirs = bytes_per_entry(entries, || {
            let cache = moka(entries);
            (0..entries).for_each(|key| cache.insert(key, load(key)));
            cache.run_pending_tasks();
            cache
        });
        let (ours, theirs) =
            ((ours, format!("{ours:.0} B")), (theirs, format!("moka: {theirs:.0} B")));
        println!(
            "{}",
            Row::compare(
                &format!("heap per entry, {label} entries"),
                ours,
                theirs,
                Target::Within(1.75)
            )
        );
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
