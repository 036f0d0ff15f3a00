//! The borrowed form of a key, which a lookup hashes and compares without copying.

use std::any::{Any, TypeId, type_name};
use std::borrow::Borrow;
use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::path::PathBuf;

use serde_core::Serialize;

use crate::codec;
use crate::error::EngineError;

/// One argument of a call, or a list of them as nested pairs that end in `()`.
pub trait Part {
    type Owned: Clone + Eq + Send + Sync + 'static;

    fn hash<H: Hasher>(&self, state: &mut H);
    fn matches(&self, owned: &Self::Owned) -> bool;
    fn own(&self) -> Result<Self::Owned, EngineError>;

    /// Whether the copy holds a [`MapOrder`], which its hash leaves out.
    #[inline(always)]
    fn has_map_order(_: &Self::Owned) -> bool {
        false
    }
}

impl Part for () {
    type Owned = ();

    #[inline(always)]
    fn hash<H: Hasher>(&self, _: &mut H) {}

    #[inline(always)]
    fn matches(&self, (): &()) -> bool {
        true
    }

    fn own(&self) -> Result<(), EngineError> {
        Ok(())
    }
}

impl<A: Part, B: Part> Part for (A, B) {
    type Owned = (A::Owned, B::Owned);

    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
        self.1.hash(state);
    }

    #[inline(always)]
    fn matches(&self, owned: &Self::Owned) -> bool {
        self.0.matches(&owned.0) && self.1.matches(&owned.1)
    }

    fn own(&self) -> Result<Self::Owned, EngineError> {
        Ok((self.0.own()?, self.1.own()?))
    }

    #[inline(always)]
    fn has_map_order(owned: &Self::Owned) -> bool {
        A::has_map_order(&owned.0) || B::has_map_order(&owned.1)
    }
}

impl<P: Part> Part for Option<P> {
    type Owned = Option<P::Owned>;

    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u8(self.is_some().into());
        if let Some(part) = self {
            part.hash(state);
        }
    }

    #[inline]
    fn matches(&self, owned: &Self::Owned) -> bool {
        match (self, owned) {
            (Some(part), Some(owned)) => part.matches(owned),
            (part, owned) => part.is_none() && owned.is_none(),
        }
    }

    fn own(&self) -> Result<Self::Owned, EngineError> {
        self.as_ref().map(Part::own).transpose()
    }
}

/// A type that the cache can keep a copy of, and compare with it.
pub trait Equatable: PartialEq + ToOwned<Owned: Send + Sync> + 'static {}

impl<T: PartialEq + ToOwned<Owned: Send + Sync> + ?Sized + 'static> Equatable for T {}

/// A type that is a key as it would be in a `HashMap`.
pub trait Hashable: Hash + Eq + Equatable {}

impl<T: Hash + Eq + ToOwned<Owned: Send + Sync> + ?Sized + 'static> Hashable for T {}

pub struct Borrowed<'a, T: ?Sized>(pub(crate) &'a T);

/// Compares as `T` does, whatever `T::Owned` implements.
pub struct Kept<T: ToOwned + ?Sized>(T::Owned);

impl<T: Equatable + ?Sized> Clone for Kept<T> {
    fn clone(&self) -> Self {
        Self(self.0.borrow().to_owned())
    }
}

impl<T: Equatable + ?Sized> PartialEq for Kept<T> {
    fn eq(&self, other: &Self) -> bool {
        other.is(self.0.borrow())
    }
}

impl<T: Equatable + ?Sized> Eq for Kept<T> {}

impl<T: Equatable + ?Sized> Kept<T> {
    /// A path comes here only behind a type parameter. Its `Eq` takes `a/b/` for `a/b`.
    #[inline(always)]
    fn is(&self, value: &T) -> bool {
        let is_path = TypeId::of::<T::Owned>() == TypeId::of::<PathBuf>();
        value == self.0.borrow() && (!is_path || is_spelled_alike(&self.0, &value.to_owned()))
    }
}

fn is_spelled_alike(left: &dyn Any, right: &dyn Any) -> bool {
    let [left, right] =
        [left, right].map(|it| it.downcast_ref::<PathBuf>().map(|it| it.as_os_str()));
    left == right
}

impl<T: Hashable + ?Sized> Part for Borrowed<'_, T> {
    type Owned = Kept<T>;

    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }

    #[inline(always)]
    fn matches(&self, owned: &Kept<T>) -> bool {
        owned.is(self.0)
    }

    fn own(&self) -> Result<Kept<T>, EngineError> {
        Ok(Kept(self.0.to_owned()))
    }
}

/// Goes with an argument's encoding, to tell apart values that serialize alike.
pub struct Compared<'a, T: ?Sized>(&'a T);

impl<'a, T: Equatable + ?Sized> Compared<'a, T> {
    /// `None` for a value that nothing is equal to, as one with a NaN in it.
    pub(crate) fn new(value: &'a T) -> Option<Self> {
        T::eq(value, value).then_some(Self(value))
    }
}

impl<T: Equatable + ?Sized> Part for Compared<'_, T> {
    type Owned = Kept<T>;

    fn hash<H: Hasher>(&self, _: &mut H) {}

    fn matches(&self, owned: &Kept<T>) -> bool {
        owned.is(self.0)
    }

    fn own(&self) -> Result<Kept<T>, EngineError> {
        Some(Kept(self.0.to_owned())).filter(|copy| self.matches(copy)).ok_or_else(|| {
            EngineError::new(format!(
                "an argument of type `{}` cannot be part of a key: its clone is not equal to it; \
                 say what the key is with `key = ..`",
                type_name::<T>()
            ))
        })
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

/// The order of the entries in an argument's maps, where nothing tells whether it counts. Neither
/// `Eq` nor the encoding need show it. A hit pays only if the argument has such a map.
pub struct MapOrder<'a, T: ?Sized>(pub(crate) &'a T);

impl<T: Serialize + ?Sized> MapOrder<'_, T> {
    fn encoded(&self) -> Serialized {
        Serialized::new(|bytes| codec::encode_in_order(self.0, bytes))
    }
}

impl<T: Serialize + ?Sized> Part for MapOrder<'_, T> {
    type Owned = Option<Box<[u8]>>;

    /// The order may be chance after all. An invalidation must then reach the entries of every
    /// order, and it finds them by their one hash.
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

/// A small value that stands for an argument: a float's bits, or a type's identity.
pub struct Copied<T>(pub(crate) T);

impl<T: Copy + Hash + Eq + Send + Sync + 'static> Part for Copied<T> {
    type Owned = T;

    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }

    #[inline(always)]
    fn matches(&self, owned: &T) -> bool {
        self.0 == *owned
    }

    fn own(&self) -> Result<T, EngineError> {
        Ok(self.0)
    }
}

/// A generic argument.
#[inline(always)]
pub fn type_part<T: ?Sized>() -> Copied<TypeId> {
    Copied(typeid::of::<T>())
}

/// The type behind an `impl Trait` argument.
#[inline(always)]
pub fn type_part_of<T: ?Sized>(_: &T) -> Copied<TypeId> {
    type_part::<T>()
}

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
