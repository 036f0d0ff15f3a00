//! Helpers that the test binaries of this package share.

#[cfg(doctest)]
mod manual;
mod plain_engine;
mod polling;
#[cfg(feature = "redis")]
mod redis_server;
mod runs;

pub use plain_engine::PlainEngine;
pub use polling::eventually;
#[cfg(feature = "redis")]
pub use redis_server::{RedisCluster, RedisServer};
pub use runs::Runs;
