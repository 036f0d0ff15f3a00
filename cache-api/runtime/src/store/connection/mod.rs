//! The way to an engine, which keeps its failures from the caller.

pub(crate) mod breaker;
pub(crate) mod guarded;
pub(crate) mod link;
