//! Bounds that apply only if a generic method's return type, which may be an alias, turns out to be
//! cached.
//!
//! A `where` clause cannot call a method, so these questions are put as constants and not as
//! probes. The macro's `model/bounds/mod.rs` explains the whole scheme.

use std::fmt;
use std::marker::PhantomData;

use serde_core::{Deserialize, Deserializer, Serialize, Serializer};

use super::hidden_lifetime::{Gives, IsResult, Owns, OwnsOk};
use crate::key::borrowed::Hashable;

/// Stands in for a type parameter, which a constant cannot mention. It has the standard traits that
/// the macro expects a bound to name.
#[derive(Clone, Copy, Debug, Default, Hash, PartialEq, Eq, PartialOrd, Ord)]
pub struct StandIn<'a>(PhantomData<&'a ()>);

impl fmt::Display for StandIn<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("_")
    }
}

impl Serialize for StandIn<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for StandIn<'_> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        PhantomData::deserialize(deserializer).map(Self)
    }
}

/// Facts about a specimen of a return type, which [`__cached_part`](crate::__cached_part) makes.
/// Where the bounds of an inherent constant fail, the compiler takes that of [`Otherwise`].
pub struct Facts<F>(PhantomData<F>);

impl<F: Gives<'static, Type: for<'a> Gives<'a, Type = ()>>> Facts<F> {
    pub const IS_UNIT: bool = true;
}

impl<F: Gives<'static, Type: for<'a> Gives<'a, Type: IsResult<Ok = ()>>>> Facts<F> {
    pub const OK_IS_UNIT: bool = true;
}

impl<F: Gives<'static, Type: Owns>> Facts<F> {
    pub const IS_OWNED: bool = true;
}

impl<F: Gives<'static, Type: OwnsOk>> Facts<F> {
    pub const OK_IS_OWNED: bool = true;
}

impl<F: Gives<'static, Type: Gives<'static, Type: Clone + Send + Sync>>> Facts<F> {
    pub const IS_KEEPABLE: bool = true;
}

impl<F: Gives<'static, Type: Gives<'static, Type: IsResult<Ok: Clone + Send + Sync>>>> Facts<F> {
    pub const OK_IS_KEEPABLE: bool = true;
}

pub trait Otherwise {
    const IS_KEEPABLE: bool = false;
    const OK_IS_KEEPABLE: bool = false;
    const IS_UNIT: bool = false;
    const OK_IS_UNIT: bool = false;
    const IS_OWNED: bool = false;
    const OK_IS_OWNED: bool = false;
}

impl<F> Otherwise for Facts<F> {}

const NOTHING: u8 = 0;
const WHOLE: u8 = 1;
const OK: u8 = 2;

pub const fn cached_part(is_nothing: bool, ok_is_owned: bool, is_owned: bool) -> u8 {
    match (is_nothing, ok_is_owned, is_owned) {
        (true, ..) | (_, false, false) => NOTHING,
        (_, true, _) => OK,
        (_, false, true) => WHOLE,
    }
}

/// A constant: the part of this return type that is cached by default, or zero for none. With
/// `$must_be_keepable`, it is zero too for a part that no bound on its parameters could make
/// `Clone`.
///
/// Each [`StandIn`] in it has `$lifetime`. Under that binder the compiler does not
/// check a struct's bounds, which a stand-in need not meet.
#[doc(hidden)]
#[macro_export]
macro_rules! __cached_part {
    ($lifetime:lifetime, $output:ty, $must_be_keepable:literal) => {{
        use $crate::__private::Otherwise as _;
        type __Facts =
            $crate::__private::Facts<for<$lifetime> fn(&$lifetime()) -> fn(&()) -> $output>;
        let is_unit = __Facts::IS_UNIT || __Facts::OK_IS_UNIT;
        let is_refused = $must_be_keepable && !(__Facts::IS_KEEPABLE || __Facts::OK_IS_KEEPABLE);
        $crate::__private::cached_part(
            is_unit || is_refused,
            __Facts::OK_IS_OWNED,
            __Facts::IS_OWNED,
        )
    }};
}

/// Names the cached part of a return type, so that a bound can be put on it.
pub trait Cached<const PART: u8> {
    type Value;
}

impl<R> Cached<NOTHING> for R {
    type Value = ();
}

impl<R> Cached<WHOLE> for R {
    type Value = R;
}

impl<T, E> Cached<OK> for Result<T, E> {
    type Value = T;
}

/// A bound on `Key` is one on `Self` if the method is cached, and else always holds.
pub trait If<const IS_CACHED: bool> {
    type Key: ?Sized;
}

impl<K: ?Sized> If<true> for K {
    type Key = K;
}

impl<K: ?Sized> If<false> for K {
    type Key = ();
}

/// Like [`If`], for an `impl Trait` argument, which a `where` clause cannot name.
pub trait KeyIf<const IS_CACHED: bool> {
    type Key: Hashable + ?Sized;

    fn __key(&self) -> &Self::Key;
}

impl<K: Hashable + ?Sized> KeyIf<true> for K {
    type Key = K;

    #[inline(always)]
    fn __key(&self) -> &K {
        self
    }
}

impl<K: ?Sized> KeyIf<false> for K {
    type Key = ();

    fn __key(&self) -> &() {
        &()
    }
}

/// Converts an `impl Into<T>` argument if the method is cached, and else leaves it as it is.
pub trait IntoIf<T, const IS_CACHED: bool> {
    type Argument;

    fn __into(self) -> Self::Argument;
}

impl<A: Into<T>, T> IntoIf<T, true> for A {
    type Argument = T;

    #[inline(always)]
    fn __into(self) -> T {
        self.into()
    }
}

impl<A, T> IntoIf<T, false> for A {
    type Argument = A;

    fn __into(self) -> A {
        self
    }
}
