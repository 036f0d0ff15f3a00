//! A general call's part in a load: its entry, and whether it loads that entry or waits for it.

use std::sync::Arc;

use crate::entry::EntryRef;
use crate::load::{Exit, Load, ParticipantId, RunningLoad, WaitBudget, WaitEdge, Waited};
use crate::method::Method;
use crate::sharing::{Config, Handle};
use crate::sys::clock::Time;
use crate::sys::mode::Mode;
use crate::table::Table;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// The call has no part in a load. If it runs the method, the result is neither shared nor
    /// stored.
    Alone,
    Waiter,
    Loader,
    /// The call is a background job that has not begun. It will be a loader unless a caller takes
    /// over.
    Queued,
    /// The call has put its result in the entry, and is storing it.
    Storing,
}

pub(super) struct Participant {
    pub(super) handle: Arc<Handle>,
    /// At first this is a blank with the call's key. In the end it is the entry that answers.
    pub(super) entry: EntryRef,
    pub(super) role: Role,
    pub(super) id: ParticipantId,
    /// The state of the entry's load, once this call has needed it.
    load: Option<Arc<Load>>,
    /// Whether the table may keep an older entry for the call, which a result must then replace.
    pub(super) replaces: bool,
    /// When this call began to load, in real time.
    pub(super) started: u64,
}

impl Participant {
    pub(super) fn new(handle: Arc<Handle>, entry: EntryRef) -> Self {
        Self {
            handle,
            entry,
            role: Role::Alone,
            id: ParticipantId::FIRST,
            load: None,
            replaces: false,
            started: 0,
        }
    }

    pub(super) fn config(&self) -> &Config {
        &self.handle.config
    }

    pub(super) fn table(&self) -> &Table {
        &self.handle.table
    }

    pub(super) fn method(&self) -> &'static Method {
        self.entry.site.method
    }

    /// The entry that this call's result should go into. Only a loader has one.
    pub(super) fn entry_to_fill(&self) -> Option<&EntryRef> {
        (self.role == Role::Loader).then_some(&self.entry)
    }

    /// The state of the entry's load, which is made if it has none. Returns `None` once that has
    /// ended.
    pub(super) fn share_load(&mut self) -> Option<Arc<Load>> {
        if self.load.is_none() {
            self.load = self.table().share_load(&self.entry);
        }
        self.load.clone()
    }

    /// As [`share_load`](Self::share_load), but only if this call is a loader.
    pub(super) fn share_load_if_loader(&mut self) -> Option<Arc<Load>> {
        if self.role == Role::Loader { self.share_load() } else { None }
    }

    /// As [`share_load`](Self::share_load), but only if this call has asked for it before.
    pub(super) fn known_load(&self) -> Option<&Arc<Load>> {
        self.load.as_ref()
    }

    /// If this call is a loader, marks the thread as inside its load. A call for the same key then
    /// runs the method instead of waiting for this one.
    pub(super) fn mark_running(&self) -> Option<RunningLoad> {
        RunningLoad::enter(self.entry_to_fill()?.address())
    }

    /// Becomes the loader of the entry, which the caller has just listed with these `tags`.
    pub(super) fn begin_load(&mut self, now: Time, tags: &[String]) {
        self.role = Role::Loader;
        self.started = now.real;
        // An invalidation that is in flight may have passed this key already.
        if self.config().group.in_flight.covers(&self.entry, tags) {
            self.table().remove(&self.entry);
        }
    }

    /// Becomes one more background job for the entry `refresh`, if its earlier jobs are overdue.
    pub(super) fn queue_if_overdue(&mut self, refresh: EntryRef, now: Time) -> bool {
        let Some(load) = self.table().share_load(&refresh) else { return false };
        if !load.queue_if_overdue(now, self.entry.site.policy.overdue_after()) {
            return false;
        }
        self.entry = refresh;
        self.load = Some(load);
        self.role = Role::Queued;
        self.replaces = true;
        true
    }

    /// Gives up loading for now, until a background job calls [`dequeue`](Self::dequeue).
    pub(super) fn queue(&mut self) {
        if let Some(load) = self.share_load().filter(|_| self.role != Role::Queued) {
            load.queue(self.id, self.config().timeline.time());
        }
        self.role = Role::Queued;
    }

    /// Makes a queued call a loader, unless somebody else has taken the load over.
    pub(super) fn dequeue(&mut self) {
        if self.role != Role::Queued {
            return;
        }
        let now = self.config().timeline.time();
        let id = self.share_load().and_then(|load| load.dequeue(now));
        self.role = if id.is_some() { Role::Loader } else { Role::Alone };
        self.id = id.unwrap_or(ParticipantId::FIRST);
        self.started = now.real;
    }

    /// Waits in the load of `loading`, which becomes this call's entry. Returns `None`, and changes
    /// nothing, if that load is itself waiting for this call.
    pub(super) async fn wait_for(
        &mut self,
        mode: Mode,
        loading: &EntryRef,
        budget: &mut WaitBudget,
        is_served: &(dyn Fn() -> bool + Sync),
    ) -> Option<Waited> {
        let _edge = WaitEdge::add(loading.address())?;
        self.entry = loading.clone();
        let Some(load) = self.share_load() else {
            return Some(if is_served() { Waited::Served } else { Waited::Ended });
        };
        self.role = Role::Waiter;
        self.id = budget.id;
        let waited = load.wait(mode, &self.config().timeline, budget, is_served).await;
        if let Waited::TookOver(id) = waited {
            self.role = Role::Loader;
            self.id = id;
            self.replaces = true;
            self.started = self.config().timeline.time().real;
        }
        Some(waited)
    }

    /// Gives up this call's part in a load, if it has one.
    pub(super) fn leave(&mut self, exit: Exit) {
        // A job that never began must still end its load or hand it on, as only a loader can.
        self.dequeue();
        if std::mem::replace(&mut self.role, Role::Alone) == Role::Alone {
            return;
        }
        let id = std::mem::replace(&mut self.id, ParticipantId::FIRST);
        // This pointer keeps the load's state from being freed under the shard's lock.
        let load = self.load.take();
        self.table().leave(&self.entry, id, exit);
        drop(load);
    }
}
