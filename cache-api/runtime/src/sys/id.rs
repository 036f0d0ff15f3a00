//! Numbers that tell things of this process apart.

use std::sync::atomic::{AtomicU64, Ordering};

/// Returns a number that no other call returns.
pub(crate) fn unique_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}
