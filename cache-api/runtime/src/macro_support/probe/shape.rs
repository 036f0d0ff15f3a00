//! Tells `()`, `Result` and other return types apart by type, so that aliases work.
//!
//! Generated code calls `shape` on level 0 of this [probe](super::levels).

#![expect(clippy::extra_unused_type_parameters, reason = "every level takes the same turbofish")]

use std::marker::PhantomData;
use std::pin::Pin;

use super::levels::fall_through;
pub(crate) use crate::call::Shape;
use crate::macro_support::key::route::{Required, Waived};

/// `Kind` is one of the types below, [`Shared`](super::errors::Shared) or [`Checked`](super::contents::Checked).
pub struct Of<Kind>(pub(crate) PhantomData<fn() -> Kind>);

impl<Kind> Clone for Of<Kind> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Kind> Copy for Of<Kind> {}

pub struct Whole<R>(PhantomData<R>);
pub struct OkOnly<T, E>(PhantomData<(T, E)>);
pub struct OkAndErr<T, E>(PhantomData<(T, E)>);
/// Also stands in after a compile error, so that no other error follows from it.
pub struct Nothing<R, T, Need>(PhantomData<(R, T, Need)>);

pub trait Keepable: Clone + Send + Sync + 'static {}

impl<T: Clone + Send + Sync + 'static> Keepable for T {}

impl<R: Keepable> Shape for Of<Whole<R>> {
    type Output = R;
    type Value = R;
    type Ok = R;
    type Need = Required;

    fn split(output: R) -> Result<R, R> {
        Ok(output)
    }

    #[inline(always)]
    fn join(value: R) -> R {
        value
    }

    fn ok(output: &R) -> Option<&R> {
        Some(output)
    }
}

impl<T: Keepable, E> Shape for Of<OkOnly<T, E>> {
    type Output = Result<T, E>;
    type Value = T;
    type Ok = T;
    type Need = Required;

    fn split(output: Result<T, E>) -> Result<T, Result<T, E>> {
        output.map_err(Err)
    }

    #[inline(always)]
    fn join(value: T) -> Result<T, E> {
        Ok(value)
    }

    fn ok(output: &Result<T, E>) -> Option<&T> {
        output.as_ref().ok()
    }
}

impl<T: Keepable, E: Keepable> Shape for Of<OkAndErr<T, E>> {
    type Output = Result<T, E>;
    type Value = Result<T, E>;
    type Ok = T;
    type Need = Required;

    fn split(output: Result<T, E>) -> Result<Result<T, E>, Result<T, E>> {
        Ok(output)
    }

    #[inline(always)]
    fn join(value: Result<T, E>) -> Result<T, E> {
        value
    }

    fn ok(output: &Result<T, E>) -> Option<&T> {
        output.as_ref().ok()
    }

    fn is_error(value: &Result<T, E>) -> bool {
        value.is_err()
    }
}

impl<R, T, Need: Default> Shape for Of<Nothing<R, T, Need>> {
    type Output = R;
    type Value = ();
    type Ok = T;
    type Need = Need;
    const IS_FORWARDED: bool = true;

    fn split(output: R) -> Result<(), R> {
        Err(output)
    }

    fn join((): ()) -> R {
        unreachable!("a forwarded method has no cached value")
    }

    fn ok(_: &R) -> Option<&T> {
        None
    }
}

/// The method is cached because its block is.
pub struct ByDefault;
/// The method is named in `include`, or has `#[cached]`.
pub struct Asked;
/// The method has `stale_if_error`.
pub struct AskedStale;
/// The method has `error_ttl`.
pub struct AskedErrors;
/// The method has an effect that a hit would lose. It is forwarded, whatever it returns.
pub struct Never;

pub trait DropsErrors {}
impl DropsErrors for ByDefault {}
impl DropsErrors for Asked {}
impl DropsErrors for AskedStale {}

/// An intent that asks nothing of the error type here.
pub trait KeepsNoClones {}
impl<Intent: DropsErrors> KeepsNoClones for Intent {}

pub struct Returns<R: ?Sized, Intent, const LEVEL: u8>(PhantomData<fn(&R) -> Intent>);

fall_through!(Returns: 0 => 1, 1 => 2, 2 => 3, 3 => 4, 4 => 5);

#[inline(always)]
pub fn returns<R, Intent>(_: Intent) -> Returns<R, Intent, 0> {
    Returns(PhantomData)
}

impl<Intent> Returns<(), Intent, 0> {
    pub fn shape<U: HasValue<Intent>>(&self) -> Of<Nothing<(), (), Waived>> {
        Of(PhantomData)
    }
}

