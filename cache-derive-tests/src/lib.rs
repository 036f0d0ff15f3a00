//! What the test binaries share: probes, engines, servers and a second process.

#![expect(missing_docs, reason = "a helper has a comment where its name does not say enough")]

mod backend;
mod callers;
pub mod engines;
mod events;
#[cfg(doctest)]
mod manual;
mod plain_engine;
mod polling;
mod probes;
pub mod process;
mod reasons;
mod runs;
#[cfg(feature = "redis")]
mod servers;
pub mod shop;
#[cfg(feature = "tracing")]
pub mod subscriber;
pub mod table;

pub use backend::{Backend, Down, Load, Reply};
pub use callers::{Caller, Task, block_on, block_on_send};
pub use events::{Events, Seen};
pub use plain_engine::PlainEngine;
pub use polling::eventually;
pub use probes::{NANOSECOND, Tracked, panics, secs};
pub use reasons::Reasons;
pub use runs::Runs;
#[cfg(feature = "redis")]
pub use servers::{
    RedisCluster, RedisServer, ReplicatedCluster, SentinelGroup, Twemproxy, form_cluster,
    free_port, signal,
};
