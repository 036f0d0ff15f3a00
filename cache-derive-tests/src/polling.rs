//! Waiting for something that may never happen.

use std::time::{Duration, Instant};

/// How long a test waits for a call or an event before it calls that a hang.
pub(crate) const PATIENCE: Duration = Duration::from_secs(30);

/// Polls until `happened` is true, and panics with `event` if that takes a minute.
#[track_caller]
pub fn eventually(event: &str, mut happened: impl FnMut() -> bool) {
    let began = Instant::now();
    while !happened() {
        assert!(began.elapsed() < Duration::from_secs(60), "gave up waiting until {event}");
        std::thread::sleep(Duration::from_millis(5));
    }
}
