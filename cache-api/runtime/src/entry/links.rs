//! Tags that follow other tags, for `track` and `tags_from`.
//!
//! An invalidation is pushed along the links, so a hit reads one flag however much is behind it.
//! A follower owns what it follows, so a chain outlives the entries in its middle. A long chain is
//! [cut](Tag::cut_if_deep) where an entry has left, so that it does not hold every key it ever read.

use std::collections::BTreeMap;
use std::mem::take;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

use super::sources::{Source, Sources};
use super::tag::{Tag, TagName};
use crate::sys::clock::{Moment, Timeline};
use crate::sys::id::unique_id;
use crate::sys::sync::Mutex;

/// An invalidation that finds its tag void already must not return before that has spread.
static SPREADING: Mutex<()> = Mutex::new(());

/// How many flags may stand behind that of an entry which has left, before they are let go.
/// Layers of services stay within it, and keep their exact links. A recursion does not.
const DEEPEST_EXACT: u32 = 4;

/// What keeps a flag's entry, and must learn that the entry has ended in order to free it.
pub(crate) trait Keeper: Send + Sync {
    /// Notes that some entries were invalidated without being removed.
    fn suspect(&self);
}

#[derive(Default)]
pub(super) struct Links {
    id: u64,
    followers: BTreeMap<u64, Weak<Tag>>,
    followed: Vec<Arc<Tag>>,
    behind: Behind,
    keeper: Option<Weak<dyn Keeper>>,
}

/// What a tag knows of all the results behind it. A follower takes it over.
#[derive(Clone, Default)]
struct Behind {
    /// The earliest expiry on each of their clocks.
    deadlines: Vec<(Timeline, Moment)>,
    sources: Sources,
    /// The number of flags in the longest chain.
    depth: u32,
}

impl Behind {
    fn expire_by(&mut self, timeline: &Timeline, deadline: Moment) {
        match self.deadlines.iter_mut().find(|(known, _)| known.is(timeline)) {
            Some((_, earliest)) => *earliest = deadline.min(*earliest),
            None => self.deadlines.push((timeline.clone(), deadline)),
        }
    }

    fn add(&mut self, other: &Self) {
        other.deadlines.iter().for_each(|(timeline, deadline)| self.expire_by(timeline, *deadline));
        self.sources.add_all(&other.sources);
        self.depth = self.depth.max(other.depth);
    }
}

impl Tag {
    fn with_links<T>(&self, change: impl FnOnce(&mut Links) -> T) -> T {
        let new = || Box::new(Links { id: unique_id(), ..Links::default() });
        change(self.links.lock().get_or_insert_with(new))
    }

    fn behind(&self) -> Behind {
        self.links.lock().as_ref().map(|links| links.behind.clone()).unwrap_or_default()
    }

    /// From now on this ends when `other` does, and at once if that has.
    pub(crate) fn follow(self: &Arc<Self>, other: &Arc<Self>) {
        if Arc::ptr_eq(self, other) {
            return;
        }
        let mut behind = other.behind();
        behind.depth = behind.depth.saturating_add(other.name().is_none().into());
        let id = self.with_links(|links| {
            links.behind.add(&behind);
            links.id
        });
        if !self.holds() {
            return;
        }
        other.expect_follower();
        let earlier = other.with_links(|links| links.followers.insert(id, Arc::downgrade(self)));
        if earlier.is_none() {
            self.with_links(|links| links.followed.push(Arc::clone(other)));
        }
        if !other.holds() {
            self.invalidate();
        }
    }

    /// From now on this ends with any entry of `source`.
    pub(crate) fn follow_any_entry(self: &Arc<Self>, source: &Source) {
        self.add_source(source);
        source.any_entry().inspect(|signal| self.follow(signal));
    }

    /// Follows all that `other` does. Unlike following `other`, repeating this makes no chain.
    pub(crate) fn follow_same_as(self: &Arc<Self>, other: &Self) {
        let behind = other.behind();
        self.with_links(|links| links.behind.add(&behind));
        let followed = other.with_links(|links| links.followed.clone());
        followed.iter().for_each(|tag| self.follow(tag));
        await_spreading();
        if !other.holds() {
            self.invalidate();
        }
    }

