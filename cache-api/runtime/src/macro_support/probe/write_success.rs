//! Finds out whether a write with `#[updates]` has succeeded, and what `result` then borrows.

#![expect(clippy::extra_unused_type_parameters, reason = "every level takes the same turbofish")]

use std::any::type_name;

use super::levels::probe;
use super::name_parsing::mentions_result;
use super::nested_results::{Look, Opaque};

probe! {
    /// Borrows the `Ok` value of a `Result`, or the whole of another output. A future is an error.
    Success: 0 => 1, 1 => 2
}

pub fn success<R>(_: &R) -> Success<R, (), 0> {
    Success::NEW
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

/// Whether `value` holds no `Err`. One may hide behind a type parameter, or in an `Option`.
fn is_sound<T>(value: &T) -> bool {
    !mentions_result(type_name::<T>()) || Opaque::flaw(value).is_none()
}

#[diagnostic::on_unimplemented(
    message = "`#[updates]` cannot see when this future ends",
    label = "the write goes on after the method has returned",
    note = "make the method an `async fn`, or use `#[invalidates]`"
)]
pub trait HasEnded<F> {}
