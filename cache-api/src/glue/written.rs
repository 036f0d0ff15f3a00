//! What a return type holds, where its spelling may hide an alias or a lifetime.
//!
//! Generated code writes the type `R` as `fn(&()) -> R`, which binds a lifetime that `R` leaves out.

#![expect(clippy::extra_unused_type_parameters, reason = "every level takes the same turbofish")]

use std::marker::PhantomData;

use super::probe::fall_through;
use super::shape::{ByDefault, Never};
use crate::key::part::Hashable;

pub trait Gives<'a> {
    type Type;
}

impl<'a, F: FnOnce(&'a ()) -> R, R> Gives<'a> for F {
    type Type = R;
}

/// The return type, for a place where no lifetime may be left out.
pub type Returned<F> = <F as Gives<'static>>::Type;

pub trait Fallible {
    type Ok;
}

impl<T, E> Fallible for Result<T, E> {
    type Ok = T;
}

pub trait Owns {}

impl<F: FnOnce(&()) -> R, R> Owns for F {}

/// Its error may borrow.
pub trait OwnsOk {}

impl<F: for<'a> Gives<'a, Type: Fallible<Ok = T>>, T> OwnsOk for F {}

/// A [probe](super::probe) that forwards a method whose value borrows.
pub struct IfOwned<F: ?Sized, X, const LEVEL: u8>(PhantomData<fn(&F) -> X>);

fall_through!(IfOwned: 0 => 1, 1 => 2);

#[inline(always)]
pub fn if_owned<F>() -> IfOwned<F, (), 0> {
    IfOwned(PhantomData)
}

impl<F: Owns> IfOwned<F, (), 0> {
    #[inline(always)]
    pub fn intent<U, Intent>(&self, intent: Intent) -> Intent {
        intent
    }
}

impl<F: OwnsOk> IfOwned<F, (), 1> {
    #[inline(always)]
    pub fn intent<U, Intent>(&self, intent: Intent) -> Intent {
        intent
    }
}

impl<F> IfOwned<F, (), 2> {
    pub fn intent<U: MayBorrow<Intent>, Intent>(&self, _: Intent) -> Never {
        Never
    }
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be cached, because it borrows",
    label = "a lifetime is left out here",
    note = "return an owned value, or remove `#[cached]` and take the method out of `include`"
)]
pub trait MayBorrow<Intent> {}

#[diagnostic::do_not_recommend]
impl<U> MayBorrow<ByDefault> for U {}
#[diagnostic::do_not_recommend]
impl<U> MayBorrow<Never> for U {}

/// Facts about a specimen of a return type, which [`__cached_part`](crate::__cached_part) makes.
/// Where an inherent one does not apply, [`Otherwise`] does.
pub struct Facts<F>(PhantomData<F>);

impl<F: Gives<'static, Type: for<'a> Gives<'a, Type = ()>>> Facts<F> {
    pub const IS_UNIT: bool = true;
}

impl<F: Gives<'static, Type: for<'a> Gives<'a, Type: Fallible<Ok = ()>>>> Facts<F> {
    pub const OK_IS_UNIT: bool = true;
}

impl<F: Gives<'static, Type: Owns>> Facts<F> {
    pub const IS_OWNED: bool = true;
}

impl<F: Gives<'static, Type: OwnsOk>> Facts<F> {
    pub const OK_IS_OWNED: bool = true;
}

pub trait Otherwise {
    const IS_UNIT: bool = false;
    const OK_IS_UNIT: bool = false;
    const IS_OWNED: bool = false;
    const OK_IS_OWNED: bool = false;
}

impl<F> Otherwise for Facts<F> {}

const NOTHING: u8 = 0;
const WHOLE: u8 = 1;
const OK: u8 = 2;

pub const fn cached_part(is_unit: bool, ok_is_owned: bool, is_owned: bool) -> u8 {
    match (is_unit, ok_is_owned, is_owned) {
        (true, ..) | (_, false, false) => NOTHING,
        (_, true, _) => OK,
        (_, false, true) => WHOLE,
    }
}

/// A constant: the part of this return type that is cached by default, or zero for none.
///
/// What stands in for a type parameter has `$lifetime`. Under that binder the compiler does not
/// check a struct's bounds, which a user's trait with a standard name could fail.
#[doc(hidden)]
#[macro_export]
macro_rules! __cached_part {
    ($lifetime:lifetime, $output:ty) => {{
        #[allow(unused_imports)]
        use $crate::__private::Otherwise as _;
        type __Facts =
            $crate::__private::Facts<for<$lifetime> fn(&$lifetime()) -> fn(&()) -> $output>;
        let is_unit = __Facts::IS_UNIT || __Facts::OK_IS_UNIT;
        $crate::__private::cached_part(is_unit, __Facts::OK_IS_OWNED, __Facts::IS_OWNED)
    }};
}

/// Names that part, so that a bound can be put on it.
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

/// The same for an `impl Trait`, which a `where` cannot name.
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
