//! The names under which a group finds its tags.

use std::num::NonZeroU64;
use std::sync::Arc;

use crate::sys::id::unique_id;

/// Names are ordered, so that all tags of one call or of neighbouring methods are one range.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TagName {
    /// The user gave this name, in the option `tags` or `tags_from`.
    Given(Arc<str>),
    /// This is the entry's key in a store, by which other processes name it.
    Stored(Arc<str>),
    /// This tag is never invalidated. It shows that `namespace` has an entry with this hash, so
    /// that an invalidation by key need not search every namespace.
    InNamespace {
        method: usize,
        hash: u32,
        namespace: u64,
    },
    /// Keys that differ only in the order of a map have one hash, and may be the same call. They
    /// share this tag, so that an invalidation of one reaches all. A reload has a tag of its own,
    /// so that it can invalidate the earlier ones and not itself.
    AnyOrder {
        method: usize,
        hash: u32,
        reload: Option<ReloadNumber>,
    },
    Signal(Signal),
}

/// A tag that no entry has, and that tracked loads follow in order to hear of an invalidation.
///
/// Sending a signal invalidates the followers that it has at that moment. The signal itself stays
/// valid.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Signal {
    /// The whole method was invalidated.
    Method(usize),
    /// One call was invalidated, in whatever namespace. The id tells apart keys with one hash.
    Call { method: usize, hash: u32, id: u64 },
    /// The entry with this key in a store was invalidated, perhaps by another process.
    Stored(Arc<str>),
    /// Some entry of the method may have been invalidated. This signal is sent after the exact
    /// ones, so that a follower can change over from those without missing an invalidation.
    AnyEntry(usize),
}

/// Puts the calls that have `reload` in the order in which they began. A later one is greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ReloadNumber(NonZeroU64);

impl ReloadNumber {
    /// This number is later than that of any reload.
    pub(crate) const LAST: Self = Self(NonZeroU64::MAX);

    pub(crate) fn next() -> Self {
        Self(NonZeroU64::MIN.saturating_add(unique_id()))
    }
}
