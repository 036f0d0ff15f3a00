//! What can end an entry besides its TTL and its method's sequence number. Most have none of it.

use std::any::Any;
use std::num::NonZeroU64;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use super::tag::Tag;
use crate::sys::clock::Moment;
use crate::sys::id::unique_id;

/// An owned value that can be compared without knowing its type.
pub(crate) trait Comparable: Any + Send + Sync {
    fn equals(&self, other: &dyn Comparable) -> bool;
}

impl<T: Eq + Send + Sync + 'static> Comparable for T {
    fn equals(&self, other: &dyn Comparable) -> bool {
        (other as &dyn Any).downcast_ref() == Some(self)
    }
}

/// The value of `depends_on`.
pub(crate) type Witness = Option<Arc<dyn Comparable>>;

pub(crate) fn is_same_witness(ours: &Witness, theirs: &Witness) -> bool {
    match (ours, theirs) {
        (Some(ours), Some(theirs)) => ours.equals(&**theirs),
        (ours, theirs) => ours.is_none() && theirs.is_none(),
    }
}

/// Puts reloads in the order in which they began. A later one is greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ReloadNumber(NonZeroU64);

impl ReloadNumber {
    /// Later than any reload.
    pub(crate) const LAST: Self = Self(NonZeroU64::MAX);

    pub(crate) fn next() -> Self {
        Self(NonZeroU64::MIN.saturating_add(unique_id()))
    }
}

/// Taken before the load begins.
pub(crate) struct Conditions {
    pub(super) tags: Box<[Arc<Tag>]>,
    pub(super) witness: Witness,
    pub(super) reload: Option<ReloadNumber>,
    /// [`Lifetime::limit`].
    limit: AtomicU64,
    /// For a derived proxy's entry: the store's tokens as they stood before the load.
    pub(super) proof: OnceLock<Box<[u8]>>,
}

impl Conditions {
    pub(crate) fn new(
        tags: Box<[Arc<Tag>]>,
        witness: Witness,
        reload: Option<ReloadNumber>,
    ) -> Box<Self> {
        Box::new(Self { tags, witness, reload, limit: AtomicU64::new(0), proof: OnceLock::new() })
    }

    pub(super) fn again(&self) -> Box<Self> {
        Self::new(self.tags.clone(), self.witness.clone(), self.reload)
    }

    #[inline]
    pub(super) fn tags_hold(&self) -> bool {
        self.tags.iter().all(|tag| tag.holds())
    }

    #[inline]
    pub(super) fn limit(&self) -> Moment {
        Moment(self.limit.load(Ordering::Relaxed))
    }

    pub(super) fn set_limit(&self, limit: Moment) {
        self.limit.store(limit.0, Ordering::Relaxed);
    }
}

impl Drop for Conditions {
    fn drop(&mut self) {
        self.tags.first().inspect(|flag| flag.cut_if_deep());
    }
}

/// The moments in a value's life.
#[derive(Clone, Copy)]
pub(crate) struct Lifetime {
    /// The end of the TTL, where stale windows begin.
    pub(crate) expires: Moment,
    /// `fresh_until` if it is before `expires`, `held_until` if after. No entry needs both.
    /// Under `idle`, which has no stale window, it is the end of the TTL, and `expires` slides.
    pub(super) limit: Moment,
}

impl Lifetime {
    /// That of a result which goes to the callers who waited for it, and is not stored.
    pub(crate) const NONE: Self = Self { expires: Moment(0), limit: Moment(0) };

    /// A copy of a store's entry must be read again at `copy_deadline`.
    #[inline]
    pub(crate) fn new(expires: Moment, copy_deadline: Moment) -> Self {
        Self { expires, limit: expires.min(copy_deadline) }
    }

    pub(crate) fn sliding(idle_until: Moment, ttl_until: Moment) -> Self {
        Self { expires: idle_until.min(ttl_until), limit: ttl_until }
    }

    /// Lets the expired value answer as stale without a load, because the last load failed.
    pub(crate) fn held(self, until: Moment) -> Self {
        if until > self.expires { Self { limit: until, ..self } } else { self }
    }

    #[inline]
    pub(crate) fn fresh_until(self) -> Moment {
        self.limit.min(self.expires)
    }

    pub(crate) fn held_until(self) -> Moment {
        if self.limit > self.expires { self.limit } else { Moment(0) }
    }
}
