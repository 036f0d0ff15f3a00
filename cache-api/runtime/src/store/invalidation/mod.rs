//! How an invalidation reaches the store, and the memory levels in front of it.

pub(crate) mod delivery;
pub(crate) mod notice;
pub(crate) mod outbox;
pub(crate) mod scope_stores;
