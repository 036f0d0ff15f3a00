//! Redis servers and proxies that a test starts on loopback, and that stop when it drops them.

mod failover;
mod single;
mod twemproxy;

pub use failover::{RedisCluster, ReplicatedCluster, SentinelGroup, form_cluster};
pub use single::{RedisServer, free_port, signal};
pub use twemproxy::Twemproxy;
