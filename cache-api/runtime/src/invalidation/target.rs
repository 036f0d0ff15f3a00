//! What is invalidated. A write, a `Cache`, a scope and another process all say it with a
//! [`Target`].

use crate::entry::EntryRef;
use crate::key::Key;
use crate::method::Method;

/// Some of the entries of one group of proxies.
#[derive(Clone)]
pub(crate) enum Target {
    All,
    Method(&'static Method),
    Tag(String),
    /// The entry of one call. `call` is a blank entry with the call's key, and `stored` is `None`
    /// unless the method's results go to a store.
    Call {
        call: EntryRef,
        stored: Option<StoredEntry>,
    },
    /// The entry with this key in a store. A message from another process names an entry in this
    /// way, because it carries no arguments.
    StoredKey(Key),
}

/// Where the entry of one call is in a store.
#[derive(Clone)]
pub(crate) struct StoredEntry {
    pub(crate) key: Key,
    /// The key of the token that this entry alone depends on.
    pub(crate) token: Key,
}

impl Target {
    /// The method whose entries are meant, if they are known to be of one method.
    pub(crate) fn method(&self) -> Option<&'static Method> {
        match self {
            Self::All | Self::Tag(_) | Self::StoredKey(_) => None,
            Self::Method(method) => Some(method),
            Self::Call { call, .. } => Some(call.site.method),
        }
    }

    pub(crate) fn tag(&self) -> Option<&str> {
        match self {
            Self::Tag(tag) => Some(tag),
            _ => None,
        }
    }

    /// Whether this names the entry of `other`, a call with `tags` in any namespace of the group.
    pub(crate) fn covers(&self, other: &EntryRef, tags: &[String]) -> bool {
        match self {
            Self::All => true,
            Self::Method(method) => std::ptr::eq(*method, other.site.method),
            Self::Tag(tag) => tags.contains(tag),
            Self::Call { call, .. } => {
                call.site.id.method() == other.site.id.method()
                    && call.call_hash() == other.call_hash()
                    && (other.has_map_order() || call.has_key_of(other))
            }
            // A load for a store is guarded by the store's tokens instead.
            Self::StoredKey(_) => false,
        }
    }
}
