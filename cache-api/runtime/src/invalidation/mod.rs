//! What an invalidation names, and how a load or a write finds out that one overlapped it.
//!
//! `sharing/invalidate.rs` carries invalidations out.

mod call_signal;
mod in_flight;
mod overlap;
mod target;

pub(crate) use self::call_signal::{acquire_call_signal, invalidate_readers_of_call};
pub(crate) use self::in_flight::{InFlight, InFlightGuard, Watcher};
pub(crate) use self::target::{StoredEntry, Target};
