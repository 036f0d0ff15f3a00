//! A [probe](super::levels) for the traits that an argument may or may not have.

use std::fmt::Debug;
use std::hash::Hash;
use std::marker::PhantomData;

use serde_core::Serialize;

use super::levels::fall_through;
use super::shape::Never;
use super::writable::Writable;
use crate::codec;
use crate::key::part::{MapOrder, Serialized};
use crate::macro_support::key::paths::Paths;

pub struct Optional<T: ?Sized, X, const LEVEL: u8>(PhantomData<fn(&T) -> X>);

fall_through!(Optional: 0 => 1, 1 => 2, 2 => 3);

#[inline(always)]
pub fn optional<T: ?Sized>(_: &T) -> Optional<T, (), 0> {
    Optional(PhantomData)
}

/// Appends what tells apart, in a store, arguments that have one encoding.
pub type Digest<T> = fn(&T, &mut Vec<u8>);

impl<T: Hash + Serialize + ?Sized> Optional<T, (), 0> {
    pub fn digest<const MAY_HOLD_MAP: bool>(&self) -> Digest<T> {
        |value, out| {
            codec::append_hash_digest(value, out);
            if MAY_HOLD_MAP {
                codec::append_lost_order(value, out);
            }
        }
    }
}

impl<T: Serialize + Debug + ?Sized> Optional<T, (), 1> {
    pub fn digest<const MAY_HOLD_MAP: bool>(&self) -> Digest<T> {
        codec::append_lost_fields
    }
}

impl<T: Serialize + ?Sized> Optional<T, (), 2> {
    pub fn digest<const MAY_HOLD_MAP: bool>(&self) -> Digest<T> {
        codec::append_lost_order
    }
}

impl<T: Debug + ?Sized> Optional<T, (), 0> {
    pub fn show(&self, value: &T) -> String {
        format!("{value:?}")
    }
}

impl<T: Writable + ?Sized> Optional<T, (), 0> {
    #[inline(always)]
    pub fn intent<Intent>(&self, _: Intent) -> Never {
        Never
    }
}

impl<T: Paths + ?Sized> Optional<T, (), 0> {
    #[inline(always)]
    pub fn spelling(&self, _: &T) {}
}

impl<T: Eq + Hash + Debug + ?Sized> Optional<T, (), 1> {
    /// One more part of the key, for a type that has paths among other things.
    pub fn spelling(&self, value: &T) -> Serialized {
        Serialized::new(|bytes| codec::append_debug(value, bytes))
    }
}

/// A value that is `Copy` only because it borrows.
pub trait Borrows {}

impl<T: ?Sized> Borrows for &T {}
impl<T: ?Sized> Borrows for Option<&T> {}

impl<T: Borrows + Serialize> Optional<T, (), 0> {
    #[inline(always)]
    pub fn map_order<'a>(&self, value: &'a T) -> MapOrder<'a, T> {
        MapOrder(value)
    }
}

/// Such a type is an id or the like, and its misses should not pay for a look inside.
impl<T: Copy + Eq + Hash> Optional<T, (), 1> {
    #[inline(always)]
    pub fn map_order(&self, _: &T) {}
}

impl<T: Serialize + ?Sized> Optional<T, (), 2> {
    /// One more part of the key, for a type that may hold a map.
    #[inline(always)]
    pub fn map_order<'a>(&self, value: &'a T) -> MapOrder<'a, T> {
        MapOrder(value)
    }

    /// The same for a type with a lifetime, which may be `Copy` and hold a map all the same.
    #[inline(always)]
    pub fn borrowed_map_order<'a>(&self, value: &'a T) -> MapOrder<'a, T> {
        MapOrder(value)
    }
}

impl<T: ?Sized> Optional<T, (), 3> {
    #[inline(always)]
    pub fn map_order(&self, _: &T) {}

    #[inline(always)]
    pub fn borrowed_map_order(&self, _: &T) {}

    pub fn digest<const MAY_HOLD_MAP: bool>(&self) -> Digest<T> {
        |_, _| ()
    }

    pub fn show(&self, _: &T) -> String {
        "_".to_owned()
    }

    #[inline(always)]
    pub fn intent<Intent>(&self, intent: Intent) -> Intent {
        intent
    }

    #[inline(always)]
    pub fn spelling(&self, _: &T) {}
}
