//! A list that does not keep its members alive, and that they leave when dropped.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::{Arc, Weak};

use crate::sys::sync::Mutex;

/// A B-tree, because it gives memory back as it empties.
///
/// A member's `Drop` calls [`WeakMap::remove_if_dropped`], so no member may be dropped under the lock.
pub(crate) struct WeakMap<K, T: ?Sized>(Mutex<BTreeMap<K, Weak<T>>>);

impl<K: Ord, T: ?Sized> WeakMap<K, T> {
    pub(crate) const fn new() -> Self {
        Self(Mutex::new(BTreeMap::new()))
    }

    pub(crate) fn insert(&self, key: K, member: Weak<T>) {
        self.0.lock().insert(key, member);
    }

    /// The live member under `key` that `accept` agrees to, or else a new one in its place.
    pub(crate) fn get_or_insert(
        &self,
        key: K,
        accept: impl FnOnce(&T) -> bool,
        make: impl FnOnce(&K) -> Arc<T>,
    ) -> Arc<T> {
        let found;
        let mut members = self.0.lock();
        found = members.get(&key).and_then(Weak::upgrade);
        if let Some(member) = &found
            && accept(member)
        {
            return Arc::clone(member);
        }
        let member = make(&key);
        members.insert(key, Arc::downgrade(&member));
        member
    }

    pub(crate) fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Arc<T>>
    where
        K: std::borrow::Borrow<Q>,
    {
        self.0.lock().get(key).and_then(Weak::upgrade)
    }

    pub(crate) fn range(&self, range: RangeInclusive<K>) -> Vec<Arc<T>> {
        self.0.lock().range(range).filter_map(|(_, member)| member.upgrade()).collect()
    }

    /// Removes `key`, unless a live member has taken it over.
    pub(crate) fn remove_if_dropped(&self, key: &K) {
        let mut members = self.0.lock();
        if members.get(key).is_some_and(|member| member.strong_count() == 0) {
            members.remove(key);
        }
    }

    /// For a key that no other member can have.
    pub(crate) fn remove(&self, key: &K) {
        self.0.lock().remove(key);
    }

    pub(crate) fn values(&self) -> Vec<Arc<T>> {
        self.0.lock().values().filter_map(Weak::upgrade).collect()
    }
}
