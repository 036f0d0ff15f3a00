//! A call that a tracked load makes, and what it tells that load about its answer.
//!
//! Every answer is told here, whether it was a hit, a load in any place, or a bypass.

use std::sync::Arc;

use super::{sources, stack};
use crate::call::call_options::StoreDecision;
use crate::call::participant::Participant;
use crate::entry::{EntryRef, Site, state};
use crate::invalidation::acquire_call_signal;
use crate::observe::Outcome;
use crate::tag::{Signal, Tag, TagName};

/// A call's link to the tracked load that reads it.
#[derive(Clone)]
pub(in crate::call) struct Reader {
    /// This follows all that could invalidate the call's answer. It is usually the load's own tag.
    tag: Arc<Tag>,
    /// If `tag` is a separate one, this is the load's own, which follows it when the reader is
    /// dropped.
    load_tag: Option<Arc<Tag>>,
}

impl Reader {
    pub(in crate::call) fn direct(load_tag: Arc<Tag>) -> Self {
        Self { tag: load_tag, load_tag: None }
    }

    /// A reader with a tag of its own, whose reads count for the tracked load on this thread, if
    /// there is one, only once it is dropped.
    pub(in crate::call) fn separate() -> Self {
        Self { tag: Tag::anonymous(), load_tag: stack::innermost() }
    }

    /// If a tracked load is making the call, links that load to all that could invalidate the call.
    ///
    /// This comes before the call reads its entry, and an invalidation reaches readers after
    /// entries. No read can therefore slip between the two.
    pub(in crate::call) fn link(
        participant: &Participant,
        stored_key: impl FnOnce() -> Option<Arc<str>>,
        is_reload: bool,
    ) -> Option<Self> {
        let load_tag = stack::innermost()?;
        // A reload invalidates those who read the old value. The load may be one of them, so what
        // the reload reads now is kept separate until that is over.
        let reader = if is_reload { Self::separate() } else { Self::direct(load_tag) };
        let Participant { handle, entry, .. } = participant;
        let registry = &handle.config.group.tags;
        reader.tag.add_source(&sources::source_of(handle, participant.method()));
        reader
            .tag
            .follow(&registry.acquire(TagName::Signal(Signal::Method(entry.site.id.method()))));
        reader.tag.follow(&acquire_call_signal(registry, entry, handle.config.anchor.as_ref()));
        for tag in entry.given_tags() {
            reader.tag.follow(tag);
        }
        if let Some(key) = stored_key() {
            reader.tag.follow(&registry.acquire(TagName::Signal(Signal::Stored(key))));
        }
        Some(reader)
    }

    pub(in crate::call) fn tag(&self) -> &Arc<Tag> {
        &self.tag
    }

    pub(in crate::call) fn separate_tag(&self) -> Option<&Arc<Tag>> {
        self.load_tag.is_some().then_some(&self.tag)
    }

    /// The method of `site` has returned a value. That may never be in an entry, so the tracked
    /// load learns here how long it would have lasted.
    pub(in crate::call) fn note_value(&self, site: &Site, decision: StoreDecision) {
        let ttl = decision.ttl_nanos(site.policy.ttl);
        let lasts = match site.policy.idle {
            0 => ttl,
            idle => ttl.min(idle),
        };
        sources::expire_after(&self.tag, &site.timeline, lasts);
    }

    /// The call is over, and the tracked load takes on the conditions of the entry that answered.
    pub(in crate::call) fn note_answer(self, entry: &EntryRef, outcome: Option<Outcome>) {
        for tag in entry.own_tag().into_iter().chain(entry.given_tags()) {
            self.tag.follow(tag);
        }
        if outcome == Some(Outcome::Stale) {
            // A result that was made from a stale value must not be kept as a fresh one.
            self.tag.invalidate();
        } else if entry.is(state::READY) {
            self.tag.expire_by(&entry.site.timeline, entry.lifetime().expires);
        }
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        if let Some(load_tag) = &self.load_tag {
            load_tag.follow(&self.tag);
        }
    }
}
