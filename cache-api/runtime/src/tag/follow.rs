//! Makes one tag follow others, for `track` and `tags_from`.

use std::sync::{Arc, Weak};

use super::graph::{EntryOwner, Source, SourceSet, Tag, Upstream};
use super::spread::{Unfollowed, await_spreading};
use crate::sys::clock::{Moment, Timeline};

/// The longest chain of anonymous tags that is kept behind an entry which has left the cache.
/// Layers of services stay within it, and keep their exact edges. A recursion does not.
const DEEPEST_EXACT: u32 = 4;

impl Tag {
    /// From now on this tag is invalidated with `other`, and at once if that has been.
    pub(crate) fn follow(self: &Arc<Self>, other: &Arc<Self>) {
        if Arc::ptr_eq(self, other) {
            return;
        }
        let mut upstream = other.upstream();
        if other.is_anonymous() {
            upstream.depth = upstream.depth.saturating_add(1);
        }
        let id = self.with_edges(|edges| {
            edges.upstream.add(&upstream);
            edges.id
        });
        if !self.is_valid() {
            return;
        }
        if let Some((_, registry)) = &other.home {
            *registry.is_followed.lock() = true;
        }
        let earlier = other.with_edges(|edges| edges.followers.insert(id, Arc::downgrade(self)));
        if earlier.is_none() {
            self.with_edges(|edges| edges.followed.push(Arc::clone(other)));
        }
        // An invalidation that came before the edge was made did not see this tag.
        if !other.is_valid() {
            self.invalidate();
        }
    }

    /// From now on this tag is invalidated with any entry of `source`.
    pub(crate) fn follow_any_entry(self: &Arc<Self>, source: &Source) {
        self.add_source(source);
        if let Some(signal) = source.any_entry_signal() {
            self.follow(&signal);
        }
    }

    /// Follows all that `other` follows. Unlike following `other`, repeating this makes no chain.
    pub(crate) fn follow_same_as(self: &Arc<Self>, other: &Self) {
        let upstream = other.upstream();
        self.with_edges(|edges| edges.upstream.add(&upstream));
        for tag in other.with_edges(|edges| edges.followed.clone()) {
            self.follow(&tag);
        }
        await_spreading();
        if !other.is_valid() {
            self.invalidate();
        }
    }

    /// Shortens the chain behind a tag whose entry has left the cache, so that it does not hold
    /// every key that a recursion ever read. The tag follows any entry of the chain's methods
    /// instead, which may invalidate its followers sooner, but never later.
    pub(crate) fn cut_if_deep(self: &Arc<Self>) {
        if !self.is_anonymous() || !self.has_deep_chain_in_use() {
            return;
        }
        for source in self.sources().iter() {
            self.follow_any_entry(source);
        }
        await_spreading();
        let unfollowed = self.with_edges(|edges| Unfollowed {
            follower: edges.id,
            tags: edges.followed.extract_if(.., |tag| tag.is_anonymous()).collect(),
        });
        unfollowed.release();
    }

    fn has_deep_chain_in_use(&self) -> bool {
        match &*self.edges.lock() {
            Some(edges) => {
                edges.upstream.depth > DEEPEST_EXACT && edges.followers.iter().next().is_some()
            }
            None => false,
        }
    }

    pub(crate) fn set_owner(&self, owner: Weak<dyn EntryOwner>) {
        self.with_edges(|edges| edges.owner = Some(owner));
    }

    pub(crate) fn add_source(&self, source: &Source) {
        self.with_edges(|edges| edges.upstream.sources.add(source));
    }

    pub(crate) fn sources(&self) -> SourceSet {
        self.upstream().sources
    }

    /// Notes that this tag depends on a result which expires at `deadline`.
    pub(crate) fn expire_by(&self, timeline: &Timeline, deadline: Moment) {
        self.with_edges(|edges| edges.upstream.expire_by(timeline, deadline));
    }

    pub(crate) fn deadlines(&self) -> Vec<(Timeline, Moment)> {
        self.edges.lock().as_ref().map(|edges| edges.upstream.deadlines.clone()).unwrap_or_default()
    }

    fn upstream(&self) -> Upstream {
        self.edges.lock().as_ref().map(|edges| edges.upstream.clone()).unwrap_or_default()
    }
}
