//! The borrowed form of a key, which a lookup hashes and compares without copying.

use std::any::TypeId;
use std::hash::{Hash, Hasher};

use crate::error::EngineError;

/// One argument of a call, or a list of them as nested pairs. A call with none has the key `()`.
pub trait Part {
    /// The copy that an entry keeps.
    type Owned: Clone + Eq + Send + Sync + 'static;

    fn hash<H: Hasher>(&self, state: &mut H);
    fn matches(&self, owned: &Self::Owned) -> bool;
    /// Makes the copy, on a miss. After an error the call runs uncached.
    fn own(&self) -> Result<Self::Owned, EngineError>;

    /// Whether the copy holds a [`MapOrder`](super::serialized::MapOrder), which its hash leaves
    /// out.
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
