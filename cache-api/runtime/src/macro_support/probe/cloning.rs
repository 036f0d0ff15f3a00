//! Finds out whether a result may be cloned under a lock.

use std::marker::PhantomData;
use std::sync::Arc;

use super::levels::fall_through;
use crate::call::Shape;

/// Finds out whether cloning a `V` runs none of the user's code, and so may be done under a lock.
pub struct Cloning<V: ?Sized, X, const LEVEL: u8>(PhantomData<fn(&V) -> X>);

fall_through!(Cloning: 0 => 1, 1 => 2);

#[inline(always)]
pub fn cloning<S: Shape>(_: S) -> Cloning<S::Value, (), 0> {
    Cloning(PhantomData)
}

pub struct IsFree<const IS: bool>;

impl<V: Copy> Cloning<V, (), 0> {
    #[inline(always)]
    pub fn is_free(&self) -> IsFree<true> {
        IsFree
    }
}

impl<T: ?Sized> Cloning<Arc<T>, (), 1> {
    #[inline(always)]
    pub fn is_free(&self) -> IsFree<true> {
        IsFree
    }
}

impl<V> Cloning<V, (), 2> {
    #[inline(always)]
    pub fn is_free(&self) -> IsFree<false> {
        IsFree
    }
}
