//! The program that callgrind runs for the rows that count instructions.
//!
//! `instructions CACHE WORKLOAD CALLS` fills a cache, and then makes that many calls of one kind.

use std::hint::black_box;

use cached_proxy_bench::quick;
use cached_proxy_bench::subject::{loads, proxy};

const CAPACITY: u64 = 10_000;

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [cache, workload, calls] = &arguments[..] else {
        panic!("give a cache, a workload and a count")
    };
    let calls = calls.parse().expect("the count is a number");
    match (cache.as_str(), workload.as_str()) {
        ("ours", "miss") => miss(calls, ours()),
        ("ours", "hit") => hit(calls, ours()),
        ("quick", "miss") => miss(calls, quick::sharing_loads(CAPACITY as usize)),
        ("quick", "hit") => hit(calls, quick::sharing_loads(CAPACITY as usize)),
        ("quick-coarse", "hit") => hit(calls, quick::with_coarse_clock(CAPACITY as usize)),
        _ => panic!("there is no workload `{workload}` for `{cache}`"),
    }
}

fn ours() -> impl Fn(u64) -> u64 {
    let proxy = proxy(CAPACITY);
    move |key| proxy.number(key)
}

fn miss(calls: u64, call: impl Fn(u64) -> u64) {
    let total = 3 * CAPACITY + calls;
    for key in 0..total {
        black_box(call(black_box(key)));
    }
    assert_eq!(loads(), total, "every call is a miss");
}

fn hit(calls: u64, call: impl Fn(u64) -> u64) {
    for _ in 0..calls {
        black_box(call(black_box(7)));
    }
    assert_eq!(loads(), 1, "every call but the first is a hit");
}
