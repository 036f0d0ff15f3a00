//! What an invalidation names.

use crate::entry::Entry;
use crate::method::Method;
use crate::store::{self, Address};

#[derive(Clone)]
pub(crate) enum Target {
    All,
    Method(&'static Method),
    Tag(String),
    Entry(Entry, Option<Address>),
}

impl Target {
    pub(crate) fn in_store(&self) -> Option<store::Target<'_>> {
        match self {
            Self::All => Some(store::Target::Everything),
            Self::Method(method) => Some(store::Target::Method(method)),
            Self::Tag(tag) => Some(store::Target::Tag(tag)),
            Self::Entry(_, address) => address.as_ref().map(store::Target::Entry),
        }
    }

    pub(super) fn method(&self) -> Option<&'static Method> {
        match self {
            Self::All | Self::Tag(_) => None,
            Self::Method(method) => Some(method),
            Self::Entry(key, _) => Some(key.site.method),
        }
    }

    /// `call` may be of any namespace in the group.
    pub(crate) fn covers(&self, call: &Entry, tags: &[String]) -> bool {
        match self {
            Self::All => true,
            Self::Method(method) => std::ptr::eq(*method, call.site.method),
            Self::Tag(tag) => tags.contains(tag),
            Self::Entry(named, _) => {
                named.site.id.method() == call.site.id.method()
                    && named.call_hash() == call.call_hash()
                    && (call.has_map_order() || named.has_key_of(call))
            }
        }
    }
}
