//! Forwards a method whose result borrows, though its spelling shows no lifetime, as with `Chars`.
//!
//! Generated code writes the return type `R` as `fn(&()) -> R`. If `R` leaves out a lifetime,
//! elision ties it to that of the `&()`, and the function's output is no longer one type for all
//! lifetimes. The traits here test for that.

use super::intent::{ByDefault, Never};
use super::levels::probe;
use super::return_type::{Returns, returns};

/// The output of a `fn(&'a ()) -> R`.
pub trait Gives<'a> {
    type Type;
}

impl<'a, F: FnOnce(&'a ()) -> R, R> Gives<'a> for F {
    type Type = R;
}

/// The return type with `'static` for any lifetime that it leaves out, for a place that allows no
/// elision.
pub type Unelided<F> = <F as Gives<'static>>::Type;

/// A `Result`. Unlike [`Fallible`](super::shared_errors::Fallible), it does not hold for a
/// reference to one, which is cached whole.
pub trait IsResult {
    type Ok;
}

impl<T, E> IsResult for Result<T, E> {
    type Ok = T;
}

/// A `fn(&()) -> R` whose `R` borrows nothing.
pub trait Owns {}

impl<F: FnOnce(&()) -> R, R> Owns for F {}

/// A `fn(&()) -> Result<T, E>` whose `T` borrows nothing. `E` may, since an `Err` is not cached.
pub trait OwnsOk {}

impl<F: for<'a> Gives<'a, Type: IsResult<Ok = T>>, T> OwnsOk for F {}

probe! {
    /// Starts the probe for the return type `R`, with the intent `Never` if the cached part
    /// borrows.
    IfOwned: 0 => 1, 1 => 2
}

#[inline(always)]
pub fn if_owned<F>() -> IfOwned<F, (), 0> {
    IfOwned::NEW
}

impl<F: Owns> IfOwned<F, (), 0> {
    #[inline(always)]
    pub fn returns<R, Intent>(&self, intent: Intent) -> Returns<R, Intent, 0> {
        returns(intent)
    }
}

impl<F: OwnsOk> IfOwned<F, (), 1> {
    #[inline(always)]
    pub fn returns<R, Intent>(&self, intent: Intent) -> Returns<R, Intent, 0> {
        returns(intent)
    }
}

impl<F> IfOwned<F, (), 2> {
    pub fn returns<R: MayBorrow<Intent>, Intent>(&self, _: Intent) -> Returns<R, Never, 0> {
        returns(Never)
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
