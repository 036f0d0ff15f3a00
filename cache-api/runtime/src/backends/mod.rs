//! The stores that come with the crate, and choosing any engine by a URL.

#[cfg(feature = "redis-plain")]
mod redis;
#[cfg(feature = "sqlite-unbundled")]
mod sqlite;
pub(crate) mod url;

use std::sync::Arc;

#[cfg(feature = "redis-plain")]
pub use self::redis::RedisEngine;
#[cfg(feature = "sqlite-unbundled")]
pub use self::sqlite::SqliteEngine;
use crate::engine::{CacheEngine, MemoryEngine, NullEngine, Object};

/// An engine of either kind, with its type forgotten.
#[doc(hidden)]
pub enum AnyEngine {
    Objects(Arc<dyn CacheEngine<Value = Object>>),
    Bytes(Arc<dyn CacheEngine<Value = Vec<u8>>>),
}
