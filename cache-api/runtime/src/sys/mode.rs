//! How one `async fn` serves sync and async callers alike.
//!
//! Every step that may wait takes a [`Mode`]. In [`Mode::Sync`] it blocks and so never suspends,
//! which lets [`complete`] run the whole future with one poll.

use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use crate::sys::sync::{sleep, sleep_async};

/// A boxed future that can move between threads.
pub type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Sync,
    Async,
}

impl Mode {
    pub(crate) async fn sleep(self, duration: Duration) {
        match self {
            Self::Sync => sleep(duration),
            Self::Async => sleep_async(duration).await,
        }
    }
}

/// Runs a future whose every step is in [`Mode::Sync`].
pub(crate) fn complete<F: Future>(future: F) -> F::Output {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => unreachable!("a step in sync mode suspended"),
    }
}
