//! The stores that come with the crate, and choosing any engine by a URL.
//!
//! A backend only carries out [`Operation`](crate::Operation)s on keys and bytes. It knows nothing
//! of entries, tokens or leases, which `store` builds on top of any engine that holds bytes.

mod any_engine;
#[cfg(any(feature = "redis-plain", feature = "sqlite-unbundled"))]
mod by_batch;
#[cfg(feature = "redis-plain")]
mod redis;
#[cfg(feature = "sqlite-unbundled")]
mod sqlite;
pub(crate) mod url;

pub use self::any_engine::AnyEngine;
#[cfg(feature = "redis-plain")]
pub use self::redis::RedisEngine;
#[cfg(feature = "sqlite-unbundled")]
pub use self::sqlite::SqliteEngine;
