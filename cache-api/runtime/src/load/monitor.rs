//! Notices that a loader's future was woken and is not being polled.
//!
//! That happens in a buffered stream whose consumer is busy. If the consumer is waiting for that
//! very load, the load would never end, so a waiter must take it over.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Wake, Waker};

use crate::sys::sync::Mutex;

const WOKEN: u64 = 1;
const POLLING: u64 = 2;
const ONE_POLL: u64 = 4;

/// Stands between a future and its task's waker.
pub(crate) struct PollMonitor {
    task: Mutex<Waker>,
    /// The low bits are `WOKEN` and `POLLING`, and the rest counts the polls.
    state: AtomicU64,
}

impl PollMonitor {
    pub(crate) fn new(task: &Waker) -> Arc<Self> {
        Arc::new(Self { task: Mutex::new(task.clone()), state: AtomicU64::new(0) })
    }

    pub(crate) fn poll<T>(
        self: &Arc<Self>,
        task: &Waker,
        poll: impl FnOnce(&mut Context<'_>) -> T,
    ) -> T {
        if !self.task.lock().will_wake(task) {
            let task = task.clone();
            let replaced = std::mem::replace(&mut *self.task.lock(), task);
            drop(replaced);
        }
        let polls = self.state.load(Ordering::Relaxed) / ONE_POLL + 1;
        self.state.store((polls * ONE_POLL) | POLLING, Ordering::Relaxed);
        let output = poll(&mut Context::from_waker(&Waker::from(Arc::clone(self))));
        self.state.fetch_and(!POLLING, Ordering::Relaxed);
        output
    }

    /// The count of polls, if the future is woken and waits for the next.
    pub(super) fn polls_if_woken(&self) -> Option<u64> {
        let state = self.state.load(Ordering::Relaxed);
        (state & (WOKEN | POLLING) == WOKEN).then_some(state / ONE_POLL)
    }
}

impl Wake for PollMonitor {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.state.fetch_or(WOKEN, Ordering::Relaxed);
        let task = self.task.lock().clone();
        task.wake();
    }
}
