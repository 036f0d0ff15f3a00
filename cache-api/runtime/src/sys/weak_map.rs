//! A map that does not keep its values alive. Each value removes itself when it is dropped.
//!
//! The weak-table crate has only hash tables, with no order or ranges, and a dead value stays in
//! one until a later operation comes across it.

use std::borrow::Borrow;
use std::ops::RangeInclusive;
use std::sync::{Arc, Weak};

use super::sorted_map::SortedMap;
use super::sync::Mutex;

/// Ordered by key, and gives memory back as it empties.
///
/// A value's `Drop` takes this map's lock in order to remove itself. So no method here may drop
/// the last `Arc` of a value while it holds the lock.
pub(crate) struct WeakMap<K, T: ?Sized>(Mutex<SortedMap<K, Weak<T>>>);

impl<K: Ord, T: ?Sized> WeakMap<K, T> {
    pub(crate) const fn new() -> Self {
        Self(Mutex::new(SortedMap::new()))
    }

    pub(crate) fn insert(&self, key: K, value: Weak<T>) {
        self.0.lock().insert(key, value);
    }

    /// The live value under `key` that `accept` agrees to, or else a new one in its place.
    pub(crate) fn get_or_insert(
        &self,
        key: K,
        accept: impl FnOnce(&T) -> bool,
        make: impl FnOnce(&K) -> Arc<T>,
    ) -> Arc<T> {
        // Declared before the guard, so that a value that is refused is dropped after the unlock.
        let found;
        let mut map = self.0.lock();
        found = map.get(&key).and_then(Weak::upgrade);
        if let Some(value) = &found
            && accept(value)
        {
            return Arc::clone(value);
        }
        let value = make(&key);
        map.insert(key, Arc::downgrade(&value));
        value
    }

    pub(crate) fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Arc<T>>
    where
        K: Borrow<Q>,
    {
        self.0.lock().get(key).and_then(Weak::upgrade)
    }

    /// The live values whose keys are in `range`, in the order of their keys.
    pub(crate) fn range(&self, range: RangeInclusive<K>) -> Vec<Arc<T>> {
        let mut live = Vec::new();
        for (key, value) in self.0.lock().iter_from(range.start()) {
            if key > range.end() {
                break;
            }
            if let Some(value) = value.upgrade() {
                live.push(value);
            }
        }
        live
    }

    /// The live values, in the order of their keys.
    pub(crate) fn values(&self) -> Vec<Arc<T>> {
        let mut live = Vec::new();
        for (_, value) in self.0.lock().iter() {
            if let Some(value) = value.upgrade() {
                live.push(value);
            }
        }
        live
    }

    /// Removes `key` for a value that is being dropped, unless a live value has taken the key over.
    pub(crate) fn remove_if_dropped(&self, key: &K) {
        let mut map = self.0.lock();
        if map.get(key).is_some_and(|value| value.strong_count() == 0) {
            map.remove(key);
        }
    }

    /// Removes `key` whatever it holds. It is for a key that no other value can have.
    pub(crate) fn remove(&self, key: &K) {
        self.0.lock().remove(key);
    }
}
