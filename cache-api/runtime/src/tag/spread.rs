//! Invalidates tags and their followers, and takes their edges apart.
//!
//! An invalidation is pushed along the edges, so that a hit reads one bit however much is behind
//! it.

use std::mem::take;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

use super::graph::{Tag, TagRegistry};
use super::name::TagName;
use crate::sys::sync::Mutex;

/// One invalidation spreads at a time. A second one may find its tag invalidated already, and must
/// not return while the first is still on its way to the followers.
static SPREADING: Mutex<()> = Mutex::new(());

impl Tag {
    pub(crate) fn invalidate(self: &Arc<Self>) {
        spread(vec![Arc::clone(self)], &[]);
    }

    /// Returns true if the tag was valid until now.
    fn mark_invalidated(&self) -> bool {
        !self.is_invalidated.swap(true, Ordering::SeqCst)
    }
}

impl TagRegistry {
    /// Returns false if no entry had the tag.
    pub(crate) fn invalidate(&self, name: &TagName) -> bool {
        self.invalidate_all(Vec::from_iter(self.tags.get(name)))
    }

    /// Invalidates some of this registry's tags. Returns false if none of them was still valid.
    pub(crate) fn invalidate_all(&self, tags: Vec<Arc<Tag>>) -> bool {
        let is_followed = self.is_followed.lock();
        if !*is_followed {
            return tags.iter().filter(|tag| tag.mark_invalidated()).count() > 0;
        }
        drop(is_followed);
        spread(tags, &[])
    }

    /// Invalidates the followers of the signals that `find` gives, except for those in `spared`.
    pub(crate) fn send(&self, spared: &[Arc<Tag>], find: impl FnOnce() -> Vec<Arc<Tag>>) {
        if self.has_had_tags() && *self.is_followed.lock() {
            spread(find(), spared);
        }
    }

    /// The tags that there are of these names.
    pub(crate) fn find(&self, names: impl IntoIterator<Item = TagName>) -> Vec<Arc<Tag>> {
        names.into_iter().filter_map(|name| self.tags.get(&name)).collect()
    }
}

/// Invalidates `tags` and all that follow them. A signal stays valid itself, and keeps those of its
/// followers that are `spared`. Returns false if no tag was still valid.
fn spread(mut tags: Vec<Arc<Tag>>, spared: &[Arc<Tag>]) -> bool {
    let is_spared =
        |follower: &Weak<Tag>| spared.iter().any(|tag| Arc::as_ptr(tag) == follower.as_ptr());
    let mut owners = Vec::new();
    let mut any_was_valid = false;
    let mut next = 0;
    let spreading = SPREADING.lock();
    while let Some(tag) = tags.get(next) {
        next += 1;
        let is_signal = matches!(tag.name(), Some(TagName::Signal(_)));
        if !is_signal {
            any_was_valid |= tag.mark_invalidated();
        }
        let mut followers = Vec::new();
        if let Some(edges) = tag.edges.lock().as_mut() {
            owners.extend(edges.owner.take());
            edges.followers.retain(|_, follower| {
                let stays = is_signal && is_spared(follower);
                if !stays {
                    followers.extend(follower.upgrade());
                }
                stays
            });
        }
        tags.append(&mut followers);
    }
    // A tag that is freed may hold the user's keys, whose `Drop` must not run under the lock.
    drop(spreading);
    for tag in &tags {
        unfollow_all(tag);
    }
    owners.dedup_by(|left, right| left.ptr_eq(right));
    for owner in owners.iter().filter_map(Weak::upgrade) {
        owner.note_invalidated_entries();
    }
    any_was_valid
}

/// A tag that changes over from some tags to others calls this in between. An invalidation that the
/// new edges came too late for may still be on its way along the old ones.
pub(super) fn await_spreading() {
    drop(SPREADING.lock());
}

/// Tags that a follower has stopped following, and that still list it.
pub(super) struct Unfollowed {
    pub(super) follower: u64,
    pub(super) tags: Vec<Arc<Tag>>,
}

impl Unfollowed {
    fn take_from(tag: &Tag) -> Option<Self> {
        let mut edges = tag.edges.lock();
        let edges = edges.as_mut().filter(|edges| !edges.followed.is_empty())?;
        Some(Self { follower: edges.id, tags: take(&mut edges.followed) })
    }

    /// A chain may be as long as a recursion was deep, so it is freed in a loop and not by `Drop`.
    pub(super) fn release(self) {
        let mut pending = vec![self];
        while let Some(Self { follower, tags }) = pending.pop() {
            for tag in tags {
                if let Some(edges) = tag.edges.lock().as_mut() {
                    edges.followers.remove(&follower);
                }
                if let Some(last_holder) = Arc::into_inner(tag) {
                    pending.extend(Self::take_from(&last_holder));
                }
            }
        }
    }
}

fn unfollow_all(tag: &Tag) {
    if let Some(unfollowed) = Unfollowed::take_from(tag) {
        unfollowed.release();
    }
}

impl Drop for Tag {
    fn drop(&mut self) {
        if let Some((name, registry)) = &self.home {
            registry.tags.remove_if_dropped(name);
        }
        unfollow_all(self);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;
    use std::time::Duration;

    use super::*;
    use crate::tag::Signal;

    #[test]
    fn a_group_that_nobody_follows_does_not_wait_for_the_invalidations_of_others() {
        let tags = TagRegistry::new();
        let name = TagName::Given("user:7".into());
        let tag = tags.acquire(name.clone());
        let (sender, receiver) = mpsc::channel();
        let _spreading = SPREADING.lock();
        std::thread::spawn(move || {
            tags.send(&[], || tags.find([TagName::Signal(Signal::Method(3))]));
            sender.send(tags.invalidate(&name))
        });
        assert_eq!(receiver.recv_timeout(Duration::from_secs(30)), Ok(true));
        assert!(!tag.is_valid());
    }
}
