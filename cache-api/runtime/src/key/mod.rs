//! What identifies an entry.

pub(crate) mod borrowed;
pub(crate) mod part;
pub(crate) mod serialized;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::entry::{EntryRef, widen_hash};

/// Identifies one entry of an engine. It is cheap to clone, and its text shows no argument.
///
/// In a byte engine, the text is the whole identity: store by `to_string()`. In an
/// [`Object`](crate::Object) engine the text is only a label, so compare keys with `Eq`.
#[derive(Clone)]
pub struct Key(Repr);

#[derive(Clone)]
enum Repr {
    /// An entry that never gets a value, since an engine may keep keys for longer than values.
    Call(EntryRef),
    Text(Arc<String>),
}

impl Key {
    pub(crate) fn from_text(text: impl Into<String>) -> Self {
        Self(Repr::Text(Arc::new(text.into())))
    }

    pub(crate) fn from_call(blank: EntryRef) -> Self {
        Self(Repr::Call(blank))
    }

    /// `None` for the key of a store.
    pub(crate) fn call(&self) -> Option<&EntryRef> {
        match &self.0 {
            Repr::Call(entry) => Some(entry),
            Repr::Text(_) => None,
        }
    }

    /// The text of a store's key, without a copy.
    pub(crate) fn text(&self) -> std::borrow::Cow<'_, str> {
        match &self.0 {
            Repr::Text(text) => text.as_str().into(),
            Repr::Call(_) => self.to_string().into(),
        }
    }
}

impl PartialEq for Key {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Repr::Call(left), Repr::Call(right)) => left.is_same_call(right),
            (Repr::Text(left), Repr::Text(right)) => left == right,
            _ => false,
        }
    }
}

impl Eq for Key {}

impl Hash for Key {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            Repr::Call(key) => state.write_u64(widen_hash(key.hash())),
            Repr::Text(text) => text.hash(state),
        }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Call(key) => {
                let namespace = key.site.id.namespace();
                let method = key.site.method.spec.name;
                write!(f, "{namespace}:{method}:{:016x}", widen_hash(key.hash()))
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
