//! The engines that come with the library.

mod memory;
mod null;
pub(crate) mod url;

use std::sync::Arc;

pub use self::memory::MemoryEngine;
pub use self::null::NullEngine;
use crate::engine::{CacheEngine, Object};

/// An engine of either kind, with its type forgotten.
#[doc(hidden)]
pub enum Chosen {
    Objects(Arc<dyn CacheEngine<Value = Object>>),
    Bytes(Arc<dyn CacheEngine<Value = Vec<u8>>>),
}
