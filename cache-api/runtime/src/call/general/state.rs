//! The state of a general call, from the moment that its options are known until it is dropped.

use std::sync::Arc;

use crate::call::backing::BackingCall;
use crate::call::call_options::CallOptions;
use crate::call::options::background::link::JobLink;
use crate::call::options::older::OlderValue;
use crate::call::options::own_error::OwnError;
use crate::call::options::stale::StaleValue;
use crate::call::options::track::own_tag::OwnTag;
use crate::call::options::track::reader::Reader;
use crate::call::participant::{Participant, Role};
use crate::call::report::Report;
use crate::call::request::Request;
use crate::call::uncached::UncachedCall;
use crate::entry::{Conditions, EntryRef, state};
use crate::error::EngineError;
use crate::invalidation::invalidate_readers_of_call;
use crate::load::{Exit, RunningLoad};
use crate::observe::Outcome;
use crate::sharing::Handle;
use crate::tag::{ReloadNumber, TagName};

/// Dropping a call leaves its load and counts it, so a panic or a cancellation needs no path of its
/// own.
pub(crate) struct Call {
    pub(in crate::call) participant: Participant,
    pub(in crate::call) backing: BackingCall,
    pub(in crate::call) options: CallOptions,
    pub(in crate::call) report: Report,
    purpose: Purpose,
    /// A sync loader holds this while the method runs.
    pub(super) running: Option<RunningLoad>,

    pub(in crate::call) stale: StaleValue,
    pub(in crate::call) own_tag: OwnTag,
    /// A call has this if a tracked load made it.
    pub(in crate::call) reader: Option<Reader>,
    pub(in crate::call) job: JobLink,
    pub(super) own_error: OwnError,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// The call wants the entry's value.
    Get,
    /// The call brings a value, from `set` or `#[updates]`.
    Put,
}

/// A request that cannot be cached, and why.
pub(crate) struct Refusal {
    handle: Arc<Handle>,
    report: Report,
    pub(crate) problem: EngineError,
}

impl Refusal {
    /// The caller gets its answer even so, from the method.
    pub(crate) fn into_uncached(self) -> Box<UncachedCall> {
        let mut call = Box::new(UncachedCall::refused(self.handle, self.report, self.problem));
        call.link_reader();
        call
    }

    /// Reports the problem as an engine error, and counts no call.
    pub(in crate::call) fn report(self) {
        self.handle.config.reporter.fault(Some(self.report.index), &self.problem);
    }
}

impl Call {
    pub(crate) fn new(request: Request, purpose: Purpose) -> Result<Box<Self>, Box<Refusal>> {
        let checked = request.check();
        let Request { handle, blank, mut options, report, late_tags, caller_key } = request;
        let participant = match checked.and(blank) {
            Ok(blank) => Participant::new(handle, blank),
            Err(problem) => return Err(Box::new(Refusal { handle, report, problem })),
        };
        let overwrites = purpose == Purpose::Put || options.reload;
        let mut call = Box::new(Self {
            backing: BackingCall::new(&participant, &mut options, overwrites),
            stale: StaleValue::new(&participant),
            own_tag: OwnTag::new(late_tags),
            reader: None,
            job: JobLink::new(caller_key),
            own_error: OwnError::default(),
            participant,
            options,
            report,
            purpose,
            running: None,
        });
        call.take_conditions();
        let participant = &call.participant;
        if participant.method().spec.track
            && let Some(kept) = &participant.table().listed(&participant.entry).kept
        {
            // The table is searched under a lock later on, where another proxy's clock cannot be
            // read.
            kept.check_other_clocks();
        }
        if purpose == Purpose::Get {
            let stored_key = || call.backing.store().map(|store| store.key());
            call.reader = Reader::link(participant, stored_key, call.options.reload);
        }
        Ok(call)
    }

    /// Gives the blank entry its conditions. This comes before the backing is read and before the
    /// method runs, so that any invalidation from here on reaches the entry.
    fn take_conditions(&mut self) {
        let Participant { handle, entry, .. } = &mut self.participant;
        let registry = &handle.config.group.tags;
        let reload = self.options.reload.then(ReloadNumber::next);
        let mut tags = Vec::from_iter(self.own_tag.make(handle, entry.site.method));
        if !handle.is_root() {
            tags.push(registry.acquire(entry.namespace_tag(entry.site.id.namespace())));
        }
        for name in &self.options.tags {
            tags.push(registry.acquire(TagName::Given(name.as_str().into())));
        }
        if self.options.has_map_order {
            handle.make_room_for_order(entry);
            tags.push(registry.acquire(entry.any_order_tag(reload)));
        }
        if let Some(store) = self.backing.store_mut() {
            tags.extend(store.notice_tag().map(|name| registry.acquire(name)));
            store.note_tagged();
        }
        let dependency = self.options.dependency.clone();
        let needs_room = entry.site.policy.needs_second_deadline();
        if !tags.is_empty() || dependency.is_some() || reload.is_some() || needs_room {
            entry.set_conditions(Conditions::new(tags.into(), dependency, reload));
        }
    }

