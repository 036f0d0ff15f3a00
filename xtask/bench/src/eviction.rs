//! How well a full cache chooses what to keep.

use cached_proxy_bench::row::Row;
use cached_proxy_bench::subject::loads;

use crate::keys;
use crate::peers::{LRU, QUICK, TINY_LFU, Use, bounded};
use crate::report::Report;
use crate::workloads::CAPACITY;

pub fn measure(report: &mut Report) {
    for trace in report.traces.clone().iter() {
        for &capacity in &trace.capacities {
            let workload = format!("{} trace, capacity {capacity}", trace.name);
            report.add(compare(&workload, capacity, &trace.keys));
        }
    }
    // A fifth of the calls are for keys that never return, in runs of twice the capacity.
    let zipf = keys::zipf(10 * CAPACITY, 1_000_000);
    let scanned =
        |(call, key): (u64, u64)| if call % (10 * CAPACITY) < 8 * CAPACITY { key } else { !call };
    let keys: Vec<_> = (0..).zip(zipf).map(scanned).collect();
    report.add(compare("Zipf mixed with a scan", CAPACITY, &keys));
}

struct PercentMissed<'a>(&'a [u64]);

impl Use for PercentMissed<'_> {
    type Output = f64;

    fn of(&self, call: impl Fn(u64) -> u64) -> f64 {
        let before = loads();
        self.0.iter().for_each(|&key| _ = call(key));
        100.0 * (loads() - before) as f64 / self.0.len() as f64
    }
}

fn compare(workload: &str, capacity: u64, keys: &[u64]) -> Row {
    let shares = bounded(capacity, &PercentMissed(keys));
    let peers = shares.iter().filter(|(name, _)| [LRU, TINY_LFU, QUICK].contains(name));
    let (ours, &(name, best)) = (shares[0].1, peers.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap());
    Row {
        workload: format!("calls that miss, {workload}"),
        ours: format!("{ours:.2}%"),
        other: format!("{name}: {best:.2}%"),
        result: format!("{:+.2} points", ours - best),
        target: Some(("no more".into(), ours <= best)),
    }
}
