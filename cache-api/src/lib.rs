//! The runtime of `#[cached_proxy]`.

mod background;
mod clock;
mod codec;
mod error;
mod method;
mod mode;
mod sync;

mod engine;
mod engines;
mod key;
mod store;

pub use clock::{Clock, ManualClock};
pub use engine::{CacheEngine, Operation};
#[cfg(feature = "sqlite-unbundled")]
pub use engines::SqliteEngine;
pub use error::{EngineError, Error};
pub use key::Key;
pub use mode::BoxFuture;
