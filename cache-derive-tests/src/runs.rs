//! Counting how often a method ran.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

/// Counts runs. A method that returns [`next`](Self::next) shows which run answered a call.
/// Clones count together.
#[derive(Clone, Debug, Default)]
pub struct Runs(Arc<AtomicU32>);

impl Runs {
    /// 1 on the first run.
    pub fn next(&self) -> u32 {
        self.0.fetch_add(1, Ordering::SeqCst) + 1
    }

    /// The runs so far.
    pub fn count(&self) -> u32 {
        self.0.load(Ordering::SeqCst)
    }

    /// Counts a run that returns `value`.
    pub fn with<T>(&self, value: T) -> T {
        self.next();
        value
    }
}
