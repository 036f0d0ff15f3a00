//! Messages between the processes that share a store.

use std::sync::Weak;
use std::time::Duration;

use crate::error::EngineError;
use crate::sys::mode::BoxFuture;

/// The settings of a memory level in front of a store.
#[derive(Clone, Copy, Debug)]
pub struct Near {
    pub(crate) capacity: u64,
    /// The longest that level keeps a value without asking the store again.
    pub(crate) max_age: Duration,
}

/// A channel that reaches every process on one store.
pub trait Broadcast: Send + Sync {
    /// The memory level that this handle asks for. Others may have one even if it does not.
    fn near(&self) -> Option<Near>;

    fn publish(&self, message: Vec<u8>) -> Result<(), EngineError>;

    fn publish_async(&self, message: Vec<u8>) -> BoxFuture<'_, Result<(), EngineError>>;

    /// Keeps `subscriber` subscribed for as long as it lives. Does not block.
    fn subscribe(&self, subscriber: Weak<dyn Subscriber>);
}

/// The receiving end of a [`Broadcast`]. Its methods are called one at a time.
pub trait Subscriber: Send + Sync {
    /// Every message from now on will arrive, until `disconnected`.
    fn connected(&self);

    fn received(&self, message: &[u8]);

    /// Messages may have been lost.
    fn disconnected(&self);

    /// The store cannot carry messages at all, which the user should be told.
    fn refused(&self, reason: EngineError);
}
