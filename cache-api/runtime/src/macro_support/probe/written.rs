//! Return types whose spelling may leave out a lifetime, as `Chars` does.
//!
//! Generated code writes the type `R` as `fn(&()) -> R`, which binds a lifetime that `R` leaves out.

#![expect(clippy::extra_unused_type_parameters, reason = "every level takes the same turbofish")]

use std::marker::PhantomData;

use super::levels::fall_through;
use super::shape::{ByDefault, Never};

pub trait Gives<'a> {
    type Type;
}

impl<'a, F: FnOnce(&'a ()) -> R, R> Gives<'a> for F {
    type Type = R;
}

/// The return type, for a place where no lifetime may be left out.
pub type Returned<F> = <F as Gives<'static>>::Type;

/// Unlike [`Fallible`](super::errors::Fallible), not for a reference, which is cached whole.
pub trait IsResult {
    type Ok;
}

impl<T, E> IsResult for Result<T, E> {
    type Ok = T;
}

pub trait Owns {}

impl<F: FnOnce(&()) -> R, R> Owns for F {}

/// Its error may borrow.
pub trait OwnsOk {}

impl<F: for<'a> Gives<'a, Type: IsResult<Ok = T>>, T> OwnsOk for F {}

/// A [probe](super::levels) that forwards a method whose value borrows.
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
