use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

pub use pollster::block_on;

/// Counts runs. A method that returns [`next`](Self::next) shows which run answered a call.
#[derive(Clone, Debug, Default)]
pub struct Runs(Arc<AtomicU32>);

impl Runs {
    /// 1 on the first run.
    pub fn next(&self) -> u32 {
        self.0.fetch_add(1, Ordering::SeqCst) + 1
    }

    pub fn count(&self) -> u32 {
        self.0.load(Ordering::SeqCst)
    }

    pub fn with<T>(&self, value: T) -> T {
        self.next();
        value
    }
}

/// [`block_on`] for a future that must be `Send`.
pub fn block_on_send<F: Future + Send>(future: F) -> F::Output {
    block_on(future)
}
