//! What identifies an entry.

pub(crate) mod part;
#[doc(hidden)]
pub(crate) mod route;

use std::any::Any;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use crate::method::Method;

/// Identifies one entry of an engine. It is cheap to clone, and its text shows no argument.
///
/// In a byte engine, the text is the whole identity: store by `to_string()`. In an
/// [`Object`](crate::Object) engine the text is only a label, so compare keys with `Eq`.
#[derive(Clone)]
pub struct Key(Repr);

#[derive(Clone)]
enum Repr {
    Call(CallKey),
    Text(Arc<str>),
}

impl Key {
    pub(crate) fn from_text(text: impl Into<Arc<str>>) -> Self {
        Self(Repr::Text(text.into()))
    }

    /// The text of a store's key, without a copy.
    pub(crate) fn text(&self) -> std::borrow::Cow<'_, str> {
        match &self.0 {
            Repr::Text(text) => (**text).into(),
            Repr::Call(_) => self.to_string().into(),
        }
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Repr::Call(left), Repr::Call(right)) => left == right,
            (Repr::Text(left), Repr::Text(right)) => left == right,
            _ => false,
        }
    }
}

impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            Repr::Call(key) => state.write_u64(key.mixed_hash()),
            Repr::Text(text) => text.hash(state),
        }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Call(key) => {
                write!(f, "{}:{}:{:016x}", key.space, key.method().spec.name, key.mixed_hash())
            }
            Repr::Text(text) => f.write_str(text),
        }
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Key({self})")
    }
}

/// Hashes arguments with a random seed.
#[derive(Clone)]
pub(crate) struct KeyHasher(foldhash::fast::SeedableRandomState);

impl KeyHasher {
    pub(crate) fn new() -> Self {
        Self(foldhash::fast::SeedableRandomState::random())
    }

    #[inline(always)]
    pub(crate) fn hash(&self, key: &impl part::Part) -> u64 {
        let mut state = self.0.build_hasher();
        key.hash(&mut state);
        state.finish()
    }
}

/// An owned value that can be compared without knowing its type.
pub trait Comparable: Any + Send + Sync {
    fn equals(&self, other: &dyn Comparable) -> bool;
}

impl<T: Eq + Send + Sync + 'static> Comparable for T {
    fn equals(&self, other: &dyn Comparable) -> bool {
        (other as &dyn Any).downcast_ref() == Some(self)
    }
}

/// The owned arguments of one call.
pub(crate) struct Arguments<K: ?Sized = dyn Comparable> {
    pub(crate) method: &'static Method,
    pub(crate) hash: u64,
    pub(crate) values: K,
}

/// The key of a call inside the process.
#[derive(Clone)]
pub(crate) struct CallKey {
    /// Unique in the process: it stands for the proxy's type and its name or private identity.
    pub(crate) space: u64,
    pub(crate) arguments: Arc<Arguments>,
}

impl CallKey {
    pub(crate) fn method(&self) -> &'static Method {
        self.arguments.method
    }

    /// The hash of the arguments alone, as the tables of one method use it.
    pub(crate) fn hash(&self) -> u64 {
        self.arguments.hash
    }

    fn mixed_hash(&self) -> u64 {
        let place = self.space.rotate_left(32) ^ self.method().index() as u64;
        self.hash() ^ place.wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }

    pub(crate) fn to_key(&self) -> Key {
        Key(Repr::Call(self.clone()))
    }
}

impl PartialEq for CallKey {
    fn eq(&self, other: &Self) -> bool {
        self.space == other.space
            && (Arc::ptr_eq(&self.arguments, &other.arguments)
                || self.hash() == other.hash()
                    && std::ptr::eq(self.method(), other.method())
                    && self.arguments.values.equals(&other.arguments.values))
    }
}
