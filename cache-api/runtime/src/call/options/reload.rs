//! `reload`: a call that needs a result whose load began after the call did.
//!
//! Such a call cannot share a reload that is running when it arrives. It waits for that one, and
//! then shares the next with all who waited. The kept entry goes on answering other calls
//! meanwhile.

use std::sync::Arc;

use crate::call::general::store_steps::take_permits;
use crate::call::general::{Call, Start};
use crate::entry::{EntryRef, state};
use crate::load::{Exit, NextReload, WaitBudget, Waited};
use crate::observe::Outcome;
use crate::sys::mode::Mode;
use crate::tag::ReloadNumber;

/// After waiting for this many reloads that gave it nothing, a call runs the method.
const MOST_WAITS: u32 = 3;

/// What one call with `reload` remembers while it waits.
struct Reload {
    /// The call may share any reload with a greater number than this.
    arrival: ReloadNumber,
    /// Where the reload after the one that this call has waited for will be found.
    next: Option<Arc<NextReload>>,
    /// The latest reload that this call has stopped waiting for.
    given_up: Option<ReloadNumber>,
    waits: u32,
}

/// Takes the place of the usual steps before the method runs.
pub(in crate::call) async fn begin(call: &mut Call, mode: Mode) -> Start {
    let arrival =
        call.participant.entry.reload_number().expect("a reload's conditions have its number");
    let mut reload = Reload { arrival, next: None, given_up: None, waits: 0 };
    while let Some(other) = reload.find_other_or_list(call) {
        let may_share = reload.is_before(&other);
        if !may_share {
            reload.next =
                call.participant.table().share_load(&other).map(|load| load.next_reload());
        }
        // The wait lasts until the other reload has stored its result, and not only until it has
        // one. The caller's next call could otherwise get the old value.
        let mut budget = WaitBudget::for_entry(&other);
        match call.participant.wait_for(mode, &other, &mut budget, &|| false).await {
            Some(Waited::Ended) if may_share && other.is(state::READY) => {
                call.answer(other, Outcome::Joined);
                return Start::Answered;
            }
            Some(Waited::Ended | Waited::Failed) => {}
            // The other is overdue, cancelled or waiting for this call. This call does not take its
            // entry over, because in a shared entry the first result to come would stand, and not
            // the newest.
            _ => reload.given_up = other.reload_number(),
        }
        reload.waits += 1;
        call.participant.leave(Exit::GaveUp);
        call.renew();
    }
    take_permits(mode, &mut [call]).await;
    Start::Load
}

impl Reload {
    fn is_before(&self, other: &EntryRef) -> bool {
        other.reload_number() > Some(self.arrival)
    }

    /// Under one lock, finds another reload to wait for, or else makes the call a loader.
    fn find_other_or_list(&self, call: &mut Call) -> Option<EntryRef> {
        let table = call.participant.table();
        let entry = &call.participant.entry;
        // These may hold the last pointers to values, so they are declared to be dropped after the
        // lock.
        let (listed, next, _replaced);
        let shard = table.lock(entry);
        listed = shard.find(entry);
        next = self.next.as_ref().and_then(|next| next.lock().clone());

        let is_shareable = |next: &&EntryRef| {
            next.is(state::READY) && self.is_before(next) && next.has_dependency_of(entry)
        };
        let finished = next.iter().filter(is_shareable);
        let running = listed.loads().filter(|load| load.is_valid_for(entry));
        let other = finished.chain(running).find(|other| other.reload_number() > self.given_up);
        if let Some(other) = other.filter(|_| self.waits < MOST_WAITS) {
            return Some(other.clone());
        }
        _replaced = self.next.as_ref().map(|next| next.lock().replace(entry.clone()));
        table.list(shard, entry, std::iter::empty());
        begin_listed_load(call);
        None
    }
}

/// Makes a call the loader of its entry, which it has listed without regard to any kept value.
pub(super) fn begin_listed_load(call: &mut Call) {
    let participant = &mut call.participant;
    let now = participant.config().timeline.time();
    participant.entry.start_load(now.clock);
    participant.replaces = true;
    participant.begin_load(now, &call.options.tags);
    call.stale.seen = None;
}
