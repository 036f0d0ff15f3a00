//! Helpers that the test binaries of this package share.

#[cfg(doctest)]
mod manual;
mod plain_engine;
mod polling;
#[cfg(feature = "redis")]
mod redis_failover;
#[cfg(feature = "redis")]
mod redis_server;
mod runs;
#[cfg(feature = "redis")]
mod twemproxy;

pub use plain_engine::PlainEngine;
pub use polling::eventually;
#[cfg(feature = "redis")]
pub use redis_failover::{RedisCluster, ReplicatedCluster, SentinelGroup, form_cluster};
#[cfg(feature = "redis")]
pub use redis_server::{RedisServer, free_port, signal};
pub use runs::Runs;
#[cfg(feature = "redis")]
pub use twemproxy::Twemproxy;