    /// For a flag whose entry has left. In place of a long chain of other flags, it follows any
    /// entry of the methods in that chain, which may end its followers sooner but never later.
    pub(super) fn cut_if_deep(self: &Arc<Self>) {
        let is_deep = |links: &Links| links.behind.depth > DEEPEST_EXACT;
        let is_needed = |links: &Links| is_deep(links) && !links.followers.is_empty();
        if self.name().is_some() || !self.links.lock().as_deref().is_some_and(is_needed) {
            return;
        }
        self.sources().iter().for_each(|source| self.follow_any_entry(source));
        await_spreading();
        let flags = self.with_links(|links| {
            (links.id, links.followed.extract_if(.., |tag| tag.name().is_none()).collect())
        });
        let_go(flags);
    }

    pub(crate) fn invalidate(self: &Arc<Self>) {
        spread(vec![Arc::clone(self)], &[]);
    }

    pub(crate) fn set_keeper(&self, keeper: Weak<dyn Keeper>) {
        self.with_links(|links| links.keeper = Some(keeper));
    }

    pub(crate) fn add_source(&self, source: &Source) {
        self.with_links(|links| links.behind.sources.add(source));
    }

    pub(crate) fn sources(&self) -> Sources {
        self.behind().sources
    }

    pub(crate) fn expire_by(&self, timeline: &Timeline, deadline: Moment) {
        self.with_links(|links| links.behind.expire_by(timeline, deadline));
    }

    pub(crate) fn deadlines(&self) -> Vec<(Timeline, Moment)> {
        self.links.lock().as_ref().map(|links| links.behind.deadlines.clone()).unwrap_or_default()
    }
}

/// Ends `tags` and all that follow them. A signal among them does not end itself, nor its
/// followers that are `spared`. False if no tag ended.
pub(super) fn spread(mut tags: Vec<Arc<Tag>>, spared: &[Arc<Tag>]) -> bool {
    let mut keepers = Vec::new();
    let mut any_ended = false;
    let mut next = 0;
    let spreading = SPREADING.lock();
    while let Some(tag) = tags.get(next) {
        next += 1;
        let is_signal = matches!(tag.name(), Some(TagName::Signal(_)));
        any_ended |= !is_signal && !tag.void.swap(true, Ordering::SeqCst);
        let mut followers = Vec::new();
        if let Some(links) = tag.links.lock().as_mut() {
            keepers.extend(links.keeper.take());
            for (id, follower) in take(&mut links.followers) {
                match is_signal && spared.iter().any(|it| Arc::as_ptr(it) == follower.as_ptr()) {
                    true => _ = links.followers.insert(id, follower),
                    false => followers.extend(follower.upgrade()),
                }
            }
        }
        tags.append(&mut followers);
    }
    // What is freed may hold the user's keys.
    drop(spreading);
    tags.iter().for_each(|tag| unlink(tag));
    keepers.dedup_by(|left, right| left.ptr_eq(right));
    keepers.iter().filter_map(Weak::upgrade).for_each(|keeper| keeper.suspect());
    any_ended
}

/// For a tag that changes over from other flags to signals. A signal that it followed too late may
/// still be on its way through those flags.
fn await_spreading() {
    drop(SPREADING.lock());
}

/// A follower's id, and tags that it has stopped following.
type Unfollowed = (u64, Vec<Arc<Tag>>);

fn unfollow_all(tag: &Tag) -> Option<Unfollowed> {
    let mut links = tag.links.lock();
    let links = links.as_mut().filter(|links| !links.followed.is_empty())?;
    Some((links.id, take(&mut links.followed)))
}

/// Lets go of what `tag` follows.
pub(super) fn unlink(tag: &Tag) {
    unfollow_all(tag).into_iter().for_each(let_go);
}

/// A loop, since a chain may be as long as a recursion was deep.
fn let_go(unfollowed: Unfollowed) {
    let mut pending = vec![unfollowed];
    while let Some((id, tags)) = pending.pop() {
        for tag in tags {
            tag.links.lock().as_mut().map(|links| links.followers.remove(&id));
            pending.extend(Arc::into_inner(tag).as_ref().and_then(unfollow_all));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;
    use std::time::Duration;

    use super::*;
    use crate::entry::Tags;

    #[test]
    fn a_group_that_nobody_follows_does_not_wait_for_the_invalidations_of_others() {
        let tags = Tags::new();
        let name = TagName::Given("user:7".into());
        let tag = tags.acquire(name.clone());
        let (sender, receiver) = mpsc::channel();
        let _spreading = SPREADING.lock();
        std::thread::spawn(move || {
            tags.end_readers_of_methods(0..=3);
            sender.send(tags.invalidate(&name))
        });
        assert_eq!(receiver.recv_timeout(Duration::from_secs(30)), Ok(true));
        assert!(!tag.holds());
    }
}
