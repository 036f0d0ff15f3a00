//! The types that a user calls.

pub(crate) mod builder;
pub(crate) mod entry;
pub(crate) mod proxy;
pub(crate) mod scope;
