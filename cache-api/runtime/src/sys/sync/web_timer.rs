//! The timer on JavaScript's event loop, where no thread can start.
//!
//! A waiter must not poll in a loop instead: that would starve the load that it waits for.

use std::cell::RefCell;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use gloo_timers::callback::Timeout;

use crate::sys::clock::Instant;
use crate::sys::id::unique_id;
use crate::sys::sorted_map::SortedMap;

/// `setTimeout` fires at once if it is given more.
const MOST_MILLISECONDS: u32 = i32::MAX.cast_unsigned();

thread_local! {
    /// The timeout of each delay, by its id. They are kept here because a `Timeout` is not `Send`,
    /// and a `Delay` must be. Dropping a timeout cancels it.
    static TIMEOUTS: RefCell<SortedMap<u64, Timeout>> = const { RefCell::new(SortedMap::new()) };
}

/// Ready once its time has passed.
pub(crate) struct Delay {
    began: Instant,
    duration: Duration,
    id: u64,
}

impl Delay {
    pub(crate) fn new(duration: Duration) -> Self {
        Self { began: Instant::now(), duration, id: unique_id() }
    }

    /// Wakes `waker` from the event loop, unless the result is dropped first.
    pub(crate) fn waking(duration: Duration, waker: Waker) -> Self {
        let delay = Self::new(duration);
        delay.arm(duration, waker);
        delay
    }

    fn arm(&self, left: Duration, waker: Waker) {
        let milliseconds = left.as_nanos().div_ceil(1_000_000).min(MOST_MILLISECONDS.into());
        let timeout = Timeout::new(milliseconds as u32, move || waker.wake());
        // A waker's `Drop` is the executor's code, so it runs after the borrow has ended.
        let _replaced = TIMEOUTS.with_borrow_mut(|timeouts| timeouts.insert(self.id, timeout));
    }
}

impl Future for Delay {
    type Output = ();

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let left = self.duration.saturating_sub(self.began.elapsed());
        if left.is_zero() {
            return Poll::Ready(());
        }
        self.arm(left, context.waker().clone());
        Poll::Pending
    }
}

impl Drop for Delay {
    fn drop(&mut self) {
        let _cancelled = TIMEOUTS.with_borrow_mut(|timeouts| timeouts.remove(&self.id));
    }
}

pub(crate) async fn sleep_async(duration: Duration) {
    Delay::new(duration).await;
}
