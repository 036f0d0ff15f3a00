//! A miss whose load owns all that it needs, and so may outlive its call.

use std::pin::Pin;

use super::miss::{Miss, run_uncached};
use crate::call::Shape;
use crate::call::options::background::link::CallerKey;
use crate::call::options::background::run::{self, OwnedLoad};
use crate::entry::OwnedKey;
use crate::key::part::Part;
use crate::sys::mode::{Mode, complete};

impl<K: OwnedKey, S: Shape + 'static> Miss<'_, K, S> {
    /// For `stale_while_revalidate`.
    pub fn run_or_refresh(self, method: Pin<Box<impl OwnedLoad<S>>>) -> S::Output {
        complete(self.or_refresh(Mode::Sync, method))
    }

    pub fn run_or_refresh_async(
        self,
        method: Pin<Box<impl OwnedLoad<S>>>,
    ) -> impl Future<Output = S::Output> {
        Box::pin(self.or_refresh(Mode::Async, method))
    }

    /// For `detach` and `stale_if_slow`, whose output crosses threads.
    pub fn run_as_job(self, method: Pin<Box<impl OwnedLoad<S>>>) -> S::Output
    where
        S::Output: Send,
    {
        complete(self.through_job(Mode::Sync, method))
    }

    pub fn run_as_job_async(
        self,
        method: Pin<Box<impl OwnedLoad<S>>>,
    ) -> impl Future<Output = S::Output>
    where
        S::Output: Send,
    {
        Box::pin(self.through_job(Mode::Async, method))
    }

    async fn or_refresh(self, mode: Mode, method: Pin<Box<impl OwnedLoad<S>>>) -> S::Output {
        match self.pending.into_call() {
            Ok(call) => run::run_or_refresh::<K, S>(call, mode, method).await,
            Err(uncached) => run_uncached::<S>(uncached, method).await,
        }
    }

    async fn through_job(self, mode: Mode, method: Pin<Box<impl OwnedLoad<S>>>) -> S::Output
    where
        S::Output: Send,
    {
        match self.pending.into_call() {
            Ok(call) => run::run_as_job::<K, S>(call, mode, method).await,
            Err(uncached) => run_uncached::<S>(uncached, method).await,
        }
    }

    /// What the load needs in order to check that it has its caller's key.
    pub fn caller_key(&mut self) -> CallerKey {
        match self.pending.make_general() {
            Some(request) => request.caller_key.get_or_insert_default().clone(),
            None => CallerKey::default(),
        }
    }

    /// Notes what the expressions of `key` and `depends_on` have given the caller.
    pub fn remember(&mut self, parts: &impl Part) {
        self.caller_key().remember(parts);
    }
}

/// Stands for an `impl AsRef<T>` argument in an option, where a `&T` would leave `as_ref`
/// ambiguous.
#[derive(Debug)]
pub struct OnlyAsRef<'a, T: ?Sized>(pub &'a T);

impl<T: ?Sized> Clone for OnlyAsRef<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for OnlyAsRef<'_, T> {}

impl<T: ?Sized> AsRef<T> for OnlyAsRef<'_, T> {
    fn as_ref(&self) -> &T {
        self.0
    }
}

/// A function has no builder to take a spawner, so only the caller's tokio runtime can serve.
#[cfg(not(feature = "tokio"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __needs_runtime {
    ($option:ident) => {
        ::core::compile_error!(::core::concat!(
            "`",
            ::core::stringify!($option),
            "` on an async function needs a runtime; turn on cache-api's `tokio` feature"
        ));
    };
}

#[cfg(feature = "tokio")]
#[doc(hidden)]
#[macro_export]
macro_rules! __needs_runtime {
    ($option:ident) => {};
}
