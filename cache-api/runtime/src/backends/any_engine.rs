//! The engine that a builder holds.

use std::sync::Arc;

use crate::engine::{CacheEngine, Object};

/// An engine of either kind, with its type forgotten.
#[doc(hidden)]
pub enum AnyEngine {
    Objects(Arc<dyn CacheEngine<Value = Object>>),
    Bytes(Arc<dyn CacheEngine<Value = Vec<u8>>>),
}
