//! The steps of a batch.

use std::time::Duration;

use crate::key::Key;

/// An operation on a store.
pub(crate) type ByteOperation = Operation<Vec<u8>>;
/// What a store answers to one [`Operation::Get`].
pub(crate) type Reply = Option<Vec<u8>>;

/// One step of [`CacheEngine::batch`](crate::CacheEngine::batch).
///
/// Every `ttl` is more than zero and at most a hundred years. The list is closed, so that an
/// engine that matches on it has handled everything.
#[derive(Clone, Debug)]
pub enum Operation<V> {
    /// Reads a key. Only this step has a reply.
    Get(Key),
    /// Keeps a value, replacing any other.
    Set {
        /// Where to keep it.
        key: Key,
        /// What to keep.
        value: V,
        /// For how long.
        ttl: Duration,
    },
    /// Forgets a key, if it is there.
    Remove(Key),
    /// Keeps a value unless the key has one that has not expired.
    SetIfAbsent {
        /// Where to keep it.
        key: Key,
        /// What to keep.
        value: V,
        /// For how long.
        ttl: Duration,
    },
    /// Makes a key last for at least `ttl` from now. An absent or expired key stays absent.
    Prolong {
        /// The key, whose value does not change.
        key: Key,
        /// The least time that it has left afterwards.
        ttl: Duration,
    },
    /// Makes a key last for exactly `ttl` from now. An absent or expired key stays absent.
    Expire {
        /// The key, whose value does not change.
        key: Key,
        /// The time that it has left afterwards.
        ttl: Duration,
    },
}
