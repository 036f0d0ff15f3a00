//! Invalidations that the store has not yet confirmed.
//!
//! A read or a write of an entry first sends what is queued here for its tokens, so this process
//! never reads an entry that it has invalidated, even if the store was down at the time. The claim
//! of a lease need not, because the write that follows it does, and then finds its tokens gone.
//!
//! Any number of callers may be sending at once. One of them sends each change, because a second
//! delete that arrives late would invalidate an entry that was loaded after the first. Another who
//! depends on the change sends it again only after a grace period.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::key::Key;
use crate::store::format::change::Change;
use crate::sys::clock::Instant;
use crate::sys::mode::Mode;
use crate::sys::sleep::POLL_INTERVAL;
use crate::sys::sync::Mutex;

/// Past this many changes, each is widened to its whole proxy or tree of scopes.
const CAPACITY: usize = 10_000;
/// The most changes in one request.
const BATCH_SIZE: usize = 256;
/// How long a caller waits for a change that another is sending, before it sends the change too.
/// The other may be a future that cannot go on until this thread does.
const GRACE_PERIOD: Duration = Duration::from_millis(100);

/// Says whether the caller depends on the token with this key.
pub(in crate::store) type Matters<'a> = &'a (dyn Fn(&Key) -> bool + Sync);

#[derive(Default)]
pub(in crate::store) struct Outbox {
    /// Whether `backlog` holds anything. It lets a read skip the lock.
    is_occupied: AtomicBool,
    backlog: Mutex<Backlog>,
}

#[derive(Default)]
struct Backlog {
    changes: HashMap<Change, Queued>,
    /// Invalidations are numbered as they are queued. This is the number of the latest.
    latest: u64,
    /// How many changes the last widening left. The limit rises with it, or else a process with
    /// very many proxies would widen on every push.
    left_by_widening: usize,
}

/// All the unconfirmed invalidations that make one change.
struct Queued {
    /// The token of a change that includes this one.
    wider: Key,
    /// The numbers of the first and the last of the invalidations.
    oldest: u64,
    newest: u64,
    /// Whether a caller is sending `newest`.
    is_taken: bool,
    /// Whether the token's shard has refused the change. Until it gets through, only callers who
    /// depend on that token send it, so that one dead shard does not fail every call.
    is_stalled: bool,
}

/// One caller's way through the changes that were queued when it began. It leaves later ones to
/// others, so a steady stream of invalidations cannot hold it up for ever.
pub(in crate::store) struct Flush<'a> {
    outbox: &'a Outbox,
    /// The number of the last invalidation that this caller must see to.
    up_to: u64,
    began: Instant,
}

/// What a caller who flushes should do next.
enum NextMove<'a> {
    Send(ChangeBatch<'a>),
    /// Another caller is sending a change that matters to this one.
    Wait,
    Done,
}

/// Changes that one caller is sending. If it is dropped unconfirmed, the next caller takes them.
pub(in crate::store) struct ChangeBatch<'a> {
    outbox: &'a Outbox,
    taken: Vec<TakenChange>,
}

pub(in crate::store) struct TakenChange {
    pub(in crate::store) change: Change,
    pub(in crate::store) wider: Key,
    /// The newest invalidation that made this change when it was taken.
    number: u64,
}

impl Outbox {
    pub(in crate::store) fn is_empty(&self) -> bool {
        !self.is_occupied.load(Ordering::SeqCst)
    }

    fn latest(&self) -> u64 {
        self.backlog.lock().latest
    }

    /// Queues `change`. If the outbox overflows, the token `wider` is deleted in its place.
    pub(in crate::store) fn push(&self, change: Change, wider: Key) {
        let mut backlog = self.backlog.lock();
        backlog.latest += 1;
        let newest = backlog.latest;
        let oldest = backlog.changes.get(&change).map_or(newest, |queued| queued.oldest);
        backlog.changes.insert(change, Queued::new(wider, oldest, newest));
        if backlog.changes.len() > CAPACITY + 2 * backlog.left_by_widening {
            backlog.widen();
        }
        self.is_occupied.store(true, Ordering::SeqCst);
    }

    /// Begins to send what is queued. `None` if nothing is.
    pub(in crate::store) fn flush(&self) -> Option<Flush<'_>> {
        if self.is_empty() {
            return None;
        }
        Some(Flush { outbox: self, up_to: self.latest(), began: Instant::now() })
    }

    /// Takes a batch of the changes numbered up to `up_to`. A change that another caller is
    /// sending is taken only if it `matters` and that caller `is_overdue`.
    fn take(&self, up_to: u64, is_overdue: bool, matters: Matters<'_>) -> NextMove<'_> {
        let mut backlog = self.backlog.lock();
        let mut taken = Vec::new();
        let mut must_wait = false;
        for (change, queued) in &mut backlog.changes {
            if queued.oldest > up_to {
                continue;
            }
            if (queued.is_taken || queued.is_stalled) && !matters(&change.token) {
                continue;
            }
            if queued.is_taken && !is_overdue {
                must_wait = true;
                continue;
            }
            queued.is_taken = true;
            taken.push(TakenChange {
                change: change.clone(),
                wider: queued.wider.clone(),
                number: queued.newest,
            });
            if taken.len() == BATCH_SIZE {
                break;
            }
        }
        if !taken.is_empty() {
            NextMove::Send(ChangeBatch { outbox: self, taken })
        } else if must_wait {
            NextMove::Wait
        } else {
            NextMove::Done
        }
    }
}