impl<E> Returns<Result<(), E>, ByDefault, 0> {
    pub fn shape<U>(&self) -> Of<Nothing<Result<(), E>, (), Waived>> {
        Of(PhantomData)
    }
}

impl<T, E> Returns<Result<T, E>, Never, 0> {
    pub fn shape<U>(&self) -> Of<Nothing<Result<T, E>, T, Waived>> {
        Of(PhantomData)
    }
}

impl<R> Returns<R, Never, 1> {
    pub fn shape<U>(&self) -> Of<Nothing<R, R, Waived>> {
        Of(PhantomData)
    }
}

impl<T: Keepable, E, Intent: DropsErrors> Returns<Result<T, E>, Intent, 1> {
    #[inline(always)]
    pub fn shape<U>(&self) -> Of<OkOnly<T, E>> {
        Of(PhantomData)
    }
}

impl<T: Keepable, E: Keepable> Returns<Result<T, E>, AskedErrors, 1> {
    #[inline(always)]
    pub fn shape<U>(&self) -> Of<OkAndErr<T, E>> {
        Of(PhantomData)
    }
}

impl<T, E, Intent> Returns<Result<T, E>, Intent, 2> {
    pub fn shape<U>(&self) -> Of<Nothing<Result<T, E>, T, Required>>
    where
        U: CacheableResult<T> + CacheableError<E, Intent>,
    {
        Of(PhantomData)
    }
}

impl<R: Keepable, Intent> Returns<R, Intent, 3> {
    #[inline(always)]
    pub fn shape<U: CanFail<Intent>>(&self) -> Of<Whole<R>> {
        Of(PhantomData)
    }
}

/// Behind an alias, where the macro did not see it.
impl<F: Future + ?Sized> Returns<Pin<Box<F>>, ByDefault, 4> {
    pub fn shape<U>(&self) -> Of<Nothing<Pin<Box<F>>, (), Waived>> {
        Of(PhantomData)
    }
}

impl<R, Intent> Returns<R, Intent, 5> {
    pub fn shape<U: CacheableResult<R>>(&self) -> Of<Nothing<R, R, Required>> {
        Of(PhantomData)
    }
}

#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be cached, because it is not `Clone + Send + Sync + 'static`",
    label = "every hit returns a clone of this",
    note = "derive `Clone` (if it is generic, ask for it in a `where`), return it in an `Arc`, \
            or forward the method with `#[cached(skip)]`",
    note = "`#[cached_proxy(lenient)]` forwards every such method of a block"
)]
pub trait CacheableResult<T> {}

#[diagnostic::do_not_recommend]
impl<U, T: Keepable> CacheableResult<T> for U {}

#[diagnostic::on_unimplemented(
    message = "`error_ttl` cannot cache `{E}`, because it is not `Clone + Send + Sync + 'static`",
    label = "every hit on an error returns a clone of it",
    note = "derive `Clone` for the error, return it in an `Arc`, or say how to copy it with `share_errors = |e| ..`"
)]
pub trait CacheableError<E, Intent> {}

#[diagnostic::do_not_recommend]
impl<U, E, Intent: KeepsNoClones> CacheableError<E, Intent> for U {}
#[diagnostic::do_not_recommend]
impl<U, E: Keepable> CacheableError<E, AskedErrors> for U {}

#[diagnostic::on_unimplemented(
    message = "this method returns `()`, so there is nothing to cache",
    label = "a hit would skip the method's effects",
    note = "remove `#[cached]`, or take the method out of `include`"
)]
pub trait HasValue<Intent> {}

#[diagnostic::do_not_recommend]
impl<U> HasValue<ByDefault> for U {}
#[diagnostic::do_not_recommend]
impl<U> HasValue<Never> for U {}

#[diagnostic::on_unimplemented(
    message = "`error_ttl` and `stale_if_error` need a method that returns `Result`",
    label = "not a `Result`",
    note = "remove the option"
)]
pub trait CanFail<Intent> {}

#[diagnostic::do_not_recommend]
impl<U> CanFail<ByDefault> for U {}
#[diagnostic::do_not_recommend]
impl<U> CanFail<Asked> for U {}

impl<Kind> Of<Kind>
where
    Self: Shape,
{
    #[inline(always)]
    pub fn need(self) -> <Self as Shape>::Need {
        Default::default()
    }

    #[inline(always)]
    pub fn output(self, value: <Self as Shape>::Value) -> <Self as Shape>::Output {
        Self::join(value)
    }

    pub fn value(self, output: &<Self as Shape>::Output) -> Option<&<Self as Shape>::Ok> {
        Self::ok(output)
    }
}
