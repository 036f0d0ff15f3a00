//! The types that a user calls.

pub(crate) mod builder;
pub(crate) mod cache;
pub(crate) mod entry;
pub(crate) mod generated;
pub(crate) mod proxy;
#[doc(hidden)]
pub(crate) mod reach;
pub(crate) mod scope;
