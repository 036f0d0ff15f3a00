//! Helpers that the test binaries of this package share.

#[cfg(doctest)]
mod manual;
mod polling;
#[cfg(feature = "redis")]
mod redis_server;

pub use polling::eventually;
#[cfg(feature = "redis")]
pub use redis_server::{RedisCluster, RedisServer};
