//! What can invalidate an entry besides its method's sequence number. Most entries have none of it.

use std::any::Any;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use crate::sys::clock::Moment;
use crate::tag::{ReloadNumber, Tag};

/// An owned value that can be compared without knowing its type.
trait Comparable: Any + Send + Sync {
    fn equals(&self, other: &dyn Comparable) -> bool;
}

impl<T: Eq + Send + Sync + 'static> Comparable for T {
    fn equals(&self, other: &dyn Comparable) -> bool {
        (other as &dyn Any).downcast_ref() == Some(self)
    }
}

/// What a method's `depends_on` gave for one call. An entry answers only calls with an equal one.
#[derive(Clone)]
pub(crate) struct DependencyValue(Arc<dyn Comparable>);

impl DependencyValue {
    pub(crate) fn new(value: impl Eq + Send + Sync + 'static) -> Self {
        Self(Arc::new(value))
    }

    #[inline]
    pub(super) fn as_any(&self) -> &dyn Any {
        &*self.0
    }
}

impl PartialEq for DependencyValue {
    fn eq(&self, other: &Self) -> bool {
        self.0.equals(&*other.0)
    }
}

/// An entry gets its conditions before its load begins, so that it sees what changes meanwhile.
pub(crate) struct Conditions {
    /// If the entry has a tag of its own, that one comes first.
    pub(super) tags: Box<[Arc<Tag>]>,
    pub(super) dependency: Option<DependencyValue>,
    pub(super) reload: Option<ReloadNumber>,
    /// The second deadline of the entry's lifetime, for which the entry itself has no room.
    limit: AtomicU64,
    /// A derived proxy keeps its entries in the process, with the store's tokens from before the
    /// load.
    pub(super) proof: OnceLock<Box<[u8]>>,
}

impl Conditions {
    pub(crate) fn new(
        tags: Box<[Arc<Tag>]>,
        dependency: Option<DependencyValue>,
        reload: Option<ReloadNumber>,
    ) -> Box<Self> {
        Box::new(Self {
            tags,
            dependency,
            reload,
            limit: AtomicU64::new(0),
            proof: OnceLock::new(),
        })
    }

    /// The same conditions, for an entry that has no value yet.
    pub(super) fn copy(&self) -> Box<Self> {
        Self::new(self.tags.clone(), self.dependency.clone(), self.reload)
    }

    #[inline]
    pub(super) fn tags_are_valid(&self) -> bool {
        self.tags.iter().all(|tag| tag.is_valid())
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
        if let Some(own_tag) = self.tags.first() {
            own_tag.cut_if_deep();
        }
    }
}
