//! Methods that return a future and so do part of their work at the call, and part later.

#![expect(clippy::extra_unused_type_parameters, reason = "every level takes the same turbofish")]

use std::marker::PhantomData;
use std::pin::Pin;

use super::finish::output_of;
use super::forward::Write;
use super::request::Step;
use super::run::Call;
use super::terms::Verdict;
use crate::error::EngineError;
use crate::glue::probe::fall_through;
use crate::glue::route::Waived;
use crate::glue::shape::Shape;
use crate::glue::stored::{InProcess, Stored};
use crate::key::part::OwnedKey;
use crate::mode::{BoxFuture, Mode};

/// A call whose future may not borrow the proxy. The method is called at once, so what it read
/// then may have been invalidated by the time the future is polled.
pub struct Detached<K, S> {
    call: Call<K, S>,
    /// The count of invalidations before the method was called.
    seen: u64,
}

const STARTS_TOO_EARLY: &str = "this method starts before a store could be asked, because its \
    future is `'static` or has `use<..>`; make it an `async fn`, or add `#[cached(local)]`";

impl<K: OwnedKey, S: Shape> Call<K, S> {
    pub fn detach(mut self) -> Detached<K, S> {
        if let Some(terms) = self.terms().filter(|terms| terms.encoded.is_some()) {
            terms.problem = Some(EngineError::new(STARTS_TOO_EARLY));
        }
        let question = self.parts.question.as_ref();
        let seen = question.map_or(0, |question| question.cache.0.space.group.invalidations());
        Detached { call: self, seen }
    }
}

impl<K: OwnedKey, S: Shape> Detached<K, S> {
    pub async fn run_async(self, load: impl Future<Output = (S::Output, Verdict)>) -> S::Output {
        let mut request = match self.call.parts.into_request() {
            Ok(request) => request,
            Err(_account) => return load.await.0,
        };
        if let Step::Answer(rule) = request.begin(Mode::Async).await {
            return output_of::<K, S>(&rule);
        }
        if request.handle().space.group.invalidations() != self.seen {
            // A load that does not lead is neither stored nor shared.
            request.loader = None;
        }
        Call::<K, S>::load_async(&mut request, load).await
    }
}

/// Finds out by type whether a write returned a future, which must end before it invalidates.
pub struct Returned<T: ?Sized, Reach, const LEVEL: u8>(PhantomData<fn(&T) -> Reach>);

fall_through!(Returned: 0 => 1, 1 => 2, 2 => 3);

pub fn returned<Reach, T>(_: &T) -> Returned<T, Reach, 0> {
    Returned(PhantomData)
}

type LocalBoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + 'a>>;

impl<'a, T: Send + 'a> Returned<BoxFuture<'a, T>, Stored, 0> {
    pub fn finish<Need>(&self, write: Write, future: BoxFuture<'a, T>) -> BoxFuture<'a, T> {
        Box::pin(Stored.after(write, future))
    }
}

impl<'a, T: 'a> Returned<LocalBoxFuture<'a, T>, Stored, 0> {
    pub fn finish<Need>(
        &self,
        write: Write,
        future: LocalBoxFuture<'a, T>,
    ) -> LocalBoxFuture<'a, T> {
        Box::pin(Stored.after(write, future))
    }
}

impl<'a, T: 'a, Reach> Returned<BoxFuture<'a, T>, Reach, 1> {
    pub fn finish<Need>(&self, write: Write, future: BoxFuture<'a, T>) -> BoxFuture<'a, T> {
        Box::pin(InProcess.after(write, future))
    }
}

impl<'a, T: 'a, Reach> Returned<LocalBoxFuture<'a, T>, Reach, 1> {
    pub fn finish<Need>(
        &self,
        write: Write,
        future: LocalBoxFuture<'a, T>,
    ) -> LocalBoxFuture<'a, T> {
        Box::pin(InProcess.after(write, future))
    }
}

impl<F: IntoFuture, Reach> Returned<F, Reach, 2> {
    pub fn finish<Need: MayEndLater<F>>(&self, _: Write, future: F) -> F {
        future
    }
}

impl<T, Reach> Returned<T, Reach, 3> {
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
