//! The path of a call, written once for sync and async.
//!
//! Generated code makes a key and calls [`lookup`](lookup::lookup), which tries L0 and L1. A miss
//! gives a [`Call`](run::Call), a thin typed shell around the untyped [`Request`](request::Request)
//! that asks the engine, joins or leads a load, and stores the result.

#[doc(hidden)]
pub(crate) mod deferred;
pub(crate) mod entry;
mod finish;
#[doc(hidden)]
pub(crate) mod forward;
#[doc(hidden)]
pub(crate) mod lookup;
mod refresh;
mod remote;
mod request;
pub(crate) mod run;
#[doc(hidden)]
pub(crate) mod terms;
