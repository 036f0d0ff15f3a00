//! `reload`: a call that needs a result whose load began after the call did.
//!
//! It cannot share a reload that is running when it arrives. It waits for that one, and then shares
//! the next with all who waited. The kept entry goes on answering other calls meanwhile.

use std::sync::Arc;

use super::Call;
use super::begin::Step;
use crate::entry::{EntryRef, ReloadNumber, flag};
use crate::load::{Exit, NextReload, Patience, Waited};
use crate::observe::Outcome;
use crate::sys::mode::Mode;

/// After waiting for this many reloads that gave it nothing, a call runs the method.
const MOST_WAITS: u32 = 3;

/// What one call with `reload` remembers while it waits.
struct Reload {
    arrival: ReloadNumber,
    next: Option<Arc<NextReload>>,
    /// The latest reload that it has stopped waiting for.
    given_up: Option<ReloadNumber>,
    waits: u32,
}

enum Turn {
    /// The call's own entry is listed.
    Load,
    /// This reload began after the call did.
    Share(EntryRef),
    /// This one began before.
    After(EntryRef),
}

impl Call<'_> {
    #[inline]
    pub(crate) fn is_reload(&self) -> bool {
        self.extra.as_ref().is_some_and(|extra| extra.terms.reload)
    }

    pub(super) async fn begin_reload(&mut self, mode: Mode) -> Step {
        let arrival = self.entry().reload_number().expect("a reload's conditions have its number");
        let mut reload = Reload { arrival, next: None, given_up: None, waits: 0 };
        loop {
            let (other, may_share) = match self.take_turn(&reload) {
                Turn::Load => break,
                Turn::Share(later) => (later, true),
                Turn::After(earlier) => {
                    let load = self.config().table.lock(&earlier).load(&earlier);
                    reload.next = load.map(|load| load.next_reload());
                    (earlier, false)
                }
            };
            match self.await_end(mode, &other).await {
                Some(Waited::Ended) if may_share && other.is(flag::READY) => {
                    return self.answer(other, Outcome::Joined);
                }
                Some(Waited::Ended | Waited::Failed) => {}
                // It is overdue or cancelled. This call lists an entry of its own, since in a
                // shared one the first result to come would stand, and not the newest.
                _ => reload.given_up = other.reload_number(),
            }
            reload.waits += 1;
            self.leave(Exit::GaveUp);
            self.renew();
        }
        super::remote::claim_all(mode, &mut [self]).await;
        Step::Load
    }

    /// Under one lock, finds a reload to wait for or lists the call's own.
    fn take_turn(&mut self, reload: &Reload) -> Turn {
        let entry = self.entry().clone();
        let (listed, next, _replaced);
        let shard = self.config().table.lock(&entry);
        listed = shard.find(&entry);
        next = reload.next.as_ref().and_then(|next| next.lock().clone());
        let is_later = |other: &EntryRef| other.reload_number() > Some(reload.arrival);
        let is_result =
            |it: &&EntryRef| it.is(flag::READY) && is_later(it) && it.has_witness_of(&entry);
        let running = listed.loads().filter(|it| it.holds_for(&entry));
        let mut others = next.iter().filter(is_result).chain(running);
        match others.find(|other| other.reload_number() > reload.given_up) {
            _ if reload.waits == MOST_WAITS => {}
            Some(other) if is_later(other) => return Turn::Share(other.clone()),
            Some(other) => return Turn::After(other.clone()),
            None => {}
        }
        _replaced = reload.next.as_ref().map(|next| next.lock().replace(entry.clone()));
        self.config().table.list(shard, &entry, std::iter::empty());
        self.begin_listed_load();
        Turn::Load
    }

    /// Waits until the other reload has stored its result too, so that the caller's next call
    /// cannot get the old value. `None` if that reload is waiting for this call.
    async fn await_end(&mut self, mode: Mode, other: &EntryRef) -> Option<Waited> {
        let mut patience = Patience::new(other.site.max_wait, other.site.timeline.time());
        self.sit(mode, other, &mut patience, &|| false).await
    }

    /// After a reload has succeeded: no load or write that began before it may replace its result.
    pub(super) fn end_earlier_loads(&self) {
        let entry = self.entry();
        let table = &self.config().table;
        self.config().group.underway.note_reloaded(entry);
        let listed = table.listed(entry);
        let earlier = listed.loads().filter(|load| load.reload_number() < entry.reload_number());
        earlier.for_each(|load| _ = table.remove(load));
        if let Some(number) = entry.reload_number().filter(|_| entry.has_map_order()) {
            self.config().group.invalidate_orders(entry, number);
        }
    }
}
