//! How long tokens and leases are kept: as long as their entries, but not for ever.

use std::time::Duration;

use crate::engine::LONGEST_TTL;

const HOUR: Duration = Duration::from_secs(60 * 60);
/// A load that takes longer than this and its lease outlives its tokens, and is not stored.
const LONGEST_LOAD: Duration = HOUR.saturating_mul(6);
const MONTH: Duration = HOUR.saturating_mul(30 * 24);

/// The TTLs that a claim asks for.
#[derive(Clone, Copy)]
pub(crate) struct Lifetimes {
    pub(crate) own_token: Duration,
    pub(crate) shared_tokens: Duration,
    pub(crate) lease: Duration,
}

impl Lifetimes {
    /// Long enough for the load. Storing the entry then fits the tokens to it.
    pub(crate) fn adjustable(lease: Duration) -> Self {
        let tokens = lease.clamp(LONGEST_LOAD, LONGEST_TTL);
        // A holder that died must not block its key for ever, whatever `max_wait` says.
        let lease = lease.clamp(Duration::from_millis(1), HOUR);
        Self { own_token: tokens, shared_tokens: tokens, lease }
    }

    /// For an engine that cannot prolong a key, where a token's first TTL is its last. `longest`
    /// is the longest that an entry of the method was kept, if any was.
    pub(crate) fn fixed(longest: Option<Duration>, declared: Duration, lease: Duration) -> Self {
        let times = |factor| longest.unwrap_or_default().max(declared).saturating_mul(factor);
        let least = if longest.is_some() { LONGEST_LOAD } else { MONTH };
        Self {
            own_token: times(8).clamp(least, LONGEST_TTL),
            shared_tokens: times(64).clamp(MONTH, LONGEST_TTL),
            lease,
        }
    }
}
