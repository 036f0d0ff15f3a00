//! A byte engine behind one calling convention, with its panics turned into errors.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;

use crate::engine::{ByteOperation, CacheEngine, Operation, Reply};
use crate::error::EngineError;
use crate::sys::mode::Mode;

pub(super) struct GuardedEngine(pub(super) Arc<dyn CacheEngine<Value = Vec<u8>>>);

impl GuardedEngine {
    /// Returns exactly one reply for each `Get`.
    pub(super) async fn batch(
        &self,
        mode: Mode,
        operations: Vec<ByteOperation>,
    ) -> Result<Vec<Reply>, EngineError> {
        let asked =
            operations.iter().filter(|operation| matches!(operation, Operation::Get(_))).count();
        let replies = without_panic(async {
            match mode {
                Mode::Sync => self.0.batch(operations),
                Mode::Async => self.0.batch_async(operations).await,
            }
        });
        match replies.await? {
            replies if replies.len() == asked => Ok(replies),
            replies => Err(EngineError::new(format!(
                "the engine's `batch` gave {} replies to {asked} reads; give one for each `Get`",
                replies.len()
            ))),
        }
    }

    /// Sends a message, if the engine has a channel for it.
    pub(super) async fn publish(&self, mode: Mode, message: Vec<u8>) -> Result<(), EngineError> {
        without_panic(async {
            match (self.0.broadcast(), mode) {
                (None, _) => Ok(()),
                (Some(channel), Mode::Sync) => channel.publish(message),
                (Some(channel), Mode::Async) => channel.publish_async(message).await,
            }
        })
        .await
    }

    pub(super) async fn purge(&self, mode: Mode) -> Result<(), EngineError> {
        without_panic(async {
            match mode {
                Mode::Sync => self.0.purge(),
                Mode::Async => self.0.purge_async().await,
            }
        })
        .await
    }
}

async fn without_panic<T>(
    request: impl Future<Output = Result<T, EngineError>>,
) -> Result<T, EngineError> {
    let mut request = pin!(request);
    poll_fn(|context| {
        catch_unwind(AssertUnwindSafe(|| request.as_mut().poll(context)))
            .unwrap_or_else(|_| Poll::Ready(Err(EngineError::new("the engine panicked"))))
    })
    .await
}
