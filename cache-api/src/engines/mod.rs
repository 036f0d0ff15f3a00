//! Choosing an engine at run time.

pub(crate) mod url;

use std::sync::Arc;

use crate::engine::{CacheEngine, MemoryEngine, NullEngine, Object};

/// An engine of either kind, with its type forgotten.
#[doc(hidden)]
pub enum Chosen {
    Objects(Arc<dyn CacheEngine<Value = Object>>),
    Bytes(Arc<dyn CacheEngine<Value = Vec<u8>>>),
}
