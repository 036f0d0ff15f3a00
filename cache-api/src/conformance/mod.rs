//! Checks that an engine keeps the promises of [`CacheEngine`]. Every built-in engine passes them.
//!
//! Call one function from a test. It panics at the first broken promise, and names it. The
//! engine needs room for a few thousand entries and a few megabytes. Each run uses keys of its
//! own, so the engine need not be empty. Async methods are polled on the calling thread: if they
//! need a runtime, enter a multi-threaded one first.
//!
//! ```
//! use cache_api::MemoryEngine;
//! use cache_api::conformance::{Retention, check_object_engine};
//!
//! check_object_engine(MemoryEngine::new(10_000), Retention::Keeps);
//! ```

mod bytes;
mod proxies;

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

use crate::{CacheEngine, Object};

/// Whether a miss where a hit was possible fails the check. A wrong value always does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Retention {
    /// The engine keeps what it is given while it has room.
    Keeps,
    /// The engine may drop anything at any time.
    MayForget,
}

/// Checks an engine inside the process, through real proxies.
///
/// # Panics
/// When the engine breaks a promise or returns an error.
pub fn check_object_engine(engine: impl CacheEngine<Value = Object>, retention: Retention) {
    let engine = Arc::new(engine);
    proxies::check(&|builder| builder.engine(engine.clone()), retention);
}

/// Checks a store: its methods one by one, its leases if it has them, and then real proxies.
///
/// # Panics
/// When the engine breaks a promise or returns an error.
pub fn check_byte_engine(engine: impl CacheEngine<Value = Vec<u8>>, retention: Retention) {
    let engine = Arc::new(engine);
    bytes::check(&engine, retention);
    proxies::check(&|builder| builder.engine(engine.clone()), retention);
}

fn unique_name() -> String {
    format!("conformance-{}-{:016x}", std::process::id(), fastrand::u64(..))
}

fn block_on<F: Future>(future: F) -> F::Output {
    struct Unpark(Thread);

    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }

    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    let mut future = pin!(future);
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => thread::park(),
        }
    }
}
