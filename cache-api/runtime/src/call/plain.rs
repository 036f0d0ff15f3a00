//! The plain miss, from top to bottom.
//!
//! A miss is plain if its entries live in the table alone, no option adds a condition to its entry,
//! and the table lists nothing for its key. Once `macro_support/run/lookup.rs` has made its blank
//! entry, it takes four steps:
//!
//! 1. It **lists** a blank entry, so that other callers wait for it and invalidations find it.
//! 2. Generated code **runs** the method.
//! 3. It **publishes** the result in that same entry, and wakes any callers who came meanwhile.
//! 4. It is **counted** when it is dropped, as it also is after a panic or a cancellation.
//!
//! If step 1 finds something listed, the miss becomes a [`Request`] for the general call.

use std::sync::Arc;

use super::call_options::StoreDecision;
use super::driver::drive_load;
use super::report::Report;
use super::request::Request;
use super::shape::Shape;
use crate::entry::{EntryRef, Lifetime, OwnedKey, state};
use crate::error::EngineError;
use crate::load::{Exit, ParticipantId, RunningLoad};
use crate::observe::Outcome;
use crate::sharing::Handle;
use crate::sys::clock::Moment;

/// A miss that has not been listed yet. Generated code may still give it options, and so make it a
/// request.
pub(crate) struct PlainMiss<'a> {
    pub(crate) handle: &'a Arc<Handle>,
    pub(crate) blank: EntryRef,
}

/// A plain miss whose entry is listed. It is on the stack at each level of a recursion, so it is
/// small.
pub(crate) struct PlainLoad<'a> {
    handle: &'a Handle,
    entry: EntryRef,
    /// When the load began, in real time.
    started: u64,
    running: Option<RunningLoad>,
    outcome: Outcome,
    has_left: bool,
}

impl<'a> PlainMiss<'a> {
    /// Step 1. Hands the miss back if the table lists an entry that may be for the same key: an
    /// expired one, or another caller's load.
    #[inline(always)]
    pub(crate) fn list(self) -> Result<PlainLoad<'a>, Self> {
        let config = &*self.handle.config;
        let now = config.timeline.time();
        self.blank.start_load(now.clock);
        if !self.handle.table.list_if_new(&self.blank) {
            return Err(self);
        }
        let load = PlainLoad {
            handle: self.handle,
            entry: self.blank,
            started: now.real,
            running: None,
            outcome: Outcome::Abandoned,
            has_left: false,
        };
        // An invalidation that begins from now on finds the entry, or changes its sequence number.
        Ok(if config.group.in_flight.is_empty() {
            load
        } else {
            load.removed_if_being_invalidated()
        })
    }

    /// The same call as a request. The miss must be dropped before that is used, since they share
    /// an entry.
    pub(crate) fn to_request(&self) -> Box<Request> {
        let report = Report::without_details(self.blank.site.id.method());
        Box::new(Request::new(self.handle, Ok(self.blank.clone()), report))
    }
}

impl PlainLoad<'_> {
    /// An invalidation that is in flight may have passed this key already, and would leave the
    /// entry.
    #[cold]
    fn removed_if_being_invalidated(self) -> Self {
        if self.handle.config.group.in_flight.covers(&self.entry, &[]) {
            self.handle.table.remove(&self.entry);
        }
        self
    }

    /// Step 2 of a sync method, which runs next on this thread. If it calls itself with the same
    /// key, the mark that this leaves keeps it from waiting for its own load.
    #[inline(always)]
    pub(crate) fn on_this_thread(mut self) -> Self {
        self.running = RunningLoad::enter(self.entry.address());
        self
    }

    /// Step 2 of an async method.
    pub(crate) fn drive<F: Future + Unpin>(&self, method: F) -> impl Future<Output = F::Output> {
        drive_load(&self.handle.table, &self.entry, ParticipantId::FIRST, method)
    }

    /// Step 3. Returns what the caller gets.
    #[inline(always)]
    pub(crate) fn finish<K: OwnedKey, S: Shape>(
        &mut self,
        output: S::Output,
        decision: StoreDecision,
    ) -> S::Output {
        let failed = S::ok(&output).is_none();
        let now = self.count_load(failed);
        let value = if failed { Err(output) } else { S::split(output) };
        let value = match value {
            Ok(value) => value,
            Err(output) => {
                self.fail(S::refusal(&output));
                return output;
            }
        };
        // A waiter takes over a load that is too slow, and may have put its value in the entry
        // first.
        if let Err(value) = self.entry.set::<K, _>(value) {
            return S::join(value);
        }
        self.publish(decision, now);
        S::join(self.entry.value::<K, S::Value>().clone())
    }

    /// Counts the run of the method, and returns the present time.
    #[inline(always)]
    fn count_load(&mut self, failed: bool) -> Moment {
        self.running = None;
        let config = &*self.handle.config;
        let now = config.timeline.time();
        config.reporter.loaded(self.index(), now.real.saturating_sub(self.started), failed);
        self.outcome = if failed { Outcome::Error } else { Outcome::Miss };
        now.clock
    }

    /// Lets others read the value that this call has put in the entry.
    #[inline(always)]
    fn publish(&mut self, decision: StoreDecision, now: Moment) {
        let policy = &self.entry.site.policy;
        let ttl = decision.ttl_nanos(policy.ttl);
        if ttl == 0 {
            // The options say not to store this value, so it goes only to those who waited for it.
            self.entry.make_ready(Lifetime::NONE, decision.weight, 0);
            return self.leave(Exit::Served);
        }
        // The entry is listed already and replaces nothing, so keeping it needs no shard's lock. If
        // it was invalidated while the method ran, it is dead or has an old sequence number, and
        // never hits.
        let lifetime = Lifetime::new(policy.expiry(now, ttl), Moment::NEVER);
        let old_state =
            self.entry.make_ready(lifetime, decision.weight, state::KEPT | state::ENDED);
        if old_state & state::SHARED == 0 {
            // Nobody made a `Load` for the entry, so there is nobody to wake and nothing to leave.
            self.has_left = true;
        } else {
            self.leave(Exit::Served);
        }
        self.handle.admit(&self.entry, now);
    }

    /// Ends a load whose result cannot be stored, so that a waiter runs the method itself.
    #[cold]
    fn fail(&mut self, problem: Option<EngineError>) {
        // If another loader has filled the entry, the waiters have their value and nobody was
        // failed.
        self.leave(if self.entry.is_reserved() { Exit::GaveUp } else { Exit::Failed });
        if let Some(problem) = problem {
            self.handle.config.reporter.fault(Some(self.index()), &problem);
        }
    }

    /// Wakes the waiters or hands the load to one of them, and unlists the entry unless it is kept.
    fn leave(&mut self, exit: Exit) {
        self.has_left = true;
        self.handle.table.leave(&self.entry, ParticipantId::FIRST, exit);
    }

    #[inline(always)]
    fn index(&self) -> usize {
        self.entry.site.id.method()
    }
}

/// Step 4.
impl Drop for PlainLoad<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.has_left {
            self.running = None;
            self.leave(Exit::on_drop());
        }
        self.handle.config.reporter.report(self.index(), self.outcome, None);
    }
}
