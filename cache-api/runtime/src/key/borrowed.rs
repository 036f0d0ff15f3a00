//! Parts of a key for which an entry keeps a clone of the argument.

use std::any::{Any, TypeId, type_name};
use std::borrow::Borrow;
use std::hash::{Hash, Hasher};
use std::path::PathBuf;

use super::part::Part;
use crate::error::EngineError;

/// A type that the cache can keep a copy of, and compare with it.
pub trait Equatable: PartialEq + ToOwned<Owned: Send + Sync> + 'static {}

impl<T: PartialEq + ToOwned<Owned: Send + Sync> + ?Sized + 'static> Equatable for T {}

/// A type that is a key as it would be in a `HashMap`.
pub trait Hashable: Hash + Eq + Equatable {}

impl<T: Hash + Eq + ToOwned<Owned: Send + Sync> + ?Sized + 'static> Hashable for T {}

/// An argument that is hashed and compared as it is.
pub struct Borrowed<'a, T: ?Sized>(pub(crate) &'a T);

/// An entry's copy of a `T`. It compares as `T` does, whatever `T::Owned` implements.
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
    /// The `Eq` of a path takes `a/b/` for `a/b`, and a file system does not. Most paths are keyed
    /// by their bytes, but one behind a type parameter comes here, and must be spelled alike as
    /// well.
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
        let copy = Kept(self.0.to_owned());
        if self.matches(&copy) {
            return Ok(copy);
        }
        Err(EngineError::new(format!(
            "an argument of type `{}` cannot be part of a key: its clone is not equal to it; \
                 say what the key is with `key = ..`",
            type_name::<T>()
        )))
    }
}
