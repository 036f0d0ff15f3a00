//! Sleeping until something changes, as a thread or as a task.

use std::ops::ControlFlow::{self, Break, Continue};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, Wake, Waker};
use std::time::Duration;

use crate::sys::clock::Timeline;
use crate::sys::mode::Mode;
use crate::sys::sync::{Condvar, Delay, Mutex};

/// How often to look again at work that another thread or task finishes within moments, and whose
/// end wakes nobody.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(1);
/// How often a sleeper reads a user's clock, which cannot wake it.
const CLOCK_POLL: Duration = Duration::from_millis(10);
const LONGEST_SLEEP: Duration = Duration::from_secs(3600);

/// Calls `look` until it breaks with a result. Otherwise `look` returns the longest time to sleep,
/// and may keep the waker that it is given in order to end the sleep sooner.
pub(crate) async fn until<T>(
    mode: Mode,
    timeline: &Timeline,
    mut look: impl FnMut(&Waker) -> ControlFlow<T, Duration>,
) -> T {
    let longest = match timeline {
        Timeline::System { .. } => LONGEST_SLEEP,
        Timeline::Custom(_) => CLOCK_POLL,
    };
    if mode == Mode::Sync {
        let thread = Arc::new(ThreadWaker::default());
        let waker = Waker::from(Arc::clone(&thread));
        loop {
            match look(&waker) {
                Break(end) => return end,
                Continue(limit) => thread.wait(limit.min(longest)),
            }
        }
    }
    let mut timer = None;
    std::future::poll_fn(|context| match look(context.waker()) {
        Break(end) => Poll::Ready(end),
        Continue(limit) => {
            let delay = timer.insert(Delay::new(limit.min(longest)));
            if Pin::new(delay).poll(context).is_ready() {
                context.waker().wake_by_ref();
            }
            Poll::Pending
        }
    })
    .await
}

/// The waker of a thread that blocks.
///
/// `thread::park_timeout` would do, but the schedule tests cannot replace it, and it shares the
/// thread's one token with any executor that the caller is running inside.
#[derive(Default)]
struct ThreadWaker {
    is_woken: Mutex<bool>,
    woken: Condvar,
}

impl ThreadWaker {
    fn wait(&self, limit: Duration) {
        let mut is_woken = self.is_woken.lock();
        if !*is_woken {
            is_woken = self.woken.wait_for(is_woken, limit).0;
        }
        *is_woken = false;
    }
}

impl Wake for ThreadWaker {
    fn wake(self: Arc<Self>) {
        *self.is_woken.lock() = true;
        self.woken.notify_one();
    }
}
