//! Time: the clock a user can replace, and the cheap one that a hit reads.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub(crate) use self::system::{Instant, wall};

#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
mod system {
    pub(crate) use std::time::Instant;
    use std::time::SystemTime;

    pub(crate) fn wall() -> SystemTime {
        SystemTime::now()
    }
}

/// Here the clocks of `std` panic, so JavaScript's are read.
#[cfg(all(target_family = "wasm", target_os = "unknown"))]
mod system {
    pub(crate) use web_time::Instant;
    use web_time::web::SystemTimeExt;

    pub(crate) fn wall() -> std::time::SystemTime {
        web_time::SystemTime::now().to_std()
    }
}

/// A source of time for TTLs. Give one to [`Builder::clock`](crate::Builder::clock).
pub trait Clock: Send + Sync + 'static {
    /// The current time. It should not go backwards.
    fn now(&self) -> SystemTime;
}

impl<C: Clock + ?Sized> Clock for Arc<C> {
    fn now(&self) -> SystemTime {
        C::now(self)
    }
}

/// A clock that moves only when told to, for tests. Clones show the same time.
///
/// ```
/// use cache_api::{Clock, ManualClock};
/// use std::time::Duration;
///
/// let clock = ManualClock::new();
/// let start = clock.now();
/// clock.clone().advance(Duration::from_secs(5));
/// assert_eq!(clock.now(), start + Duration::from_secs(5));
/// ```
#[derive(Clone)]
pub struct ManualClock(Arc<AtomicU64>);

impl ManualClock {
    /// A clock that stands at the present time.
    #[must_use]
    pub fn new() -> Self {
        Self(Arc::new(AtomicU64::new(Moment::of(wall()).0)))
    }

    /// Moves the clock forward. It stops in the year 2554.
    pub fn advance(&self, by: Duration) {
        let later = |now| Some(Moment(now).after(by).0.min(Moment::LAST.0));
        let _ = self.0.fetch_update(Ordering::SeqCst, Ordering::SeqCst, later);
    }
}

impl Default for ManualClock {
    fn default() -> Self {
        Self::new()
    }
}

impl Clock for ManualClock {
    fn now(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_nanos(self.0.load(Ordering::SeqCst))
    }
}

impl fmt::Debug for ManualClock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ManualClock").field(&self.now()).finish()
    }
}

/// Nanoseconds since the Unix epoch. Arithmetic saturates at [`Moment::NEVER`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment(pub(crate) u64);

impl Moment {
    pub(crate) const NEVER: Self = Self(u64::MAX);
    /// The latest time that a clock can show. It is before `NEVER`, so that `NEVER` never comes.
    const LAST: Self = Self(u64::MAX - 1);

    fn of(time: SystemTime) -> Self {
        Self(nanos(time.duration_since(UNIX_EPOCH).unwrap_or_default())).min(Self::LAST)
    }

    #[inline]
    pub(crate) fn after(self, duration: Duration) -> Self {
        self.plus(nanos(duration))
    }

    #[inline]
    pub(crate) fn plus(self, nanos: u64) -> Self {
        Self(self.0.saturating_add(nanos))
    }

    /// This moment on another clock, which shows `to` when this one's shows `from`.
    pub(crate) fn rebased(self, from: Self, to: Self) -> Self {
        match self {
            Self(0) | Self::NEVER => self,
            _ if self >= from => Self(to.0.saturating_add(self.0 - from.0)),
            _ => Self(to.0.saturating_sub(from.0 - self.0)),
        }
    }

    /// How long after `earlier` this is: zero if it is not, `Duration::MAX` if it never comes.
    pub(crate) fn since(self, earlier: Self) -> Duration {
        match self {
            Self::NEVER => Duration::MAX,
            _ => Duration::from_nanos(self.0.saturating_sub(earlier.0)),
        }
    }
}

#[inline]
pub(crate) fn nanos(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX)
}

/// The time as one proxy sees it.
#[derive(Clone)]
pub(crate) enum Timeline {
    /// The monotonic clock, shifted to start out equal to the wall clock.
    System {
        shift: u64,
    },
    Custom(Arc<dyn Clock>),
}

