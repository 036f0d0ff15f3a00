//! The deadlines of a value.

use crate::sys::clock::Moment;

/// When a value expires, and one further deadline whose meaning the constructors below give.
///
/// No entry needs more than one of those three meanings, so they share a field.
#[derive(Clone, Copy)]
pub(crate) struct Lifetime {
    /// The value is out of date from here on, and any stale window begins.
    pub(crate) expires: Moment,
    pub(super) limit: Moment,
}

impl Lifetime {
    /// A result with this lifetime goes to the callers who waited for it, and is not stored.
    pub(crate) const NONE: Self = Self { expires: Moment(0), limit: Moment(0) };

    /// If the entry is a copy of one in a store, the store must be read again at `copy_deadline`.
    #[inline]
    pub(crate) fn new(expires: Moment, copy_deadline: Moment) -> Self {
        Self { expires, limit: expires.min(copy_deadline) }
    }

    /// Under `idle`, each use moves the expiry later, but never past `ttl_until`.
    pub(crate) fn sliding(idle_until: Moment, ttl_until: Moment) -> Self {
        Self { expires: idle_until.min(ttl_until), limit: ttl_until }
    }

    /// After a failed load, the expired value is *held*: it answers without a load until `until`.
    pub(crate) fn held(self, until: Moment) -> Self {
        if until > self.expires { Self { limit: until, ..self } } else { self }
    }

    #[inline]
    pub(crate) fn fresh_until(self) -> Moment {
        self.limit.min(self.expires)
    }

    /// This is in the past unless the value is [held](Self::held).
    pub(crate) fn held_until(self) -> Moment {
        if self.limit > self.expires { self.limit } else { Moment(0) }
    }
}
