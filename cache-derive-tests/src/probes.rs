//! Small aids for a test's assertions.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

pub const NANOSECOND: Duration = Duration::from_nanos(1);

pub const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

pub fn panics<T>(call: impl FnOnce() -> T) -> bool {
    catch_unwind(AssertUnwindSafe(call)).is_err()
}

/// A value whose clones can be counted.
#[derive(Clone, Default)]
pub struct Tracked(Arc<()>);

impl Tracked {
    pub fn copies(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }
}
