//! The one thread that drives async connections, so that callers need no particular executor.

use std::io;
use std::sync::{LazyLock, mpsc};
use std::time::Duration;

use redis::{RedisError, RedisResult};
use tokio::runtime::{Builder, Runtime};

static RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
    Builder::new_multi_thread().worker_threads(1).thread_name("cache-redis").enable_all().build()
});

pub(super) fn get() -> RedisResult<&'static Runtime> {
    let failed = |error| io::Error::other(format!("cannot start the I/O thread: {error}")).into();
    RUNTIME.as_ref().map_err(failed)
}

/// Runs `task` there and blocks until it ends. Unlike `block_on`, this is allowed in a sync
/// method that is called from async code.
pub(super) fn wait_for<T: Send + 'static>(
    task: impl Future<Output = RedisResult<T>> + Send + 'static,
) -> RedisResult<T> {
    let (sender, receiver) = mpsc::sync_channel(1);
    get()?.spawn(async move { drop(sender.send(task.await)) });
    receiver.recv().map_err(io::Error::other)?
}

/// Must be polled on the runtime.
pub(super) async fn within<T>(
    limit: Duration,
    task: impl Future<Output = RedisResult<T>>,
) -> RedisResult<T> {
    tokio::time::timeout(limit, task).await.unwrap_or_else(|_| Err(timed_out(limit)))
}

pub(super) fn timed_out(limit: Duration) -> RedisError {
    io::Error::new(io::ErrorKind::TimedOut, format!("no answer within {limit:?}")).into()
}
