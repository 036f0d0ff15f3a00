//! Probes that let a test see, pause and answer the calls that reach a wrapped object.

mod backend;
mod callers;
mod events;
#[cfg(feature = "tracing")]
pub mod subscriber;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

pub use cache_derive_tests::{PlainEngine, Runs};

pub use self::backend::{Backend, Down, Reply};
pub use self::callers::{Caller, Task, block_on};
pub use self::events::Events;

/// How long a test waits before it calls something a hang.
const PATIENCE: Duration = Duration::from_secs(30);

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
