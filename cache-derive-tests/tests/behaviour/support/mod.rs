//! Probes that let a test see, pause and answer the calls that reach a wrapped object.

mod backend;
mod callers;
mod events;
#[cfg(feature = "tracing")]
pub mod subscriber;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use cache_api::{CacheEngine, EngineError, Key, MemoryEngine, Object};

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

/// Numbers the runs of a method, so that a result shows which run made it. Clones count together.
#[derive(Clone, Debug, Default)]
pub struct Runs(Arc<AtomicU32>);

impl Runs {
    /// 1 for the first run.
    pub fn next(&self) -> u32 {
        self.0.fetch_add(1, Ordering::SeqCst) + 1
    }

    pub fn count(&self) -> u32 {
        self.0.load(Ordering::SeqCst)
    }
}

/// A value whose clones can be counted.
#[derive(Clone, Default)]
pub struct Tracked(Arc<()>);

impl Tracked {
    pub fn copies(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }
}

/// The default engine, less its agreement to be bypassed by call sites.
pub struct PlainEngine(MemoryEngine);

impl PlainEngine {
    pub fn new(capacity: u64) -> Self {
        Self(MemoryEngine::new(capacity))
    }
}

impl CacheEngine for PlainEngine {
    type Value = Object;

    fn get(&self, key: &Key) -> Result<Option<Object>, EngineError> {
        self.0.get(key)
    }

    fn set(&self, key: Key, value: Object, ttl: Duration) -> Result<(), EngineError> {
        self.0.set(key, value, ttl)
    }

    fn remove(&self, key: &Key) -> Result<(), EngineError> {
        self.0.remove(key)
    }

    fn purge(&self) -> Result<(), EngineError> {
        self.0.purge()
    }
}
