//! The key of a call inside the process.

use std::any::Any;
use std::hash::{BuildHasher, Hasher};
use std::sync::{Arc, Weak};

use super::part::Part;
use crate::method::Method;

/// Hashes arguments with a random seed.
#[derive(Clone)]
pub(crate) struct KeyHasher(foldhash::fast::SeedableRandomState);

impl KeyHasher {
    pub(crate) fn new() -> Self {
        Self(foldhash::fast::SeedableRandomState::random())
    }

    #[inline(always)]
    pub(crate) fn hash(&self, key: &impl Part) -> u64 {
        let mut state = self.0.build_hasher();
        key.hash(&mut state);
        state.finish()
    }
}

/// An owned value that can be compared and copied without knowing its type.
pub(crate) trait Comparable: Any + Send + Sync {
    fn equals(&self, other: &dyn Comparable) -> bool;
    fn to_key(&self, place: Arc<Place>, hash: u64) -> CallKey;
}

impl<T: Clone + Eq + Send + Sync + 'static> Comparable for T {
    fn equals(&self, other: &dyn Comparable) -> bool {
        (other as &dyn Any).downcast_ref() == Some(self)
    }

    fn to_key(&self, place: Arc<Place>, hash: u64) -> CallKey {
        CallKey::new(place, hash, self.clone())
    }
}

/// What all keys of one method of one proxy have in common, so that each holds it in one word.
pub(crate) struct Place {
    /// Unique in the process: it stands for the proxy's type and its name or private identity.
    space: u64,
    method: &'static Method,
    home: Option<Weak<dyn Home>>,
    /// Spreads equal arguments of different methods over an engine's table.
    salt: u64,
}

impl Place {
    pub(crate) fn new(
        space: u64,
        method: &'static Method,
        home: Option<Weak<dyn Home>>,
    ) -> Arc<Self> {
        let salt =
            (space.rotate_left(32) ^ method.index() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        Arc::new(Self { space, method, home, salt })
    }
}

/// The address of a rule.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct RuleId(pub(crate) usize);

/// The cache that an entry belongs to.
pub(crate) trait Home: Send + Sync {
    fn evicted(&self, key: &CallKey, rule: RuleId);
}

#[derive(Clone)]
pub(crate) struct CallKey(Arc<Parts>);

struct Parts<K: ?Sized = dyn Comparable> {
    place: Arc<Place>,
    hash: u64,
    arguments: K,
}

impl CallKey {
    pub(crate) fn new(place: Arc<Place>, hash: u64, arguments: impl Comparable) -> Self {
        Self(Arc::new(Parts { place, hash, arguments }))
    }

    pub(crate) fn space(&self) -> u64 {
        self.0.place.space
    }

    pub(crate) fn method(&self) -> &'static Method {
        self.0.place.method
    }

    pub(crate) fn home(&self) -> Option<Arc<dyn Home>> {
        self.0.place.home.as_ref()?.upgrade()
    }

    #[inline(always)]
    pub(crate) fn arguments(&self) -> &dyn Any {
        &self.0.arguments
    }

    /// The hash of the arguments alone, as the tables of one method use it.
    pub(crate) fn hash(&self) -> u64 {
        self.0.hash
    }

    #[inline]
    pub(super) fn mixed_hash(&self) -> u64 {
        self.0.hash ^ self.0.place.salt
    }

    /// The key of the same call in `space`, to look for it there.
    pub(crate) fn in_space(&self, space: u64) -> Self {
        if space == self.space() {
            return self.clone();
        }
        self.0.arguments.to_key(Place::new(space, self.method(), None), self.hash())
    }

    /// Equality, whatever the space.
    pub(crate) fn is_same_call(&self, other: &Self) -> bool {
        self.hash() == other.hash()
            && std::ptr::eq(self.method(), other.method())
            && self.0.arguments.equals(&other.0.arguments)
    }
}

impl PartialEq for CallKey {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || self.hash() == other.hash()
                && self.space() == other.space()
                && self.is_same_call(other)
    }
}
