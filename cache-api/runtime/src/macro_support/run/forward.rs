//! Methods that are not cached: they are counted, and writes invalidate on any exit.

use std::future::poll_fn;
use std::panic::Location;
use std::pin::Pin;

use crate::api::entry::{Entry, Options};
use crate::api::reach::{InProcess, Stored};
use crate::call::{Call, Put, Tracking, Updates};
use crate::method::Method;
use crate::observe::{Describe, Outcome};
use crate::sharing::{Cache, Invalidation, Target};
use crate::sys::mode::{BoxFuture, Mode, complete};

/// Counts a forwarded call when dropped.
pub struct Forwarded<'a>(Call<'a>);

#[inline]
pub fn forward<'a>(cache: &'a Cache, index: usize, describe: Describe<'_>) -> Forwarded<'a> {
    Forwarded(Call::uncached(cache, index, Outcome::Forwarded, describe))
}

/// Invalidates when dropped, so that a panic or a cancellation invalidates too.
pub struct Write {
    call: Call<'static>,
    targets: Vec<Target>,
    location: &'static Location<'static>,
    /// Whether the drop may wait for a store.
    mode: Mode,
    updates: Option<Box<Updates>>,
}

pub fn write(
    cache: &Cache,
    index: usize,
    describe: Describe<'_>,
    location: &'static Location<'static>,
) -> Write {
    let call = forward(cache, index, describe).0.take_owned();
    Write { call, targets: Vec::new(), location, mode: Mode::Sync, updates: None }
}

impl Write {
    /// For the load of a cached method, whose call is counted already.
    pub fn uncounted(mut self) -> Self {
        self.call.uncount();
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
        self.updates.get_or_insert_default().expect(entry.call(None).map(|(call, _)| call));
    }

    /// While the guard lives, the tracked entries of `#[updates]` follow what this thread reads.
    pub fn track(&self) -> Option<Tracking> {
        Tracking::enter(self.updates.as_ref()?.reads()?)
    }

    /// The same for each poll of the write.
    pub fn track_async<F: Future>(
        &self,
        mut write: Pin<Box<F>>,
    ) -> impl Future<Output = F::Output> + use<F> {
        let reads = self.updates.as_ref().and_then(|updates| updates.reads().cloned());
        poll_fn(move |context| {
            let _tracking = reads.as_ref().and_then(Tracking::enter);
            write.as_mut().poll(context)
        })
    }

    /// For a value whose expression suspends, so that no guard can be held around it.
    pub fn cannot_track(&mut self, index: usize) {
        self.updates.get_or_insert_default().note_unseen(index);
    }

    /// Gives it its value, after the write.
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
            updates.begin(mode, &mut self.call, &self.targets).await;
        }
    }

    async fn finish_in(&mut self, mode: Mode) {
        if let Some(updates) = self.updates.take() {
            updates.finish(mode, self.call.handle(), &mut self.targets, self.location).await;
        }
    }

    fn apply(&mut self) -> Invalidation<'_> {
        Invalidation::apply(self.call.handle(), std::mem::take(&mut self.targets), self.location)
    }
}

impl Drop for Write {
    fn drop(&mut self) {
        if self.targets.is_empty() {
            return;
        }
        let mode = self.mode;
        let invalidation = self.apply();
        if mode == Mode::Sync {
            // The method's result is the caller's answer; a failure here is counted and reported.
            let _reported = complete(invalidation.send(Mode::Sync));
        }
    }
}

impl InProcess {
    /// Awaits nothing after `call`, so its output need not be `Send`. The box keeps `call` from
    /// being in the caller's future twice.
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
    pub fn after<F: Future>(self, mut write: Write, call: F) -> impl Future<Output = F::Output> {
        write.mode = Mode::Async;
        let call = Box::pin(call);
        async move {
            let output = call.await;
            let _reported = Box::pin(write.apply().send(Mode::Async)).await;
            output
        }
    }
}
