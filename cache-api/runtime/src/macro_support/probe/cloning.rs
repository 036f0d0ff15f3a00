//! Finds out whether a cached value may be cloned while a lock of the table is held.

use std::ops::Deref;
use std::sync::Arc;

use super::levels::probe;
use super::result_kinds::Of;
use crate::call::Shape;

/// Whether cloning a value runs none of the user's code, which might call the cache again.
pub struct IsFree<const IS: bool>;

probe! {
    Cloning: 0 => 1, 1 => 2
}

/// A shape derefs to the probe for its value, so generated code asks by `shape.cloning()`.
impl<Kind> Deref for Of<Kind>
where
    Self: Shape,
{
    type Target = Cloning<<Self as Shape>::Value, (), 0>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &Cloning::NEW
    }
}

impl<V: Copy> Cloning<V, (), 0> {
    #[inline(always)]
    pub fn cloning(&self) -> IsFree<true> {
        IsFree
    }
}

impl<T: ?Sized> Cloning<Arc<T>, (), 1> {
    #[inline(always)]
    pub fn cloning(&self) -> IsFree<true> {
        IsFree
    }
}

impl<V> Cloning<V, (), 2> {
    #[inline(always)]
    pub fn cloning(&self) -> IsFree<false> {
        IsFree
    }
}
