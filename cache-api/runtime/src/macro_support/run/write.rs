//! A write: a method that invalidates however it ends, and that may set entries with `#[updates]`.

use std::future::poll_fn;
use std::panic::Location;
use std::pin::Pin;
use std::sync::Arc;

use crate::api::cache::Cache;
use crate::api::entry::{Entry, Options};
use crate::api::reach::{InProcess, Stored};
use crate::call::options::put::Put;
use crate::call::options::track::stack::{self, TrackingGuard};
use crate::call::options::updates::WriteThrough;
use crate::call::{Report, UncachedCall};
use crate::invalidation::Target;
use crate::method::Method;
use crate::observe::{Describe, Outcome};
use crate::sharing::Invalidation;
use crate::sys::mode::{BoxFuture, Mode, complete};

/// This invalidates when it is dropped, so that a panic or a cancellation invalidates too.
pub struct Write {
    call: UncachedCall,
    targets: Vec<Target>,
    location: &'static Location<'static>,
    /// In [`Mode::Sync`] the drop waits for the store, which is otherwise told in the background.
    mode: Mode,
    updates: Option<Box<WriteThrough>>,
}

pub fn write(
    cache: &Cache,
    index: usize,
    describe: Describe<'_>,
    location: &'static Location<'static>,
) -> Write {
    let report = Report::new(&cache.0.config.reporter, index, describe);
    let call = UncachedCall::new(Arc::clone(&cache.0), report, Outcome::Forwarded);
    Write { call, targets: Vec::new(), location, mode: Mode::Sync, updates: None }
}

impl Write {
    /// A cached method that calls a write has this guard in its load, and its call is counted
    /// already.
    pub fn uncounted(mut self) -> Self {
        self.call.report.clear_outcome();
        self
    }

    pub fn all(&mut self) {
        self.targets.push(Target::All);
    }

    pub fn method(&mut self, method: &'static Method) {
        self.targets.push(Target::Method(method));
    }

    pub fn tag(&mut self, tag: String) {
        self.targets.push(Target::Tag(tag));
    }

    pub fn entry<R, O>(&mut self, entry: &Entry<R, O>) {
        self.targets.extend(entry.target());
    }

    /// Names an entry of `#[updates]`, before the write.
    pub fn expect<R, O: Options<R>>(&mut self, entry: &Entry<R, O>) {
        self.entry(entry);
        self.updates
            .get_or_insert_default()
            .expect(entry.request(None).map(|(request, _)| request));
    }

    /// While the guard lives, the tracked entries of `#[updates]` follow what this thread reads.
    pub fn track(&self) -> Option<TrackingGuard> {
        stack::enter(self.updates.as_ref()?.reads()?)
    }

    /// As [`track`](Self::track), for each poll of the write.
    pub fn track_async<F: Future>(
        &self,
        mut write: Pin<Box<F>>,
    ) -> impl Future<Output = F::Output> + use<F> {
        let reads = self.updates.as_ref().and_then(|updates| updates.reads().cloned());
        poll_fn(move |context| {
            let _tracking = reads.as_ref().and_then(stack::enter);
            write.as_mut().poll(context)
        })
    }

    /// The expression of this value may suspend, so no guard can be held around it to see what it
    /// reads.
    pub fn cannot_track(&mut self, index: usize) {
        self.updates.get_or_insert_default().note_unseen_reads(index);
    }

    /// Gives an entry of `#[updates]` its value, after the write.
    pub fn give(&mut self, index: usize, put: Option<Put>) {
        self.updates.get_or_insert_default().give(index, put);
    }

    pub fn begin(&mut self) {
        complete(self.begin_in(Mode::Sync));
    }

    pub fn begin_async(&mut self) -> BoxFuture<'_, ()> {
        self.mode = Mode::Async;
        Box::pin(self.begin_in(Mode::Async))
    }

    pub fn finish(&mut self) {
        complete(self.finish_in(Mode::Sync));
    }

    pub fn finish_async(&mut self) -> BoxFuture<'_, ()> {
        Box::pin(self.finish_in(Mode::Async))
    }

    async fn begin_in(&mut self, mode: Mode) {
        if let Some(updates) = &mut self.updates {
            updates.begin(mode, &self.call.handle, &mut self.call.report, &self.targets).await;
        }
    }

    async fn finish_in(&mut self, mode: Mode) {
        if let Some(updates) = self.updates.take() {
            updates.finish(mode, &self.call.handle, &mut self.targets, self.location).await;
        }
    }

    fn apply(&mut self) -> Invalidation<'_> {
        Invalidation::apply(&self.call.handle, std::mem::take(&mut self.targets), self.location)
    }
}

impl Drop for Write {
    fn drop(&mut self) {
        if self.targets.is_empty() {
            return;
        }
        let mode = self.mode;
        let mut invalidation = self.apply();
        if mode == Mode::Sync {
            // The method's result is the caller's answer; a failure here is counted and reported.
            let _reported = complete(invalidation.send(Mode::Sync));
        }
    }
}

impl InProcess {
    /// Invalidates when `call` has ended. Nothing is awaited after it, so its output need not be
    /// `Send`. The box keeps `call` from being in the caller's future twice.
    pub fn after<F: Future>(self, mut write: Write, call: F) -> impl Future<Output = F::Output> {
        write.mode = Mode::Async;
        let call = Box::pin(call);
        async move {
            let _write = write;
            call.await
        }
    }
}

impl Stored {
    /// Invalidates when `call` has ended, and waits until the store has been told.
    pub fn after<F: Future>(self, mut write: Write, call: F) -> impl Future<Output = F::Output> {
        write.mode = Mode::Async;
        let call = Box::pin(call);
        async move {
            let output = call.await;
            // The invalidation reports a failure by itself.
            let _ = Box::pin(async { write.apply().send(Mode::Async).await }).await;
            output
        }
    }
}