impl Queued {
    fn new(wider: Key, oldest: u64, newest: u64) -> Self {
        Self { wider, oldest, newest, is_taken: false, is_stalled: false }
    }
}

impl Backlog {
    /// `None` if the change has been confirmed or made again since it was taken.
    fn find(&mut self, taken: &TakenChange) -> Option<&mut Queued> {
        self.changes.get_mut(&taken.change).filter(|queued| queued.newest == taken.number)
    }

    /// Replaces every change by its wider one, which many have in common.
    fn widen(&mut self) {
        // A batch that is being sent may hold one of the wider changes. The new number keeps its
        // confirmation from covering the changes that are merged into that one here.
        self.latest += 1;
        for Queued { wider, .. } in std::mem::take(&mut self.changes).into_values() {
            self.changes.insert(Change::shared(&wider), Queued::new(wider, 0, self.latest));
        }
        self.left_by_widening = self.changes.len();
    }
}

impl<'a> Flush<'a> {
    /// The next changes to send. `None` once nothing is left for this caller to send, and no
    /// change that `matters` is still in another caller's hands.
    pub(in crate::store) async fn next_batch(
        &self,
        mode: Mode,
        matters: Matters<'_>,
    ) -> Option<ChangeBatch<'a>> {
        loop {
            let is_overdue = self.began.elapsed() > GRACE_PERIOD;
            match self.outbox.take(self.up_to, is_overdue, matters) {
                NextMove::Send(batch) => return Some(batch),
                NextMove::Wait => mode.sleep(POLL_INTERVAL).await,
                NextMove::Done => return None,
            }
        }
    }
}

impl ChangeBatch<'_> {
    pub(in crate::store) fn contents(&self) -> &[TakenChange] {
        &self.taken
    }

    pub(in crate::store) fn changes(&self) -> impl Iterator<Item = &Change> {
        self.taken.iter().map(|taken| &taken.change)
    }

    /// Takes out the changes whose token `has_failed`, and returns them to the outbox.
    pub(in crate::store) fn stall(&mut self, has_failed: impl Fn(&Key) -> bool) {
        let mut backlog = self.outbox.backlog.lock();
        for taken in self.taken.extract_if(.., |taken| has_failed(&taken.change.token)) {
            if let Some(queued) = backlog.find(&taken) {
                queued.is_taken = false;
                queued.is_stalled = true;
            }
        }
    }

    /// Removes the batch's changes from the outbox, since they have arrived.
    pub(in crate::store) fn confirm(mut self) {
        let mut backlog = self.outbox.backlog.lock();
        for TakenChange { change, number, .. } in self.taken.drain(..) {
            match backlog.changes.get_mut(&change) {
                // The change was made again while it was being sent, so it must be sent again.
                Some(queued) if queued.newest > number => {
                    queued.oldest = queued.oldest.max(number + 1);
                }
                _ => drop(backlog.changes.remove(&change)),
            }
        }
        if backlog.changes.is_empty() {
            backlog.changes.shrink_to(BATCH_SIZE);
            backlog.left_by_widening = 0;
            self.outbox.is_occupied.store(false, Ordering::SeqCst);
        }
    }
}

impl Drop for ChangeBatch<'_> {
    fn drop(&mut self) {
        for taken in &self.taken {
            if let Some(queued) = self.outbox.backlog.lock().find(taken) {
                queued.is_taken = false;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn push(outbox: &Outbox, token: &str) {
        outbox.push(Change::shared(&Key::from_text(token)), Key::from_text("all"));
    }

    fn take(outbox: &Outbox, is_overdue: bool) -> ChangeBatch<'_> {
        match outbox.take(outbox.latest(), is_overdue, &|_| true) {
            NextMove::Send(batch) => batch,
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
        assert!(matches!(outbox.take(1, false, &|_| true), NextMove::Wait));
        assert!(matches!(outbox.take(1, true, &|_| false), NextMove::Done));
        take(&outbox, true).confirm();
        assert!(outbox.is_empty());
    }

    #[test]
    fn a_stalled_change_is_sent_again_only_by_those_it_concerns_and_without_the_confirmed() {
        let outbox = Outbox::default();
        push(&outbox, "a");
        push(&outbox, "b");
        let mut batch = take(&outbox, false);
        batch.stall(|token| token.text() == "a");
        batch.confirm();
        assert!(matches!(outbox.take(2, true, &|_| false), NextMove::Done));
        let left: Vec<_> = take(&outbox, false).changes().cloned().collect();
        assert_eq!(left, [Change::shared(&Key::from_text("a"))]);
    }

    #[test]
    fn an_earlier_send_does_not_confirm_a_repeat() {
        let outbox = Outbox::default();
        push(&outbox, "a");
        let first = take(&outbox, false);
        push(&outbox, "a");
        first.confirm();
        assert!(matches!(outbox.take(1, false, &|_| true), NextMove::Done));
        assert_eq!(take(&outbox, false).changes().count(), 1);
    }

    #[test]
    fn a_full_outbox_widens_and_loses_nothing() {
        let outbox = Outbox::default();
        push(&outbox, "all");
        let early = take(&outbox, false);
        for number in 0..CAPACITY {
            push(&outbox, &number.to_string());
        }
        early.confirm();
        let left: Vec<_> = take(&outbox, false).changes().cloned().collect();
        assert_eq!(left, [Change::shared(&Key::from_text("all"))]);
    }
}
