//! Adds the order of an argument's maps to its key, for a type that may hold a map.

use std::hash::Hash;

use serde_core::Serialize;

use crate::key::serialized::MapOrder;
use crate::macro_support::probe::levels::probe;

probe! {
    /// Gives a [`MapOrder`] for an argument that can be searched for maps, and `()` for another.
    Maps: 0 => 1, 1 => 2, 2 => 3
}

#[inline(always)]
pub fn maps_in<T: ?Sized>(_: &T) -> Maps<T, (), 0> {
    Maps::NEW
}

/// A value that is `Copy` only because it borrows.
pub trait Borrows {}

impl<T: ?Sized> Borrows for &T {}
impl<T: ?Sized> Borrows for Option<&T> {}

impl<T: Borrows + Serialize> Maps<T, (), 0> {
    #[inline(always)]
    pub fn order<'a>(&self, value: &'a T) -> MapOrder<'a, T> {
        MapOrder(value)
    }
}

/// A type that is `Copy + Eq + Hash` is an id or the like, so a miss does not search it.
impl<T: Copy + Eq + Hash> Maps<T, (), 1> {
    #[inline(always)]
    pub fn order(&self, _: &T) {}
}

impl<T: Serialize + ?Sized> Maps<T, (), 2> {
    #[inline(always)]
    pub fn order<'a>(&self, value: &'a T) -> MapOrder<'a, T> {
        MapOrder(value)
    }

    /// For a type with a lifetime. Level 1 lacks this method, because such a type may be `Copy` and
    /// still borrow a map.
    #[inline(always)]
    pub fn borrowed_order<'a>(&self, value: &'a T) -> MapOrder<'a, T> {
        MapOrder(value)
    }
}

impl<T: ?Sized> Maps<T, (), 3> {
    #[inline(always)]
    pub fn order(&self, _: &T) {}

    #[inline(always)]
    pub fn borrowed_order(&self, _: &T) {}
}
