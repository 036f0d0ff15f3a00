//! Finds out whether a write with `#[updates]` has succeeded, and what `result` then borrows.

#![expect(clippy::extra_unused_type_parameters, reason = "every level takes the same turbofish")]

use std::any::type_name;
use std::marker::PhantomData;

use super::contents::{Look, Opaque};
use super::levels::fall_through;

pub struct Success<R: ?Sized, X, const LEVEL: u8>(PhantomData<fn(&R) -> X>);

fall_through!(Success: 0 => 1, 1 => 2);

pub fn success<R>(_: &R) -> Success<R, (), 0> {
    Success(PhantomData)
}

impl<T, E> Success<Result<T, E>, (), 0> {
    pub fn of<'a, U>(&self, output: &'a Result<T, E>) -> Option<&'a T> {
        output.as_ref().ok().filter(|value| is_sound(*value))
    }
}

impl<F: IntoFuture> Success<F, (), 1> {
    pub fn of<'a, U: HasEnded<F>>(&self, _: &'a F) -> Option<&'a F> {
        None
    }
}

impl<R> Success<R, (), 2> {
    pub fn of<'a, U>(&self, output: &'a R) -> Option<&'a R> {
        Some(output).filter(|output| is_sound(*output))
    }
}

/// An `Err` may hide behind a type parameter, or in an `Option`.
fn is_sound<T>(value: &T) -> bool {
    !type_name::<T>().contains("Result<") || Opaque::flaw(value).is_none()
}

#[diagnostic::on_unimplemented(
    message = "`#[updates]` cannot see when this future ends",
    label = "the write goes on after the method has returned",
    note = "make the method an `async fn`, or use `#[invalidates]`"
)]
pub trait HasEnded<F> {}
