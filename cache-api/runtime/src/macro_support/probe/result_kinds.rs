//! The [`Shape`]s of plain return types: which part of a result an entry holds.

use std::marker::PhantomData;

use super::intent::Required;
use crate::call::Shape;

/// The shape of one kind of result. `Kind` is one of the types below,
/// [`Shared`](super::shared_errors::Shared) or [`Screened`](super::nested_results::Screened).
pub struct Of<Kind>(pub(super) PhantomData<fn() -> Kind>);

impl<Kind> Clone for Of<Kind> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Kind> Copy for Of<Kind> {}

/// The whole result is cached.
pub struct Whole<R>(PhantomData<R>);
/// Of a `Result`, only the `Ok` value is cached.
pub struct OkOnly<T, E>(PhantomData<(T, E)>);
/// With `error_ttl`, an `Err` is cached too.
pub struct OkAndErr<T, E>(PhantomData<(T, E)>);
/// Nothing is cached: the method is forwarded. This kind also stands in after a compile error, so
/// that no other error follows from the first.
pub struct Nothing<R, T, Need>(PhantomData<(R, T, Need)>);

/// What an entry can hold.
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

/// Generated code calls these as methods, since it cannot name the type of its shape.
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
