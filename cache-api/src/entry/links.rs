//! Tags that follow other tags, for `track` and `tags_from`.
//!
//! An invalidation is pushed along the links, so a hit reads one flag however much is behind it.
//! A follower owns what it follows, so a chain outlives the entries in its middle.

use std::collections::BTreeMap;
use std::mem::take;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

use super::tag::Tag;
use crate::clock::{Moment, Timeline};
use crate::roster::unique_id;
use crate::sync::Mutex;

/// An invalidation that finds its tag void already must not return before that has spread.
static SPREADING: Mutex<()> = Mutex::new(());

pub(super) struct Links {
    id: u64,
    followers: BTreeMap<u64, Weak<Tag>>,
    sources: Vec<Arc<Tag>>,
    /// The earliest expiry among the results behind this tag, on each of their clocks.
    deadlines: Vec<(Timeline, Moment)>,
}

impl Tag {
    fn with_links<T>(&self, change: impl FnOnce(&mut Links) -> T) -> T {
        let new = || {
            let (followers, sources, deadlines) = Default::default();
            Box::new(Links { id: unique_id(), followers, sources, deadlines })
        };
        change(self.links.lock().get_or_insert_with(new))
    }

    /// From now on this ends when `source` does, and at once if that has.
    pub(crate) fn follow(self: &Arc<Self>, source: &Arc<Self>) {
        if Arc::ptr_eq(self, source) || !self.holds() {
            return;
        }
        let id = self.with_links(|links| links.id);
        let (is_new, deadlines) = source.with_links(|links| {
            (links.followers.insert(id, Arc::downgrade(self)).is_none(), links.deadlines.clone())
        });
        if is_new {
            self.with_links(|links| links.sources.push(Arc::clone(source)));
        }
        deadlines.iter().for_each(|(timeline, deadline)| self.expire_by(timeline, *deadline));
        if !source.holds() {
            self.invalidate();
        }
    }

    pub(crate) fn invalidate(self: &Arc<Self>) {
        void(vec![Arc::clone(self)]);
    }

    pub(crate) fn expire_by(&self, timeline: &Timeline, deadline: Moment) {
        self.with_links(|Links { deadlines, .. }| {
            match deadlines.iter_mut().find(|(known, _)| known.is(timeline)) {
                Some((_, earliest)) => *earliest = deadline.min(*earliest),
                None => deadlines.push((timeline.clone(), deadline)),
            }
        });
    }

    pub(crate) fn deadlines(&self) -> Vec<(Timeline, Moment)> {
        self.links.lock().as_ref().map(|links| links.deadlines.clone()).unwrap_or_default()
    }
}

/// Ends `tags` and all that follow them. False if none of them held.
pub(super) fn void(mut tags: Vec<Arc<Tag>>) -> bool {
    let spreading = SPREADING.lock();
    let (mut held, mut next) = (false, 0);
    while let Some(tag) = tags.get(next) {
        held |= !tag.void.swap(true, Ordering::SeqCst);
        let followers = tag.links.lock().as_mut().map(|links| take(&mut links.followers));
        tags.extend(followers.iter().flat_map(BTreeMap::values).filter_map(Weak::upgrade));
        next += 1;
    }
    // What is freed may hold the user's keys.
    drop(spreading);
    tags.iter().for_each(|tag| unlink(tag));
    held
}

/// Lets go of what `tag` follows. A loop, since a chain may be as long as a recursion was deep.
pub(super) fn unlink(tag: &Tag) {
    let sources = |tag: &Tag| {
        let mut links = tag.links.lock();
        links.as_mut().filter(|it| !it.sources.is_empty()).map(|it| (it.id, take(&mut it.sources)))
    };
    let mut pending = Vec::from_iter(sources(tag));
    while let Some((id, held)) = pending.pop() {
        for source in held {
            source.links.lock().as_mut().map(|links| links.followers.remove(&id));
            pending.extend(Arc::into_inner(source).as_ref().and_then(sources));
        }
    }
}
