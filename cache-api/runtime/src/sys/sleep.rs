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

/// `look` ends the wait, or says how long to sleep unless its waker is woken.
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
        let bell = Arc::new(Bell::default());
        let waker = Waker::from(Arc::clone(&bell));
        loop {
            match look(&waker) {
                Break(end) => return end,
                Continue(limit) => bell.wait(limit.min(longest)),
            }
        }
    }
    let mut timer = None;
    std::future::poll_fn(|context| match look(context.waker()) {
        Break(end) => Poll::Ready(end),
        Continue(limit) => {
            if Pin::new(timer.insert(Delay::new(limit.min(longest)))).poll(context).is_ready() {
                context.waker().wake_by_ref();
            }
            Poll::Pending
        }
    })
    .await
}

/// The waker of a thread that blocks.
#[derive(Default)]
struct Bell {
    has_rung: Mutex<bool>,
    rung: Condvar,
}

impl Bell {
    fn wait(&self, limit: Duration) {
        let mut has_rung = self.has_rung.lock();
        if !*has_rung {
            has_rung = self.rung.wait_for(has_rung, limit).0;
        }
        *has_rung = false;
    }
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        *self.has_rung.lock() = true;
        self.rung.notify_one();
    }
}
