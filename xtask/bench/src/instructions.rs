//! The instructions in a miss and in a hit, as callgrind counts them. Unlike times, they repeat.

use std::io::ErrorKind;
use std::process::Command;

use cached_proxy_bench::row::{Row, Target};

use crate::report::Report;
use crate::sibling_program;

const CALLS: u64 = 100_000;

pub fn measure(report: &mut Report) {
    if let Err(error) = Command::new("valgrind").arg("--version").output() {
        assert_eq!(error.kind(), ErrorKind::NotFound, "valgrind did not start: {error}");
        return eprintln!("skipping the rows of instructions; install valgrind to count them");
    }
    let rows = [
        ("instructions in a miss at capacity", "miss", "quick", "quick_cache", Target::Within(1.4)),
        ("instructions in a hot hit", "hit", "quick", "quick_cache", Target::Within(1.1)),
        (
            "the same, beside its `get` and the coarse clock",
            "hit",
            "quick-coarse",
            "quick_cache",
            Target::None,
        ),
    ];
    for (title, workload, peer, peer_name, target) in rows {
        let ours = per_call("ours", workload);
        let theirs = per_call(peer, workload);
        let ours = (ours, format!("{ours:.0}"));
        let theirs = (theirs, format!("{peer_name}: {theirs:.0}"));
        report.add(Row::compare(title, ours, theirs, target));
    }
}

/// Two runs differ only in their number of calls, so their difference leaves out the start and the filling.
fn per_call(cache: &str, workload: &str) -> f64 {
    let extra = count(cache, workload, 2 * CALLS) - count(cache, workload, CALLS);
    extra as f64 / CALLS as f64
}

fn count(cache: &str, workload: &str, calls: u64) -> u64 {
    let profile = tempfile::NamedTempFile::new().unwrap();
    let output = Command::new("valgrind")
        .arg("--tool=callgrind")
        .arg(format!("--callgrind-out-file={}", profile.path().display()))
        .arg(sibling_program("instructions"))
        .args([cache, workload, &calls.to_string()])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let profile = std::fs::read_to_string(profile.path()).unwrap();
    let summary = profile.lines().find_map(|line| line.strip_prefix("summary: "));
    summary.expect("a profile has a summary").parse().unwrap()
}
