//! The tag of a load's own entry, which follows what the load reads and the tags of its value.

use std::sync::{Arc, Weak};

use super::sources;
use super::stack::{self, TrackingGuard};
use crate::call::participant::Participant;
use crate::entry::{EntryRef, state};
use crate::invalidation::Watcher;
use crate::load::Exit;
use crate::method::Method;
use crate::sharing::Handle;
use crate::sys::clock::Moment;
use crate::sys::sync::Mutex;
use crate::tag::{EntryOwner, Tag, TagName};

/// Where a load leaves the tags that `tags_from` gave for its value.
#[derive(Clone, Default)]
pub struct LateTags(Arc<Mutex<Vec<String>>>);

impl LateTags {
    pub fn tag_all(&self, tags: Vec<String>) {
        *self.0.lock() = tags;
    }
}

/// What a call needs in order to link its entry's own tag. The tag itself is in the entry.
pub(in crate::call) struct OwnTag {
    /// A sync method with `track` holds this while it runs.
    tracking: Option<TrackingGuard>,
    late_tags: Option<LateTags>,
    /// The late tags are known only at the end, and this tells whether they were invalidated
    /// before.
    watcher: Option<Watcher>,
}

impl OwnTag {
    pub(in crate::call) fn new(late_tags: Option<LateTags>) -> Self {
        Self { tracking: None, late_tags, watcher: None }
    }

    /// The tag for a blank entry of `method`, if that needs one.
    pub(in crate::call) fn make(&mut self, handle: &Handle, method: &Method) -> Option<Arc<Tag>> {
        if method.spec.tags_from {
            self.watcher = Some(handle.config.group.in_flight.watch(None));
        }
        method.spec.has_own_tag().then(Tag::anonymous)
    }

    pub(in crate::call) fn late_tags(&mut self) -> LateTags {
        self.late_tags.get_or_insert_default().clone()
    }

    pub(in crate::call) fn start_tracking(&mut self, entry: &EntryRef) {
        self.tracking = stack::enter_load(entry);
    }

    pub(in crate::call) fn stop_tracking(&mut self) {
        self.tracking = None;
    }

    /// Completes the tag's links, now that the method has returned.
    pub(in crate::call) fn close(&mut self, participant: &mut Participant) {
        self.stop_tracking();
        let Some(tag) = participant.entry.own_tag() else { return };
        let group = &participant.config().group;
        let late_tags = self
            .late_tags
            .as_ref()
            .map(|late| std::mem::take(&mut *late.0.lock()))
            .unwrap_or_default();
        for name in &late_tags {
            tag.follow(&group.tags.acquire(TagName::Given(name.as_str().into())));
        }
        if self.watcher.take().is_some_and(|watcher| watcher.saw_tags(&late_tags)) {
            tag.invalidate();
        }
        if participant.method().spec.track {
            sources::learn(&participant.handle, participant.method(), tag);
        }
        leave_if_invalidated(participant);
    }
}

/// A call asks this before it puts a value in its entry. If the entry's own tag is invalidated, the
/// value must not even reach the waiters, because one of them may have come after the invalidation.
pub(in crate::call) fn leave_if_invalidated(participant: &mut Participant) {
    let Some(tag) = participant.entry.own_tag() else { return };
    tag.set_owner(Arc::downgrade(&participant.handle.table) as Weak<dyn EntryOwner>);
    if !tag.is_valid() {
        participant.leave(Exit::Withdrew);
    }
}

/// Gives `entry` the conditions of `stale`, whose value it is about to hold. Returns false if it
/// cannot have them all, and so must not hold that value.
pub(in crate::call) fn inherit_conditions(entry: &EntryRef, stale: &EntryRef) -> bool {
    let (Some(ours), Some(theirs)) = (entry.own_tag(), stale.own_tag()) else {
        // Two calls of one key differ in their tags only if those come from an ignored argument.
        let is_ours = |tag| entry.given_tags().any(|ours| Arc::ptr_eq(ours, tag));
        return stale.given_tags().all(is_ours);
    };
    ours.follow_same_as(theirs);
    for tag in stale.given_tags() {
        ours.follow(tag);
    }
    ours.is_valid()
}

/// What the results that a load has read mean for the lifetime of its own.
pub(in crate::call) struct InheritedExpiry {
    /// When the first of them expires. This is in the past if one has expired on another proxy's
    /// clock.
    pub(in crate::call) expires: Moment,
    /// This is [`state::OTHER_CLOCKS`] if some go by another proxy's clock.
    pub(in crate::call) state_bits: u8,
}

pub(in crate::call) fn inherited_expiry(participant: &Participant) -> InheritedExpiry {
    let mut inherited = InheritedExpiry { expires: Moment::NEVER, state_bits: 0 };
    let Some(tag) = participant.entry.own_tag() else { return inherited };
    for (timeline, deadline) in tag.deadlines() {
        if timeline.is(&participant.config().timeline) {
            inherited.expires = inherited.expires.min(deadline);
        } else if timeline.now() >= deadline {
            inherited.expires = Moment(0);
        } else {
            inherited.state_bits = state::OTHER_CLOCKS;
        }
    }
    inherited
}
