//! Spares callers the wait for a store that fails slowly.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use crate::engine::ShardError;
use crate::error::EngineError;
use crate::sys::clock::nanos;
use crate::sys::sync::Mutex;

/// A failure quicker than this costs little, so the next call may as well try again.
const NOTICEABLE: Duration = Duration::from_millis(10);
/// How much time failures in a row may waste before the breaker opens.
const BUDGET: Duration = Duration::from_millis(200);

/// A circuit breaker. While it is open, callers fail at once, and only the recovery thread's probe
/// reaches the store.
#[derive(Default)]
pub(super) struct Breaker {
    open: AtomicBool,
    /// The time that slow failures have taken since the last success.
    wasted_nanos: AtomicU64,
    /// The text of the failure that opened the breaker.
    cause: Mutex<String>,
}

impl Breaker {
    pub(super) fn is_open(&self) -> bool {
        self.open.load(Ordering::Acquire)
    }

    pub(super) fn refusal(&self) -> EngineError {
        let cause = self.cause.lock();
        EngineError::new(format!("the store is left alone until it answers again: {cause}"))
    }

    pub(super) fn succeeded(&self) {
        // The fields are read first, so that calls to a healthy store write no shared memory.
        if self.wasted_nanos.load(Ordering::Relaxed) != 0 || self.is_open() {
            self.wasted_nanos.store(0, Ordering::Relaxed);
            self.open.store(false, Ordering::Release);
        }
    }

    pub(super) fn failed(&self, error: &EngineError, took: Duration) {
        if took < NOTICEABLE || ShardError::of(error).is_some() {
            return;
        }
        let before = self.wasted_nanos.fetch_add(nanos(took), Ordering::Relaxed);
        if before.saturating_add(nanos(took)) >= nanos(BUDGET) {
            let cause = error.to_string();
            *self.cause.lock() = cause;
            self.open.store(true, Ordering::Release);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fail(breaker: &Breaker, times: u32, millis: u64) {
        for _ in 0..times {
            breaker.failed(&EngineError::new("no answer"), Duration::from_millis(millis));
        }
    }

    #[test]
    fn quick_failures_never_open_it() {
        let breaker = Breaker::default();
        fail(&breaker, 10_000, 1);
        assert!(!breaker.is_open());
    }

    #[test]
    fn slow_failures_in_a_row_open_it_and_a_success_closes_it() {
        let breaker = Breaker::default();
        fail(&breaker, 3, 50);
        breaker.succeeded();
        fail(&breaker, 3, 50);
        assert!(!breaker.is_open());
        fail(&breaker, 1, 50);
        assert!(breaker.is_open());
        assert!(breaker.refusal().to_string().ends_with("no answer"));
        breaker.succeeded();
        assert!(!breaker.is_open());
    }
}
