//! How long tokens and leases are kept: as long as their entries, but not for ever.

use std::time::Duration;

use crate::entry::LONGEST_TTL;

const HOUR: Duration = Duration::from_secs(60 * 60);
/// A load that takes longer than this and its lease outlives its tokens, and is not stored.
const LONGEST_LOAD: Duration = HOUR.saturating_mul(6);
const MONTH: Duration = HOUR.saturating_mul(30 * 24);

/// The TTLs that a claim asks for.
#[derive(Clone, Copy)]
pub(in crate::store) struct TokenTtls {
    /// For the token that one entry alone depends on.
    pub(in crate::store) own: Duration,
    /// For the tokens of methods, proxies, scopes and tags.
    pub(in crate::store) shared: Duration,
    pub(in crate::store) lease: Duration,
}

impl TokenTtls {
    /// For an engine that can change a key's TTL. The tokens need only last through the load,
    /// because storing the entry then fits their TTLs to its own.
    pub(in crate::store) fn adjustable(lease: Duration) -> Self {
        let tokens = lease.clamp(LONGEST_LOAD, LONGEST_TTL);
        // A holder that died must not block its key for ever, whatever `max_wait` says.
        let lease = lease.clamp(Duration::from_millis(1), HOUR);
        Self { own: tokens, shared: tokens, lease }
    }

    /// For an engine that cannot prolong a key, where a token's first TTL is its last. `longest` is
    /// the longest that an entry of the method was kept, if any was, and `declared` is the TTL in
    /// its attribute. Until an entry has been kept, a builder or `ttl_from` may yet ask for far
    /// more.
    pub(in crate::store) fn fixed(
        longest: Option<Duration>,
        declared: Duration,
        lease: Duration,
    ) -> Self {
        let times = |factor| longest.unwrap_or_default().max(declared).saturating_mul(factor);
        let least = if longest.is_some() { LONGEST_LOAD } else { MONTH };
        Self {
            own: times(8).clamp(least, LONGEST_TTL),
            shared: times(64).clamp(MONTH, LONGEST_TTL),
            lease,
        }
    }
}
