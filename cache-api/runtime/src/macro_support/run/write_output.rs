//! Writes that return a future, and so do part of their work after the call.

#![expect(clippy::extra_unused_type_parameters, reason = "every level takes the same turbofish")]

use std::marker::PhantomData;
use std::pin::Pin;

use super::write::Write;
use crate::api::reach::{InProcess, Stored};
use crate::macro_support::probe::intent::Waived;
use crate::macro_support::probe::levels::fall_through;
use crate::sys::mode::BoxFuture;

/// A probe that finds out whether a write returned a future, which must end before the write
/// invalidates.
///
/// | level | the output is | so the write invalidates |
/// |---|---|---|
/// | 0 | a boxed future, of a proxy that may have a store | when the future ends, and waits for the store |
/// | 1 | any other boxed future | when the future ends |
/// | 2 | a future of another type, which cannot be wrapped | at once, which under `#[invalidates]` is a compile error |
/// | 3 | no future | at once |
pub struct WriteOutput<T: ?Sized, Reach, const LEVEL: u8>(PhantomData<fn(&T) -> Reach>);

fall_through!(WriteOutput: 0 => 1, 1 => 2, 2 => 3);

pub fn returned<Reach, T>(_: &T) -> WriteOutput<T, Reach, 0> {
    WriteOutput(PhantomData)
}

type LocalBoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + 'a>>;

impl<'a, T: Send + 'a> WriteOutput<BoxFuture<'a, T>, Stored, 0> {
    pub fn finish<Need>(&self, write: Write, future: BoxFuture<'a, T>) -> BoxFuture<'a, T> {
        Box::pin(Stored.after(write, future))
    }
}

impl<'a, T: 'a> WriteOutput<LocalBoxFuture<'a, T>, Stored, 0> {
    pub fn finish<Need>(
        &self,
        write: Write,
        future: LocalBoxFuture<'a, T>,
    ) -> LocalBoxFuture<'a, T> {
        Box::pin(Stored.after(write, future))
    }
}

impl<'a, T: 'a, Reach> WriteOutput<BoxFuture<'a, T>, Reach, 1> {
    pub fn finish<Need>(&self, write: Write, future: BoxFuture<'a, T>) -> BoxFuture<'a, T> {
        Box::pin(InProcess.after(write, future))
    }
}

impl<'a, T: 'a, Reach> WriteOutput<LocalBoxFuture<'a, T>, Reach, 1> {
    pub fn finish<Need>(
        &self,
        write: Write,
        future: LocalBoxFuture<'a, T>,
    ) -> LocalBoxFuture<'a, T> {
        Box::pin(InProcess.after(write, future))
    }
}

impl<F: IntoFuture, Reach> WriteOutput<F, Reach, 2> {
    pub fn finish<Need: MayEndLater<F>>(&self, _: Write, future: F) -> F {
        future
    }
}

impl<T, Reach> WriteOutput<T, Reach, 3> {
    pub fn finish<Need>(&self, _: Write, output: T) -> T {
        output
    }
}

#[diagnostic::on_unimplemented(
    message = "`#[invalidates]` cannot wait for a `{F}`, so it would invalidate before the write",
    label = "the write goes on in this future",
    note = "make the method an `async fn`, or return `impl Future` or `Pin<Box<dyn Future>>`"
)]
pub trait MayEndLater<F> {}

#[diagnostic::do_not_recommend]
impl<F> MayEndLater<F> for Waived {}
