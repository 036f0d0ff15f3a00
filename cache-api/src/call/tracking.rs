//! Conditions that a load finds out as it runs: what it reads, and the tags of its value.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use super::Call;
use crate::cache::Target;
use crate::clock::{Moment, Timeline};
use crate::entry::{Entry, Tag, TagName, flag};
use crate::observe::Outcome;
use crate::sync::{Mutex, thread_local};

thread_local! {
    /// The flags of the tracked loads on this thread's stack.
    static READERS: RefCell<Vec<Arc<Tag>>> = const { RefCell::new(Vec::new()) };
    /// Whether there are any. Every hit asks, so it has no destructor to be checked for.
    static IS_TRACKING: Cell<bool> = const { Cell::new(false) };
}

/// Marks this thread as running a tracked load. It must not be held across an `await`.
pub(crate) struct Tracking(());

impl Tracking {
    #[inline(always)]
    pub(crate) fn is_active() -> bool {
        IS_TRACKING.with(Cell::get)
    }

    /// `None` unless `entry` has `track`.
    #[inline]
    pub(super) fn of(entry: &Entry) -> Option<Self> {
        entry.site.method.spec.track.then(|| Self::enter(entry.flag()?))?
    }

    pub(super) fn enter(flag: &Arc<Tag>) -> Option<Self> {
        let entered = READERS.try_with(|readers| readers.borrow_mut().push(Arc::clone(flag)));
        // In a thread that is ending, no read can be seen.
        entered.inspect_err(|_| flag.invalidate()).ok()?;
        IS_TRACKING.with(|is| is.set(true));
        Some(Self(()))
    }

    fn reader() -> Option<Arc<Tag>> {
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

    /// Inside a tracked load, links that to all that could invalidate this call. It comes before
    /// the read, and an invalidation reaches readers after entries, so none slips between.
    pub(super) fn link_reader(&mut self) {
        let (Some(reader), Some(entry)) = (Tracking::reader(), &self.entry) else { return };
        let config = self.config();
        let tags = &config.group.tags;
        reader.follow(&tags.acquire(TagName::Method(self.index as usize)));
        reader.follow(&tags.acquire_read(entry, config.anchor.as_ref()));
        let skipped = usize::from(entry.flag().is_some());
        entry.tags().iter().skip(skipped).for_each(|tag| reader.follow(tag));
        self.extra().reader = Some(reader);
    }

    /// Tells the tracked load that made this call what the answer depends on.
    pub(super) fn report_read(&mut self) {
        let (Some(reader), Some(entry)) = (self.extra().reader.take(), &self.entry) else { return };
        entry.flag().into_iter().for_each(|flag| reader.follow(flag));
        if self.outcome == Some(Outcome::Stale) {
            reader.invalidate();
        } else if entry.is(flag::READY) {
            reader.expire_by(&entry.site.timeline, entry.lifetime().expires);
        }
    }

    /// After the method has run. A result whose flag has ended must not even reach the waiters,
    /// since one of them may have come after the invalidation.
    #[inline(never)]
    pub(super) fn close_links(&mut self) {
        self.extra().tracking = None;
        let Some(flag) = self.entry().flag().cloned() else { return };
        let late = self.extra().late_tags.as_ref().map(|it| std::mem::take(&mut *it.0.lock()));
        let (late, watcher) = (late.unwrap_or_default(), self.extra().watcher.take());
        for tag in &late {
            flag.follow(&self.config().group.tags.acquire(TagName::Given(tag.as_str().into())));
        }
        let is_late = |target: &Target| matches!(target, Target::Tag(tag) if late.contains(tag));
        if watcher.is_some_and(|watcher| !late.is_empty() && watcher.saw(is_late)) {
            flag.invalidate();
        }
        if !flag.holds() {
            self.go_alone();
        }
    }

    /// When the first of the results that the load read expires, and the entry's flags for that.
    pub(super) fn inherited_expiry(&self) -> (Moment, u8) {
        let deadlines = self.entry().flag().map(|flag| flag.deadlines()).unwrap_or_default();
        match (&deadlines[..], &self.config().timeline) {
            ([], _) => (Moment::NEVER, 0),
            ([(Timeline::System { .. }, deadline)], Timeline::System { .. }) => (*deadline, 0),
            _ => (Moment::NEVER, flag::OTHER_CLOCKS),
        }
    }
}

/// Ends a tracked entry if what it read has expired on a user's clock. No lock may be held.
pub(super) fn check_clocks(entry: &Entry) {
    if let Some(flag) = entry.flag().filter(|_| entry.is(flag::OTHER_CLOCKS))
        && flag.deadlines().iter().any(|(timeline, deadline)| timeline.now() >= *deadline)
    {
        flag.invalidate();
    }
}