    /// Leaves any load, and starts over with a blank entry and new conditions.
    pub(in crate::call) fn renew(&mut self) {
        let participant = &mut self.participant;
        participant.leave(Exit::Withdrew);
        participant.entry = participant.entry.blank(participant.handle.site(self.report.index));
        self.take_conditions();
    }

    /// Starts over as the only loader of the call's key, and removes the loads that were listed.
    pub(in crate::call) fn replace_loads(&mut self) {
        self.renew();
        let participant = &mut self.participant;
        let shard = participant.table().lock(&participant.entry);
        let listed = shard.find(&participant.entry);
        participant.table().list(shard, &participant.entry, listed.loads());
        participant.role = Role::Loader;
        participant.replaces = true;
    }

    /// Makes `entry` the call's answer.
    pub(in crate::call) fn answer(&mut self, entry: EntryRef, outcome: Outcome) {
        if let Outcome::Hit(_) = outcome {
            entry.slide(|| entry.site.timeline.coarse_now());
        }
        let exit =
            if self.participant.role == Role::Waiter { Exit::GaveUp } else { Exit::Withdrew };
        self.participant.leave(exit);
        self.participant.entry = entry;
        self.report.set_outcome(outcome);
    }

    /// Leaves the load to others if the group has begun more than `count` invalidations. The call's
    /// own run of the method then has no effect on the cache.
    pub(crate) fn go_alone_if_invalidated_since(&mut self, count: u64) {
        if self.participant.config().group.in_flight.begun() != count {
            self.participant.leave(Exit::Withdrew);
        }
    }

    /// Whether the call's value replaces one that may still be fresh.
    pub(super) fn overwrites(&self) -> bool {
        let entry = &self.participant.entry;
        self.purpose == Purpose::Put || (entry.is_reloaded() && !entry.is(state::ERROR))
    }

    pub(in crate::call) fn older_value(&self) -> OlderValue<'_> {
        OlderValue {
            participant: &self.participant,
            seen: self.stale.seen.as_ref(),
            tags: &self.options.tags,
            address: self.backing.store().map(|store| &store.address),
            is_refresh: self.report.is_refresh(),
        }
    }

    /// Ends the load of a call that has published its result, whether or not that was stored.
    pub(super) fn leave_served(&mut self) {
        if self.overwrites() {
            let entry = &self.participant.entry;
            if entry.is_reloaded() && entry.is(state::DEAD) {
                self.older_value().invalidate_if_needed();
            }
            // What was made from the old value is out of date now. This call's own tags follow the
            // same signals, but belong to the new value.
            let reader_tag = self.reader.as_ref().and_then(Reader::separate_tag);
            let spared: Vec<_> = entry.own_tag().into_iter().chain(reader_tag).cloned().collect();
            invalidate_readers_of_call(&self.participant.config().group.tags, entry, &spared);
        }
        self.participant.leave(Exit::Served);
    }

    /// When this call goes to the background, the result stands in for it with its caller. The
    /// stand-in has no part in the load, and can only answer with the stale value.
    pub(in crate::call) fn stand_in(&mut self) -> Box<Self> {
        let participant = &self.participant;
        Box::new(Self {
            participant: Participant::new(
                Arc::clone(&participant.handle),
                participant.entry.clone(),
            ),
            backing: BackingCall::InTable,
            options: CallOptions::default(),
            report: self.report.split_for_caller(),
            purpose: Purpose::Get,
            running: None,
            stale: self.stale.clone(),
            own_tag: OwnTag::new(None),
            // Either of the two may turn out to be the one that answers.
            reader: self.reader.clone(),
            job: JobLink::new(None),
            own_error: OwnError::default(),
        })
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.running = None;
        if self.participant.role == Role::Storing {
            // The call was cancelled while it stored a value that its waiters have already.
            self.older_value().invalidate_after_failed_store();
            self.leave_served();
        }
        self.participant.leave(Exit::on_drop());
        self.own_tag.stop_tracking();
        if let Some(reader) = self.reader.take() {
            reader.note_answer(&self.participant.entry, self.report.outcome());
        }
        self.job.end(&mut self.report);
        self.report.file(&self.participant.config().reporter);
    }
}
