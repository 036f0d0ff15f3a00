//! What `track` adds to a hit.

use cache_api::cached_proxy;
use cached_proxy_bench::row::Target;
use cached_proxy_bench::subject::{CachedService, load, proxy};

use crate::hits::CALLS;
use crate::report::Report;
use crate::rounds::{Expect, OURS, over, race};

struct Totals(CachedService);

#[cached_proxy(ttl = "1h")]
impl Totals {
    #[cached(track)]
    fn tracked(&self, reads: u64) -> u64 {
        (0..reads).fold(load(reads), |sum, key| sum ^ self.0.number(key))
    }

    fn plain(&self, key: u64) -> u64 {
        load(key)
    }
}

pub fn measure(report: &mut Report) {
    let totals = CachedTotals::from(Totals(proxy(10_000)));
    for (reads, label) in [(1, "1 read"), (1000, "1,000 reads")] {
        let keys = vec![reads; CALLS];
        let contenders = vec![
            (OURS, over(&keys, |reads| totals.tracked(reads))),
            ("plain hit", over(&keys, |key| totals.plain(key))),
        ];
        let timings = race(contenders, Expect::Hits);
        let workload = format!("tracked hit, with {label} behind it");
        report.add(timings[0].against(timings[1], &workload, Target::Within(1.5)));
    }
}
