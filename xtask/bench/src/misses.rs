//! A full cache: what a miss costs, and how well it chooses what to keep.

use cached_proxy_bench::row::{Row, Target};
use cached_proxy_bench::subject::{load, loads, moka, proxy};

use crate::keys;
use crate::report::Report;
use crate::rounds::{Expect, OURS, Turn, over, race};

const CAPACITY: u64 = 10_000;

pub fn measure(report: &mut Report) {
    let (ours, theirs) = (proxy(CAPACITY), moka(CAPACITY));
    let contenders = vec![
        (OURS, new_keys(|key| ours.number(key))),
        ("moka `get_with`", new_keys(|key| theirs.get_with(key, || load(key)))),
    ];
    let timings = race(contenders, Expect::Misses);
    report.add(timings[0].against(timings[1], "miss and store at capacity", Target::Within(1.25)));

    let (ours, theirs) = (proxy(CAPACITY), moka(CAPACITY));
    let ours = hit_ratio(|key| ours.number(key));
    let theirs = hit_ratio(|key| theirs.get_with(key, || load(key)));
    report.add(Row {
        workload: "hit ratio, Zipf over ten times the capacity".into(),
        ours: format!("{ours:.1}%"),
        other: format!("moka LRU: {theirs:.1}%"),
        result: format!("{:+.1} points", ours - theirs),
        target: Some(("within 2 points".into(), theirs - ours <= 2.0)),
    });
}

fn new_keys<'a>(call: impl Fn(u64) -> u64 + 'a) -> Turn<'a> {
    let mut key = 0;
    over(&[(); 2 * CAPACITY as usize], move |()| {
        key += 1;
        call(key)
    })
}

fn hit_ratio(call: impl Fn(u64) -> u64) -> f64 {
    let keys = keys::zipf(10 * CAPACITY, 1_000_000);
    let before = loads();
    keys.iter().for_each(|&key| _ = call(key));
    100.0 * (1.0 - (loads() - before) as f64 / keys.len() as f64)
}
