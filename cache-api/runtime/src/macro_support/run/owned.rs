//! The typed shell around a load that owns all it needs, and so may outlive its call.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};

use super::miss::{Judged, Miss};
use crate::call::Shape;
use crate::call::{Executor, Step};
use crate::entry::OwnedKey;
use crate::key::part::Part;
use crate::load::{Handoff, Output};
use crate::sys::mode::{Mode, complete};

/// A sync method's load is a future too, so that it can go back to its caller unrun.
pub trait OwnedLoad<S: Shape>: Future<Output = Judged<S>> + Send + 'static {}

impl<S: Shape, F: Future<Output = Judged<S>> + Send + 'static> OwnedLoad<S> for F {}

impl<K: OwnedKey, S: Shape + 'static> Miss<'_, K, S> {
    pub fn run_or_refresh(&mut self, load: Pin<Box<impl OwnedLoad<S>>>) -> S::Output {
        complete(self.or_refresh(Mode::Sync, load))
    }

    pub fn run_or_refresh_async(
        &mut self,
        load: Pin<Box<impl OwnedLoad<S>>>,
    ) -> impl Future<Output = S::Output> {
        Box::pin(self.or_refresh(Mode::Async, load))
    }

    /// For `detach` and `stale_if_slow`, whose output crosses threads.
    pub fn run_away(&mut self, load: Pin<Box<impl OwnedLoad<S>>>) -> S::Output
    where
        S::Output: Send,
    {
        complete(self.away(Mode::Sync, load))
    }

    pub fn run_away_async(
        &mut self,
        load: Pin<Box<impl OwnedLoad<S>>>,
    ) -> impl Future<Output = S::Output>
    where
        S::Output: Send,
    {
        Box::pin(self.away(Mode::Async, load))
    }

    async fn or_refresh(&mut self, mode: Mode, load: Pin<Box<impl OwnedLoad<S>>>) -> S::Output {
        let step = self.begin(mode).await;
        let executor = self.0.executor(mode, step);
        self.stay_or_refresh(mode, step, executor, load).await
    }

    async fn away(&mut self, mode: Mode, load: Pin<Box<impl OwnedLoad<S>>>) -> S::Output
    where
        S::Output: Send,
    {
        let step = self.begin(mode).await;
        let executor = match self.0.executor(mode, step) {
            Some(executor) if step == Step::Load => executor,
            executor => return self.stay_or_refresh(mode, step, executor, load).await,
        };
        let (handoff, mut away) = (self.0.handoff(), Miss::<K, S>::new(self.0.split()));
        away.0.leash();
        let job = Box::pin(async move {
            // Taken out of the future, so that the call is counted before its output is seen.
            let mut away = away;
            Box::new(away.load(mode, load).await) as Output
        });
        match self.0.attend(mode, executor, &handoff, job).await {
            Some(output) => *output.downcast().expect("the job above made it"),
            None => self.answer(),
        }
    }

    async fn stay_or_refresh(
        &mut self,
        mode: Mode,
        mut step: Step,
        executor: Option<Executor>,
        load: Pin<Box<impl OwnedLoad<S>>>,
    ) -> S::Output {
        if let Some(executor) = executor {
            let (handoff, mut refresh) =
                (self.0.handoff(), Miss::<K, S>::new(self.0.split_refresh()));
            let job = Box::pin(async move {
                if refresh.0.begin_refresh(mode).await {
                    refresh.0.leash();
                    refresh.load(mode, load).await;
                }
                Box::new(()) as Output
            });
            self.0.launch(executor, &handoff, job);
            return self.answer();
        }
        if step == Step::Refresh {
            step = Box::pin(self.0.refresh_in_place()).await;
        }
        if step == Step::Answered { self.answer() } else { self.load(mode, load).await }
    }

    pub fn origin(&mut self) -> Origin {
        Origin { handoff: self.0.handoff(), values: Arc::clone(self.0.computed()) }
    }

    /// Notes the parts of `key` and `depends_on` that are computed, for [`Origin::check`].
    pub fn remember(&mut self, parts: &impl Part) {
        if let Ok(owned) = parts.own() {
            let _first = self.0.computed().set(Box::new(owned));
        }
    }
}

/// What `key` and `depends_on` gave the caller. They may read a thread-local or a task-local.
pub struct Origin {
    handoff: Arc<Handoff>,
    values: Arc<OnceLock<Box<dyn Any + Send + Sync>>>,
}

impl Origin {
    pub fn matches<P: Part>(&self, parts: &P) -> bool {
        let owned = self.values.get().and_then(|owned| owned.downcast_ref());
        owned.is_some_and(|owned| parts.matches(owned))
    }

    /// Away from its caller, the load goes no further unless `is_same`.
    pub fn check(&self, is_same: impl FnOnce() -> bool) -> Checked {
        // A task-local panics outside its scope.
        let refuses =
            self.handoff.is_away() && !catch_unwind(AssertUnwindSafe(is_same)).unwrap_or(false);
        if refuses {
            self.handoff.refuse();
        }
        Checked { refuses }
    }
}

pub struct Checked {
    refuses: bool,
}

impl Future for Checked {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        if std::mem::take(&mut self.refuses) { Poll::Pending } else { Poll::Ready(()) }
    }
}

/// Stands for an `impl AsRef<T>` argument in an option, where a `&T` would leave `as_ref` ambiguous.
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
