//! What only generated code calls. Nothing here is covered by the promise of compatibility.
//!
//! A call begins in `run/lookup.rs`. The other three folders do their work at compile time, or when
//! a proxy is made.

pub(crate) mod key;
pub(crate) mod probe;
pub(crate) mod proxy;
pub(crate) mod run;
