//! Sees that a loader's future was woken and is not being polled, as happens in a buffered stream
//! whose consumer is busy. Such a load would not end before the consumer's own wait does.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Wake, Waker};

use crate::sys::sync::Mutex;

const WOKEN: u64 = 1;
const POLLING: u64 = 2;
const ONE_POLL: u64 = 4;

/// Stands between a future and its task's waker.
pub(crate) struct Watch {
    task: Mutex<Waker>,
    /// The two flags, and above them the count of polls.
    state: AtomicU64,
}

impl Watch {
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
            let _replaced = std::mem::replace(&mut *self.task.lock(), task);
        }
        let polls = self.state.load(Ordering::Relaxed) / ONE_POLL + 1;
        self.state.store((polls * ONE_POLL) | POLLING, Ordering::Relaxed);
        let output = poll(&mut Context::from_waker(&Waker::from(Arc::clone(self))));
        self.state.fetch_and(!POLLING, Ordering::Relaxed);
        output
    }

    /// The count of polls, if the future is woken and waits for the next.
    pub(super) fn unpolled(&self) -> Option<u64> {
        let state = self.state.load(Ordering::Relaxed);
        (state & (WOKEN | POLLING) == WOKEN).then_some(state / ONE_POLL)
    }
}

impl Wake for Watch {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.state.fetch_or(WOKEN, Ordering::Relaxed);
        let task = self.task.lock().clone();
        task.wake();
    }
}
