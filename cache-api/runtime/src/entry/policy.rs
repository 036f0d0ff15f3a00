//! The durations that a method's options and its proxy's settings come to.

use std::time::Duration;

use crate::sys::clock::{Moment, nanos};

/// The longest TTL that an engine is given, so that adding it to the present cannot overflow.
pub const LONGEST_TTL: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);

const DEFAULT_TTL: Duration = Duration::from_secs(10);
const DEFAULT_MAX_WAIT: Duration = Duration::from_secs(10);

/// The fields that are plain numbers count nanoseconds, and are zero if the method lacks the
/// option.
pub(crate) struct Policy {
    pub(crate) ttl: Ttl,
    /// The largest part of a TTL that is cut off at random, from 0 to 1.
    pub(crate) jitter: f64,
    pub(crate) error_ttl: u64,
    pub(crate) stale_while_revalidate: u64,
    /// How long past its TTL an entry may still answer, by the longest of the `stale_*` options.
    pub(crate) grace: u64,
    pub(crate) idle: u64,
    pub(crate) stale_if_slow: Option<Duration>,
    pub(crate) max_wait: Duration,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            ttl: Ttl::new(TtlSource::Default, DEFAULT_TTL),
            jitter: 0.0,
            error_ttl: 0,
            stale_while_revalidate: 0,
            grace: 0,
            idle: 0,
            stale_if_slow: None,
            max_wait: DEFAULT_MAX_WAIT,
        }
    }
}

impl Policy {
    /// When a result expires that was loaded at `now` and lives for `ttl_nanos`.
    #[inline]
    pub(crate) fn expiry(&self, now: Moment, ttl_nanos: u64) -> Moment {
        if self.jitter == 0.0 || ttl_nanos > nanos(LONGEST_TTL) {
            return now.plus(ttl_nanos);
        }
        let cut = ttl_nanos as f64 * self.jitter * fastrand::f64();
        now.plus(ttl_nanos.saturating_sub(cut as u64))
    }

    /// Whether an entry may need the second deadline of its lifetime: to be held, or to slide.
    pub(crate) fn needs_second_deadline(&self) -> bool {
        (self.error_ttl > 0 && self.grace > 0) || self.idle > 0
    }

    /// When a background job counts as hung. A `max_wait` of zero means that callers do not wait,
    /// and says nothing of jobs.
    pub(crate) fn overdue_after(&self) -> Duration {
        if self.max_wait.is_zero() { DEFAULT_MAX_WAIT } else { self.max_wait }
    }
}

/// Where a TTL comes from. Of two, the one that is listed first wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TtlSource {
    Value,
    BuilderForMethod,
    Method,
    Builder,
    Block,
    Default,
}

#[derive(Clone, Copy)]
pub(crate) struct Ttl {
    pub(crate) source: TtlSource,
    pub(crate) nanos: u64,
}

impl Ttl {
    pub(crate) fn new(source: TtlSource, ttl: Duration) -> Self {
        Self { source, nanos: nanos(ttl) }
    }
}
