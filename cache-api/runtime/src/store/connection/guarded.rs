//! A byte engine behind one calling convention, with its panics turned into errors.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;

use crate::engine::{CacheEngine, Operation};
use crate::error::EngineError;
use crate::sys::mode::Mode;

pub(crate) type Step = Operation<Vec<u8>>;
pub(crate) type Reply = Option<Vec<u8>>;

pub(crate) struct Guarded(pub(crate) Arc<dyn CacheEngine<Value = Vec<u8>>>);

impl Guarded {
    /// Returns exactly one reply for each `Get`.
    pub(crate) async fn batch(
        &self,
        mode: Mode,
        steps: Vec<Step>,
    ) -> Result<Vec<Reply>, EngineError> {
        let asked = steps.iter().filter(|step| matches!(step, Step::Get(_))).count();
        let replies = without_panic(async {
            match mode {
                Mode::Sync => self.0.batch(steps),
                Mode::Async => self.0.batch_async(steps).await,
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
    pub(crate) async fn publish(
        &self,
        mode: Mode,
        message: impl FnOnce() -> Vec<u8>,
    ) -> Result<(), EngineError> {
        without_panic(async {
            match (self.0.broadcast(), mode) {
                (None, _) => Ok(()),
                (Some(channel), Mode::Sync) => channel.publish(message()),
                (Some(channel), Mode::Async) => channel.publish_async(message()).await,
            }
        })
        .await
    }

    pub(crate) async fn purge(&self, mode: Mode) -> Result<(), EngineError> {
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
