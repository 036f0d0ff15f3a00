//! What scopes and invalidations cost.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering};

use cache_api::{Proxy, Scope};
use cached_proxy_bench::row::Target;
use cached_proxy_bench::subject::{CachedService, builder, proxy};

use crate::hits::CALLS;
use crate::report::Report;
use crate::rounds::{Expect, OURS, Turn, over, race, timed};

pub fn measure(report: &mut Report) {
    let hot = vec![7; CALLS];
    let deep = (0..100).fold(Scope::new("root"), |scope, _| scope.child("child"));
    let (plain, scoped) = (&proxy(10_000), &builder(10_000).scope(&deep).build().unwrap());
    let (churned, unrelated) = (&proxy(10_000), &proxy(10_000));
    let contenders: Vec<(_, Turn<'_>)> = vec![
        (OURS, Box::new(|| hit(scoped, &hot))),
        ("plain hit", Box::new(|| hit(plain, &hot))),
        (OURS, Box::new(|| while_invalidating(churned, || hit(churned, &hot)))),
        // A busy second core slows the first on its own, and this shows by how much.
        (
            "same work on another proxy",
            Box::new(|| while_invalidating(unrelated, || hit(plain, &hot))),
        ),
    ];
    let timings = race(contenders, Expect::Hits);
    report.add(timings[0].against(timings[1], "hit under 100 nested scopes", Target::Within(1.1)));
    let workload = "hit while other keys are invalidated";
    report.add(timings[2].against(timings[1], workload, Target::Within(1.5)));
    report.add(timings[2].against(timings[3], workload, Target::None));
    whole_proxy(report);
}

/// Not inlined, so that all contenders run the same machine code.
#[inline(never)]
fn hit(proxy: &CachedService, keys: &[u64]) -> (usize, std::time::Duration) {
    timed(keys, |key| proxy.churned(key, true))
}

/// Another thread loads, hits and invalidates other keys of the same method, without a pause.
fn while_invalidating<T>(proxy: &CachedService, work: impl FnOnce() -> T) -> T {
    let (started, done) = (Barrier::new(2), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            started.wait();
            for key in (1000..2000).cycle().take_while(|_| !done.load(Ordering::Relaxed)) {
                proxy.churned(key, false);
                proxy.churned(key, false);
                proxy.entries().churned(key).invalidate().unwrap();
            }
        });
        started.wait();
        let output = work();
        done.store(true, Ordering::Relaxed);
        output
    })
}

/// Entries stay in the engine once invalidated, so every timed call meets the full number.
fn whole_proxy(report: &mut Report) {
    let filled = |entries| {
        let proxy = proxy(entries);
        (0..entries).for_each(|key| _ = proxy.number(key));
        over(&[(); 10_000], move |()| proxy.cache().invalidate_all())
    };
    let timings =
        race(vec![(OURS, filled(1_000_000)), ("1,000 entries", filled(1_000))], Expect::Anything);
    report.add(timings[0].against(
        timings[1],
        "invalidating a proxy of 1,000,000 entries",
        Target::Within(1.1),
    ));
}
