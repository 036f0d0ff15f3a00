//! Bounds on size and nesting.

pub(super) const MAX_BYTES: usize = 64 << 20;
pub(super) const MAX_DEPTH: usize = 256;
/// A level of a wide struct takes tens of kilobytes in a debug build, so counting levels alone
/// would not protect a thread with the usual 2 MiB.
pub(super) const MAX_STACK: usize = 1 << 20;
