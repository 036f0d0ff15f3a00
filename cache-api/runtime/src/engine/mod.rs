//! The trait that engines implement, and the engines that keep entries in the process.
//!
//! An engine holds either [`Object`]s or bytes. One that holds bytes is called a store: `store`
//! speaks to it, and `backends` has the stores that come with the crate.
//!
//! | files | job |
//! |---|---|
//! | `cache_engine`, `operation` | the trait, and the operations of a batch |
//! | `object`, `call_sites` | what an engine in the process holds, and how hits may bypass it |
//! | `identity`, `broadcast`, `shard_error` | what an engine can tell the runtime beyond the public trait |
//! | `memory`, `moka`, `null` | the engines in the process |

mod broadcast;
mod cache_engine;
mod call_sites;
mod identity;
mod memory;
#[cfg(feature = "moka")]
mod moka;
mod null;
mod object;
mod operation;
mod shard_error;

pub use self::broadcast::{Broadcast, Near, Subscriber};
pub use self::cache_engine::{CacheEngine, PREFIX};
pub use self::call_sites::CallSites;
pub use self::identity::{Identity, Stamp};
pub use self::memory::MemoryEngine;
#[cfg(feature = "moka")]
pub use self::moka::MokaEngine;
pub use self::null::NullEngine;
pub use self::object::Object;
pub(crate) use self::object::deferring_drops;
pub use self::operation::Operation;
pub(crate) use self::operation::{ByteOperation, Reply};
pub(crate) use self::shard_error::ShardError;
