//! Invalidations that the store has not yet confirmed.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};

use super::change::Change;
use crate::key::Key;
use crate::sync::Mutex;

/// Past this many, each invalidation is widened to its whole proxy or tree of scopes.
const CAPACITY: usize = 10_000;
/// The most invalidations in one request.
const PARCEL_SIZE: usize = 256;

#[derive(Default)]
pub(super) struct Outbox {
    /// Lets a read skip the lock.
    occupied: AtomicBool,
    queue: Mutex<Queue>,
}

#[derive(Default)]
struct Queue {
    items: HashMap<Change, Item>,
    /// The number of the latest invalidation.
    latest: u64,
    /// How many items the last widening left, so that the next is not due at once.
    widened: usize,
}

/// All unconfirmed invalidations that make the same change.
struct Item {
    /// The token of a change that includes this one.
    wider: Key,
    oldest: u64,
    newest: u64,
    /// Whether somebody is sending `newest`.
    taken: bool,
}

/// What a sender should do next.
pub(super) enum Work<'a> {
    Send(Parcel<'a>),
    /// Somebody else is sending a change that matters.
    Wait,
    Done,
}

/// Changes being sent. Dropped unconfirmed, they are free for the next sender.
pub(super) struct Parcel<'a> {
    outbox: &'a Outbox,
    changes: Vec<(Change, u64)>,
}

impl Outbox {
    pub(super) fn is_empty(&self) -> bool {
        !self.occupied.load(Ordering::SeqCst)
    }

    pub(super) fn latest(&self) -> u64 {
        self.queue.lock().latest
    }

    pub(super) fn push(&self, change: Change, wider: Key) {
        let mut queue = self.queue.lock();
        queue.latest += 1;
        let newest = queue.latest;
        let oldest = queue.items.get(&change).map_or(newest, |item| item.oldest);
        queue.items.insert(change, Item { wider, oldest, newest, taken: false });
        if queue.items.len() > CAPACITY + 2 * queue.widened {
            queue.widen();
        }
        self.occupied.store(true, Ordering::SeqCst);
    }

    /// Takes changes numbered up to `horizon`. Those that others are sending are not sent twice,
    /// since a late second delete would void a fresh load, unless the caller is `impatient`.
    /// `matters` sees a change's token.
    pub(super) fn take(
        &self,
        horizon: u64,
        impatient: bool,
        matters: impl Fn(&Key) -> bool,
    ) -> Work<'_> {
        let mut queue = self.queue.lock();
        let (mut changes, mut wait) = (Vec::new(), false);
        for (change, item) in queue.items.iter_mut().filter(|(_, item)| item.oldest <= horizon) {
            let awaited = item.taken && matters(&change.token);
            wait |= awaited;
            if !item.taken || awaited && impatient {
                item.taken = true;
                changes.push((change.clone(), item.newest));
                if changes.len() == PARCEL_SIZE {
                    break;
                }
            }
        }
        match (changes.is_empty(), wait) {
            (false, _) => Work::Send(Parcel { outbox: self, changes }),
            (true, true) => Work::Wait,
            (true, false) => Work::Done,
        }
    }
}

impl Queue {
    fn widen(&mut self) {
        // A new number, so that a parcel under way does not confirm what was merged into it.
        self.latest += 1;
        let newest = self.latest;
        let wide = |Item { wider, .. }| {
            (Change::group(&wider), Item { wider, oldest: 0, newest, taken: false })
        };
        self.items = std::mem::take(&mut self.items).into_values().map(wide).collect();
        self.widened = self.items.len();
    }
}

impl Parcel<'_> {
    pub(super) fn changes(&self) -> impl Iterator<Item = &Change> {
        self.changes.iter().map(|(change, _)| change)
    }

    pub(super) fn confirm(mut self) {
        let mut queue = self.outbox.queue.lock();
        for (change, sent) in self.changes.drain(..) {
            match queue.items.get_mut(&change) {
                Some(item) if item.newest > sent => item.oldest = item.oldest.max(sent + 1),
                _ => drop(queue.items.remove(&change)),
            }
        }
        if queue.items.is_empty() {
            queue.items.shrink_to(PARCEL_SIZE);
            queue.widened = 0;
            self.outbox.occupied.store(false, Ordering::SeqCst);
        }
    }
}

impl Drop for Parcel<'_> {
    fn drop(&mut self) {
        for (change, sent) in &self.changes {
            let mut queue = self.outbox.queue.lock();
            if let Some(item) = queue.items.get_mut(change).filter(|item| item.newest == *sent) {
                item.taken = false;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn push(outbox: &Outbox, token: &str) {
        outbox.push(Change::group(&Key::from_text(token)), Key::from_text("all"));
    }

    fn take(outbox: &Outbox, impatient: bool) -> Parcel<'_> {
        match outbox.take(outbox.latest(), impatient, |_| true) {
            Work::Send(parcel) => parcel,
            _ => panic!("there is nothing to send"),
        }
    }

    #[test]
    fn a_change_stays_until_it_is_confirmed() {
        let outbox = Outbox::default();
        push(&outbox, "a");
        drop(take(&outbox, false));
        assert!(!outbox.is_empty());
        take(&outbox, false).confirm();
        assert!(outbox.is_empty());
    }

    #[test]
    fn a_change_under_way_is_awaited_only_by_those_it_concerns() {
        let outbox = Outbox::default();
        push(&outbox, "a");
        let _parked = take(&outbox, false);
        assert!(matches!(outbox.take(1, false, |_| true), Work::Wait));
        assert!(matches!(outbox.take(1, true, |_| false), Work::Done));
        take(&outbox, true).confirm();
        assert!(outbox.is_empty());
    }

    #[test]
    fn an_earlier_send_does_not_confirm_a_repeat() {
        let outbox = Outbox::default();
        push(&outbox, "a");
        let first = take(&outbox, false);
        push(&outbox, "a");
        first.confirm();
        assert!(matches!(outbox.take(1, false, |_| true), Work::Done));
        assert_eq!(take(&outbox, false).changes().count(), 1);
    }

    #[test]
    fn a_full_outbox_widens_and_loses_nothing() {
        let outbox = Outbox::default();
        push(&outbox, "all");
        let early = take(&outbox, false);
        (0..CAPACITY).for_each(|number| push(&outbox, &number.to_string()));
        early.confirm();
        let left: Vec<_> = take(&outbox, false).changes().cloned().collect();
        assert_eq!(left, [Change::group(&Key::from_text("all"))]);
    }
}
