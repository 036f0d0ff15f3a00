//! A [probe](super::probe) for the traits that an argument may or may not have.

use std::fmt::Debug;
use std::hash::Hash;
use std::marker::PhantomData;

use serde_core::Serialize;

use super::paths::Paths;
use super::probe::fall_through;
use super::shape::Never;
use super::writable::Writable;
use crate::codec;
use crate::key::part::Serialized;

pub struct Optional<T: ?Sized, X, const LEVEL: u8>(PhantomData<fn(&T) -> X>);

fall_through!(Optional: 0 => 1, 1 => 2, 2 => 3);

#[inline(always)]
pub fn optional<T: ?Sized>(_: &T) -> Optional<T, (), 0> {
    Optional(PhantomData)
}

/// Appends what tells apart, in a store, arguments that have one encoding.
pub type Digest<T> = fn(&T, &mut Vec<u8>);

impl<T: Hash + ?Sized> Optional<T, (), 0> {
    pub fn digest(&self) -> Digest<T> {
        codec::append_hash_digest
    }
}

impl<T: Serialize + Debug + ?Sized> Optional<T, (), 1> {
    pub fn digest(&self) -> Digest<T> {
        codec::append_lost_fields
    }
}

impl<T: Serialize + ?Sized> Optional<T, (), 2> {
    pub fn digest(&self) -> Digest<T> {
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

impl<T: ?Sized> Optional<T, (), 3> {
    pub fn digest(&self) -> Digest<T> {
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
