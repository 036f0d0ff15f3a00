//! Invalidations that the store has not yet confirmed.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::key::Key;
use crate::store::format::change::Change;
use crate::store::protocol::local::GLANCE;
use crate::sys::clock::Instant;
use crate::sys::mode::Mode;
use crate::sys::sync::Mutex;

/// Past this many, each invalidation is widened to its whole proxy or tree of scopes.
const CAPACITY: usize = 10_000;
/// The most invalidations in one request.
const PARCEL_SIZE: usize = 256;
/// How long to leave a change to the caller who is sending it. That may be a future which cannot
/// go on until this thread does.
const COURTESY: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(crate) struct Outbox {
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
    /// Its shard refused it. Until it gets through, only those whom it concerns send it.
    stalled: bool,
}

/// One sender's way through the changes that were queued when it began.
pub(crate) struct Round<'a> {
    outbox: &'a Outbox,
    horizon: u64,
    began: Instant,
}

/// What a sender should do next.
enum Work<'a> {
    Send(Parcel<'a>),
    /// Somebody else is sending a change that matters.
    Wait,
    Done,
}

/// Changes being sent. Dropped unconfirmed, they are free for the next sender.
pub(crate) struct Parcel<'a> {
    outbox: &'a Outbox,
    changes: Vec<Sent>,
}

pub(crate) struct Sent {
    pub(crate) change: Change,
    pub(crate) wider: Key,
    number: u64,
}

impl Outbox {
    pub(crate) fn is_empty(&self) -> bool {
        !self.occupied.load(Ordering::SeqCst)
    }

    fn latest(&self) -> u64 {
        self.queue.lock().latest
    }

    pub(crate) fn push(&self, change: Change, wider: Key) {
        let mut queue = self.queue.lock();
        queue.latest += 1;
        let newest = queue.latest;
        let oldest = queue.items.get(&change).map_or(newest, |item| item.oldest);
        queue.items.insert(change, Item { wider, oldest, newest, taken: false, stalled: false });
        if queue.items.len() > CAPACITY + 2 * queue.widened {
            queue.widen();
        }
        self.occupied.store(true, Ordering::SeqCst);
    }

    /// Takes changes numbered up to `horizon`. Those that others are sending are not sent twice,
    /// since a late second delete would void a fresh load, unless the caller is `impatient`.
    /// `matters` sees a change's token.
    fn take(&self, horizon: u64, impatient: bool, matters: impl Fn(&Key) -> bool) -> Work<'_> {
        let mut queue = self.queue.lock();
        let (mut changes, mut wait) = (Vec::new(), false);
        for (change, item) in queue.items.iter_mut().filter(|(_, item)| item.oldest <= horizon) {
            if (item.taken || item.stalled) && !matters(&change.token) {
                continue;
            }
            wait |= item.taken;
            if !item.taken || impatient {
                item.taken = true;
                let (change, wider) = (change.clone(), item.wider.clone());
                changes.push(Sent { change, wider, number: item.newest });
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

impl<'a> Round<'a> {
    pub(crate) fn of(outbox: &'a Outbox) -> Option<Self> {
        (!outbox.is_empty()).then(|| Self {
            outbox,
            horizon: outbox.latest(),
            began: Instant::now(),
        })
    }

    pub(crate) async fn next(
        &self,
        mode: Mode,
        matters: impl Fn(&Key) -> bool,
    ) -> Option<Parcel<'a>> {
        loop {
            match self.outbox.take(self.horizon, self.began.elapsed() > COURTESY, &matters) {
                Work::Done => return None,
                Work::Wait => mode.sleep(GLANCE).await,
                Work::Send(parcel) => return Some(parcel),
            }
        }
    }
}

impl Queue {
    /// `None` if the change has been confirmed or made again since it was sent.
    fn item_of(&mut self, sent: &Sent) -> Option<&mut Item> {
        self.items.get_mut(&sent.change).filter(|item| item.newest == sent.number)
    }

    fn widen(&mut self) {
        // A new number, so that a parcel under way does not confirm what was merged into it.
        self.latest += 1;
        let newest = self.latest;
        let wide = |Item { wider, .. }| {
            (Change::group(&wider), Item { wider, oldest: 0, newest, taken: false, stalled: false })
        };
        self.items = std::mem::take(&mut self.items).into_values().map(wide).collect();
        self.widened = self.items.len();
    }
}

impl Parcel<'_> {
    pub(crate) fn contents(&self) -> &[Sent] {
        &self.changes
    }

    pub(crate) fn changes(&self) -> impl Iterator<Item = &Change> {
        self.changes.iter().map(|sent| &sent.change)
    }

    /// Takes out the changes whose token `failed`, and returns them to the queue.
    pub(crate) fn stall(&mut self, failed: impl Fn(&Key) -> bool) {
        let mut queue = self.outbox.queue.lock();
        for sent in self.changes.extract_if(.., |sent| failed(&sent.change.token)) {
            if let Some(item) = queue.item_of(&sent) {
                (item.taken, item.stalled) = (false, true);
            }
        }
    }

    pub(crate) fn confirm(mut self) {
        let mut queue = self.outbox.queue.lock();
        for Sent { change, number: sent, .. } in self.changes.drain(..) {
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
        for sent in &self.changes {
            if let Some(item) = self.outbox.queue.lock().item_of(sent) {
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
    fn a_stalled_change_is_sent_again_only_by_those_it_concerns_and_without_the_confirmed() {
        let outbox = Outbox::default();
        push(&outbox, "a");
        push(&outbox, "b");
        let mut parcel = take(&outbox, false);
        parcel.stall(|token| token.text() == "a");
        parcel.confirm();
        assert!(matches!(outbox.take(2, true, |_| false), Work::Done));
        let left: Vec<_> = take(&outbox, false).changes().cloned().collect();
        assert_eq!(left, [Change::group(&Key::from_text("a"))]);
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
