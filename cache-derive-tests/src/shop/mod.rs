//! The cached type that the tests of every store use, and the checks that they all run on it.

mod client;
pub mod crossing;
#[cfg(unix)]
pub mod forking;
mod peer;

pub use client::{CachedShop, Client, Kind, Local, MAX_WAIT, Pause, Shop, Source, next_version};
pub use peer::{Peer, serve};
