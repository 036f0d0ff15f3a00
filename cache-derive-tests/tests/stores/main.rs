//! Proxies on byte engines that need no server.

mod conformance;
mod crossing;
mod faults;
#[cfg(all(feature = "sqlite", target_os = "linux"))]
mod forking;
mod golden;
mod handles;
mod names;
#[cfg(feature = "sqlite")]
#[expect(dead_code, reason = "the Redis tests use the rest")]
mod peer;
mod sharing;
#[cfg_attr(not(feature = "sqlite"), expect(dead_code, reason = "a second process uses the rest"))]
mod shop;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(all(feature = "sqlite", target_os = "linux"))]
mod sqlite_forks;
mod table;
mod urls;
mod values;