impl Timeline {
    /// Whether the two are one clock, so that their moments can be compared.
    pub(crate) fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::System { .. }, Self::System { .. }) => true,
            (Self::Custom(ours), Self::Custom(theirs)) => Arc::ptr_eq(ours, theirs),
            _ => false,
        }
    }

    pub(crate) fn system() -> Self {
        static SHIFT: LazyLock<u64> =
            LazyLock::new(|| Moment::of(wall()).0.wrapping_sub(monotonic::precise()));
        Self::System { shift: *SHIFT }
    }

    /// The time for deadlines inside the process.
    pub(crate) fn now(&self) -> Moment {
        match self {
            Self::System { shift } => Moment(monotonic::precise().wrapping_add(*shift)),
            Self::Custom(clock) => Moment::of(clock.now()),
        }
    }

    /// The present as [`now`](Self::now) gives it, and on the wall clock, which is the one that
    /// other processes share.
    pub(crate) fn now_and_wall(&self) -> (Moment, Moment) {
        let now = self.now();
        match self {
            Self::System { .. } => (now, Moment::of(wall())),
            Self::Custom(_) => (now, now),
        }
    }

    /// The present, both in real time and on this clock. It reads the system's clock only once.
    #[inline]
    pub(crate) fn time(&self) -> Time {
        let real = monotonic::precise();
        match self {
            Self::System { shift } => Time { real, clock: Moment(real.wrapping_add(*shift)) },
            Self::Custom(_) => Time { real, clock: self.now() },
        }
    }

    /// The time at which this clock showed `earlier`. For a user's clock the real time of that
    /// moment is unknown, so the present stands in for it.
    pub(crate) fn time_at(&self, earlier: Moment) -> Time {
        let real = match self {
            Self::System { shift } => earlier.0.wrapping_sub(*shift),
            Self::Custom(_) => monotonic::precise(),
        };
        Time { real, clock: earlier }
    }

    #[inline(always)]
    pub(crate) fn coarse_now(&self) -> CoarseTime {
        match self {
            Self::System { shift } => CoarseTime {
                earliest: Moment(monotonic::coarse().wrapping_add(*shift)),
                lag: monotonic::COARSE_LAG,
            },
            Self::Custom(_) => CoarseTime { earliest: self.now(), lag: 0 },
        }
    }
}

/// A moment in real time, as nanoseconds since some start, and on a proxy's clock.
#[derive(Clone, Copy)]
pub(crate) struct Time {
    pub(crate) real: u64,
    pub(crate) clock: Moment,
}

impl Time {
    /// The time since `earlier`, in real time or on the proxy's clock, whichever has moved further.
    pub(crate) fn since(self, earlier: Self) -> Duration {
        let real = Duration::from_nanos(self.real.saturating_sub(earlier.real));
        real.max(self.clock.since(earlier.clock))
    }
}

/// A cheap reading of the time. It calls no user's clock, so it may be used under a lock.
#[derive(Clone, Copy)]
pub(crate) struct CoarseTime {
    pub(crate) earliest: Moment,
    /// How many nanoseconds after `earliest` the true time may be.
    lag: u64,
}

impl CoarseTime {
    /// A moment that is no later than now, and earlier by at most `nanos`.
    pub(crate) fn within(self, nanos: u64) -> Moment {
        if self.lag <= nanos { self.earliest } else { Timeline::system().now() }
    }

    /// Whether `deadline` is yet to come. The answer is exact, but the precise clock is read only
    /// when the deadline is near.
    #[inline(always)]
    pub(crate) fn is_before(self, deadline: Moment) -> bool {
        #[cold]
        fn precisely(deadline: Moment) -> bool {
            Timeline::system().now() < deadline
        }
        self.earliest.0 + self.lag < deadline.0 || self.lag != 0 && precisely(deadline)
    }
}

/// A hit reads the kernel's coarse clock, which takes a quarter of the time of `Instant::now`, and
/// which `std` does not offer. rustix is here for this one call. libc has it too and is as fast,
/// but only through `unsafe`.
#[cfg(any(target_os = "linux", target_os = "android"))]
mod monotonic {
    use rustix::time::{ClockId, clock_gettime};

    /// The coarse clock trails by a timer tick, at most 10 ms; the rest allows for missed ticks.
    pub(super) const COARSE_LAG: u64 = 250_000_000;

    #[inline(always)]
    fn read(id: ClockId) -> u64 {
        let time = clock_gettime(id);
        time.tv_sec.cast_unsigned() * 1_000_000_000 + time.tv_nsec as u64
    }

    #[inline]
    pub(super) fn precise() -> u64 {
        read(ClockId::Monotonic)
    }

    #[inline(always)]
    pub(super) fn coarse() -> u64 {
        read(ClockId::MonotonicCoarse)
    }
}

#[cfg(not(any(target_os = "linux", target_os = "android")))]
use portable as monotonic;

/// Elsewhere there is no coarse clock, and a hit reads the precise one.
#[cfg(any(test, not(any(target_os = "linux", target_os = "android"))))]
mod portable {
    use std::sync::LazyLock;

    use super::Instant;

    pub(super) const COARSE_LAG: u64 = 0;

    pub(super) fn precise() -> u64 {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        super::nanos(START.elapsed())
    }

    pub(super) fn coarse() -> u64 {
        precise()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cheap_reading_is_never_behind_the_precise_one() {
        for _ in 0..10_000 {
            assert!(monotonic::precise() <= monotonic::coarse() + monotonic::COARSE_LAG);
            assert!(portable::precise() <= portable::coarse() + portable::COARSE_LAG);
        }
    }

    #[test]
    fn a_deadline_that_just_passed_is_seen_though_the_coarse_clock_trails() {
        let timeline = Timeline::system();
        for _ in 0..10_000 {
            let deadline = timeline.now();
            assert!(!timeline.coarse_now().is_before(deadline));
        }
        assert!(timeline.coarse_now().is_before(timeline.now().after(Duration::from_secs(3600))));
    }

    #[test]
    fn never_does_not_come() {
        let clock = ManualClock::new();
        clock.advance(Duration::MAX);
        assert!(Timeline::Custom(Arc::new(clock)).coarse_now().is_before(Moment::NEVER));
    }
}
