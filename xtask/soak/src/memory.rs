//! The memory of this process.

use std::process::Command;

/// What the allocator's slack may add, besides a tenth.
const SLACK_KIBIBYTES: u64 = 2048;

pub fn resident_kibibytes() -> u64 {
    let from_proc = || {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        status.split_once("VmRSS:")?.1.split_whitespace().next()?.parse().ok()
    };
    let from_ps = || {
        let id = std::process::id().to_string();
        let output = Command::new("ps").args(["-o", "rss=", "-p", &id]).output().ok()?;
        str::from_utf8(&output.stdout).ok()?.trim().parse().ok()
    };
    from_proc().or_else(from_ps).expect("the soak needs /proc or `ps` to measure memory")
}

/// Compares the last third of the run with the middle third. The first fills the caches.
pub fn growth(samples: &[u64]) -> Option<String> {
    let peak = |third| samples.chunks(samples.len() / 3).nth(third)?.iter().max().copied();
    let (middle, last) = (peak(1)?, peak(2)?);
    (last > middle + middle / 10 + SLACK_KIBIBYTES)
        .then(|| format!("memory grew from {middle} KiB to {last} KiB"))
}
