//! The bits that say what has happened to an entry. A bit is never cleared.

/// The entry has its value, its lifetime and its weight.
pub(crate) const READY: u8 = 1;
/// The table keeps the entry, so it may answer hits.
pub(crate) const KEPT: u8 = 1 << 1;
/// The entry was evicted, replaced, or invalidated by key.
pub(crate) const DEAD: u8 = 1 << 2;
/// The entry's value is an `Err`.
pub(crate) const ERROR: u8 = 1 << 3;
/// Somebody has asked the table for the entry's `Load`, so there may be waiters to wake.
pub(crate) const SHARED: u8 = 1 << 4;
/// The entry's load is over.
pub(crate) const ENDED: u8 = 1 << 5;
/// Some thread's L0 has held the entry, and must let go of it when it dies.
pub(crate) const PROMOTED: u8 = 1 << 6;
/// The entry expires with results that go by another proxy's clock. That clock may be the user's
/// code, which cannot run under a shard's lock, so the entry is never a fast hit.
pub(crate) const OTHER_CLOCKS: u8 = 1 << 7;
