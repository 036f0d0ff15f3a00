//! Parts of a key that come from an argument's `Serialize`.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};

use serde_core::Serialize;

use super::part::Part;
use crate::codec;
use crate::error::EngineError;

/// An argument as bytes.
pub struct Serialized(Result<Vec<u8>, EngineError>);

thread_local! {
    /// Buffers of finished lookups, so that a hit does not allocate.
    static SPARE_BUFFERS: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
}

const LARGEST_SPARE_BUFFER: usize = 16 * 1024;

impl Serialized {
    pub(crate) fn new(encode: impl FnOnce(&mut Vec<u8>) -> Result<(), EngineError>) -> Self {
        let spare = SPARE_BUFFERS.try_with(|spare| spare.borrow_mut().pop());
        let mut bytes = spare.ok().flatten().unwrap_or_default();
        Self(encode(&mut bytes).map(|()| bytes))
    }
}

impl Drop for Serialized {
    fn drop(&mut self) {
        if let Ok(bytes) = &mut self.0
            && bytes.capacity() <= LARGEST_SPARE_BUFFER
        {
            bytes.clear();
            let _ = SPARE_BUFFERS.try_with(|spare| spare.borrow_mut().push(std::mem::take(bytes)));
        }
    }
}

impl Part for Serialized {
    type Owned = Box<[u8]>;

    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.as_ref().ok().hash(state);
    }

    fn matches(&self, owned: &Box<[u8]>) -> bool {
        self.0.as_ref().is_ok_and(|bytes| **bytes == **owned)
    }

    fn own(&self) -> Result<Box<[u8]>, EngineError> {
        self.0.as_deref().map(Box::from).map_err(EngineError::clone)
    }
}

/// Keeps a call from being stored if the method could write to this value. A hit pays nothing.
pub struct ReadOnly<'a, T: ?Sized>(pub(crate) Option<&'a T>);

impl<T: Serialize + ?Sized> Part for ReadOnly<'_, T> {
    type Owned = ();

    #[inline(always)]
    fn hash<H: Hasher>(&self, _: &mut H) {}

    #[inline(always)]
    fn matches(&self, (): &()) -> bool {
        true
    }

    fn own(&self) -> Result<(), EngineError> {
        self.0.map_or(Ok(()), codec::check_read_only)
    }
}

/// The order of the entries in an argument's maps.
///
/// A map such as `IndexMap` keeps an order that its `Eq` ignores, and that the method may depend
/// on. So the order is a part of the key. A hit pays for it only if the argument has such a map.
pub struct MapOrder<'a, T: ?Sized>(pub(crate) &'a T);

impl<T: Serialize + ?Sized> MapOrder<'_, T> {
    fn encoded(&self) -> Serialized {
        Serialized::new(|bytes| codec::encode_in_order(self.0, bytes))
    }
}

impl<T: Serialize + ?Sized> Part for MapOrder<'_, T> {
    type Owned = Option<Box<[u8]>>;

    /// The order is left out of the hash. It may be mere chance, and then an invalidation must
    /// reach the entries of every order, which it finds by the hash that they share.
    #[inline(always)]
    fn hash<H: Hasher>(&self, _: &mut H) {}

    #[inline]
    fn matches(&self, owned: &Self::Owned) -> bool {
        owned.as_ref().is_none_or(|order| self.encoded().matches(order))
    }

    fn own(&self) -> Result<Self::Owned, EngineError> {
        codec::has_map_order(self.0).then(|| self.encoded().own()).transpose()
    }

    fn has_map_order(owned: &Self::Owned) -> bool {
        owned.is_some()
    }
}
