//! The one thread that drives async connections, so that callers need no particular executor.

use std::io;
use std::sync::mpsc;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};

use crate::sys::fork::PerProcess;
use crate::sys::mode::Mode;

static RUNTIME: PerProcess<io::Result<Runtime>> = PerProcess::new();

pub(super) fn get() -> io::Result<&'static Runtime> {
    let runtime = RUNTIME.get_or_init(|_| {
        Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name("cache-redis")
            .enable_all()
            .build()
    });
    runtime
        .as_ref()
        .map_err(|error| io::Error::other(format!("cannot start the I/O thread: {error}")))
}

/// Runs `task` on the runtime. In sync mode it blocks until the task ends, which unlike `block_on`
/// is allowed in a sync method that is called from async code.
pub(super) async fn run<T: Send + 'static>(
    mode: Mode,
    task: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<T> {
    let runtime = get()?;
    if mode == Mode::Async {
        return runtime.spawn(task).await?;
    }
    let (sender, receiver) = mpsc::sync_channel(1);
    runtime.spawn(async move { drop(sender.send(task.await)) });
    receiver.recv().map_err(io::Error::other)?
}

/// Must be polled on the runtime.
pub(super) async fn within<T>(
    limit: Duration,
    task: impl Future<Output = io::Result<T>>,
) -> io::Result<T> {
    tokio::time::timeout(limit, task).await.unwrap_or_else(|_| Err(timed_out(limit)))
}

pub(super) fn timed_out(limit: Duration) -> io::Error {
    io::Error::new(io::ErrorKind::TimedOut, format!("no answer within {limit:?}"))
}
