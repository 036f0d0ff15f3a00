//! Tells apart, in a store, arguments that differ but have one encoding.
//!
//! A field with `#[serde(skip)]` is the usual cause. The digest is kept in the entry, and a call
//! whose own digest differs does not accept that entry.

use std::fmt::Debug;
use std::hash::Hash;

use serde_core::Serialize;

use crate::codec;
use crate::macro_support::probe::levels::probe;

/// Appends the digest of an argument.
pub type Digest<T> = fn(&T, &mut Vec<u8>);

probe! {
    /// Picks the best [`Digest`] that the traits of an argument allow.
    PickDigest: 0 => 1, 1 => 2, 2 => 3
}

#[inline(always)]
pub fn pick_digest<T: ?Sized>(_: &T) -> PickDigest<T, (), 0> {
    PickDigest::NEW
}

impl<T: Hash + Serialize + ?Sized> PickDigest<T, (), 0> {
    pub fn digest<const MAY_HOLD_MAP: bool>(&self) -> Digest<T> {
        |value, out| {
            codec::append_hash_digest(value, out);
            if MAY_HOLD_MAP {
                codec::append_lost_order(value, out);
            }
        }
    }
}

impl<T: Serialize + Debug + ?Sized> PickDigest<T, (), 1> {
    pub fn digest<const MAY_HOLD_MAP: bool>(&self) -> Digest<T> {
        codec::append_lost_fields
    }
}

impl<T: Serialize + ?Sized> PickDigest<T, (), 2> {
    pub fn digest<const MAY_HOLD_MAP: bool>(&self) -> Digest<T> {
        codec::append_lost_order
    }
}

impl<T: ?Sized> PickDigest<T, (), 3> {
    pub fn digest<const MAY_HOLD_MAP: bool>(&self) -> Digest<T> {
        |_, _| ()
    }
}
