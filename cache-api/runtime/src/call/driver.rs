//! Polls a loader's future, so that its waiters can tell a slow load from one that is stuck.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use super::tracking::Tracking;
use crate::entry::EntryRef;
use crate::load::{Running, Seat, Watch};
use crate::sharing::Cache;

/// A loader's place, apart from its call.
pub(super) struct Listing<'a> {
    pub(super) cache: &'a Cache,
    pub(super) entry: &'a EntryRef,
    pub(super) seat: Seat,
}

pub(super) struct Driver<'a, P> {
    /// `None` for a call that runs the method outside any load.
    pub(super) listing: Option<Listing<'a>>,
    pub(super) watch: Option<Arc<Watch>>,
    pub(super) future: P,
}

impl<P: Future + Unpin> Future for Driver<'_, P> {
    type Output = P::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<P::Output> {
        let Self { listing, watch, future } = self.get_mut();
        let future = Pin::new(future);
        let Some(Listing { cache, entry, seat }) = listing else { return future.poll(context) };
        // Each poll is marked, since a task moves between threads.
        let _running = Running::enter(entry.address());
        let _tracking = Tracking::of(entry);
        let is_first = watch.is_none();
        let watch = watch.get_or_insert_with(|| Watch::new(context.waker()));
        let polled = watch.poll(context.waker(), |context| future.poll(context));
        if is_first && polled.is_pending() {
            let load = cache.0.config.table.lock(entry).load(entry);
            load.inspect(|load| load.watch(*seat, Arc::clone(watch)));
        }
        polled
    }
}
