//! Polls the future of an async method as a load, so that its waiters can tell a slow load from one
//! that nobody polls.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;

use super::options::track::stack;
use crate::entry::EntryRef;
use crate::load::{ParticipantId, PollMonitor, RunningLoad};
use crate::table::Table;

/// Drives `future` as the `loader` of one entry.
pub(super) fn drive_load<F: Future + Unpin>(
    table: &Table,
    entry: &EntryRef,
    loader: ParticipantId,
    future: F,
) -> impl Future<Output = F::Output> {
    let enter = move || (RunningLoad::enter(entry.address()), stack::enter_load(entry));
    let on_suspend = move |monitor: &Arc<PollMonitor>| {
        if let Some(load) = table.share_load(entry) {
            load.monitor(loader, Arc::clone(monitor));
        }
    };
    drive(future, enter, on_suspend)
}

/// A task moves between threads, so `enter` marks the thread anew for each poll, until its result
/// is dropped. `on_suspend` is called once, if the first poll does not finish the future.
pub(super) fn drive<F: Future + Unpin, Marks>(
    mut future: F,
    enter: impl Fn() -> Marks,
    mut on_suspend: impl FnMut(&Arc<PollMonitor>),
) -> impl Future<Output = F::Output> {
    let mut monitor = None;
    poll_fn(move |context| {
        let _marks = enter();
        let is_first = monitor.is_none();
        let monitor = monitor.get_or_insert_with(|| PollMonitor::new(context.waker()));
        let polled = monitor.poll(context.waker(), |context| Pin::new(&mut future).poll(context));
        if is_first && polled.is_pending() {
            on_suspend(monitor);
        }
        polled
    })
}
