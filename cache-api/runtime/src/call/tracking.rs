//! Conditions that a load finds out as it runs: what it reads, and the tags of its value.

use std::cell::{Cell, RefCell};
use std::sync::{Arc, Weak};

use super::Call;
use crate::entry::{EntryRef, Keeper, Tag, TagName, flag};
use crate::sys::clock::Moment;
use crate::sys::sync::{Mutex, thread_local};

thread_local! {
    /// The flags of the tracked loads on this thread's stack.
    static READERS: RefCell<Vec<Arc<Tag>>> = const { RefCell::new(Vec::new()) };
    /// Whether there are any. Every hit asks, so it has no destructor to be checked for.
    static IS_TRACKING: Cell<bool> = const { Cell::new(false) };
}

/// Marks this thread as running a tracked load. It must not be held across an `await`.
pub struct Tracking(());

impl Tracking {
    #[inline(always)]
    pub(crate) fn is_active() -> bool {
        IS_TRACKING.with(Cell::get)
    }

    /// `None` unless `entry` has `track`.
    #[inline]
    pub(super) fn of(entry: &EntryRef) -> Option<Self> {
        entry.site.method.spec.track.then(|| Self::enter(entry.flag()?))?
    }

    pub(crate) fn enter(flag: &Arc<Tag>) -> Option<Self> {
        let entered = READERS.try_with(|readers| readers.borrow_mut().push(Arc::clone(flag)));
        // In a thread that is ending, no read can be seen.
        entered.inspect_err(|_| flag.invalidate()).ok()?;
        IS_TRACKING.with(|is| is.set(true));
        Some(Self(()))
    }

    /// The flag of the innermost tracked load on this thread.
    pub(super) fn innermost() -> Option<Arc<Tag>> {
        Self::is_active().then(|| READERS.with(|readers| readers.borrow().last().cloned()))?
    }
}

impl Drop for Tracking {
    fn drop(&mut self) {
        let _flag = READERS.with(|readers| readers.borrow_mut().pop());
        IS_TRACKING.with(|is| is.set(READERS.with(|readers| !readers.borrow().is_empty())));
    }
}

/// Where a load leaves what `tags_from` gave.
#[derive(Clone)]
pub struct LateTags(Arc<Mutex<Vec<String>>>);

impl LateTags {
    pub fn tag_all(&self, tags: Vec<String>) {
        *self.0.lock() = tags;
    }
}

impl Call<'_> {
    pub(crate) fn late_tags(&mut self) -> LateTags {
        self.extra()
            .late_tags
            .get_or_insert_with(|| LateTags(Arc::new(Mutex::new(Vec::new()))))
            .clone()
    }

    /// Makes `flag` expire `ttl` nanoseconds from now, on this proxy's clock.
    pub(super) fn expire_after(&self, flag: &Tag, ttl: u64) {
        let timeline = &self.config().timeline;
        let deadline = timeline.now().plus(ttl);
        if deadline != Moment::NEVER {
            flag.expire_by(timeline, deadline);
        }
    }

    /// After the method has run. A result whose flag has ended must not even reach the waiters,
    /// since one of them may have come after the invalidation.
    #[inline(never)]
    pub(super) fn close_links(&mut self) {
        self.extra().tracking = None;
        let Some(flag) = self.entry().flag().cloned() else { return };
        let late = self.extra().late_tags.as_ref().map(|it| std::mem::take(&mut *it.0.lock()));
        let late = late.unwrap_or_default();
        let watcher = self.extra().watcher.take();
        let group = &self.config().group;
        for tag in &late {
            flag.follow(&group.tags.acquire(TagName::Given(tag.as_str().into())));
        }
        if watcher.is_some_and(|watcher| watcher.saw_tags(&late)) {
            flag.invalidate();
        }
        if self.method().spec.track {
            self.learn_sources(&flag);
        }
        self.check_flag();
    }

    /// Before a value goes into the entry: leaves the load if the entry's flag has ended.
    pub(super) fn check_flag(&mut self) {
        let Some(flag) = self.entry().flag() else { return };
        flag.set_keeper(Arc::downgrade(&self.config().table) as Weak<dyn Keeper>);
        if !flag.holds() {
            self.go_alone();
        }
    }

    /// Gives the entry the conditions of `stale`, whose value it is about to hold. False if it
    /// cannot have them all, and so must not hold that value.
    pub(crate) fn inherit(&mut self, stale: &EntryRef) -> bool {
        let entry = self.entry();
        let Some((ours, theirs)) = entry.flag().zip(stale.flag()) else {
            // Two calls differ in their tags only if those come from an ignored argument.
            let is_ours = |tag| entry.given_tags().any(|ours| Arc::ptr_eq(ours, tag));
            return stale.given_tags().all(is_ours);
        };
        ours.follow_same_as(theirs);
        stale.given_tags().for_each(|tag| ours.follow(tag));
        ours.holds()
    }

    /// When the first of the results that the load read expires, and the entry's flags for those
    /// that go by another clock. If one of those has expired already, the moment is in the past.
    pub(super) fn inherited_expiry(&self) -> (Moment, u8) {
        let mut expires = Moment::NEVER;
        let mut flags = 0;
        for (timeline, deadline) in self.entry().flag().iter().flat_map(|flag| flag.deadlines()) {
            match timeline.is(&self.config().timeline) {
                true => expires = expires.min(deadline),
                false if timeline.now() >= deadline => expires = Moment(0),
                false => flags = flag::OTHER_CLOCKS,
            }
        }
        (expires, flags)
    }
}
