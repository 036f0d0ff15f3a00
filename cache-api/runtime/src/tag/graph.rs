//! The data of the tag graph: tags, the edges between them, and the registry of each group.
//!
//! A follower owns the tags that it follows, and is known to them only weakly. A chain of tags
//! therefore outlives the entries in its middle, and goes with its last follower.

use std::any::Any;
use std::ops::RangeInclusive;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

use super::name::{Signal, TagName};
use crate::sys::clock::{Moment, Timeline};
use crate::sys::id::unique_id;
use crate::sys::sorted_map::SortedMap;
use crate::sys::sync::{AtomicBool, Mutex};
use crate::sys::weak_map::WeakMap;

/// Something that is held only to keep it alive, such as a group that invalidations must still
/// reach.
pub(crate) type Anchor = Arc<dyn Any + Send + Sync>;

pub(crate) struct Tag {
    pub(super) is_invalidated: AtomicBool,
    /// Most tags neither follow nor are followed, and so never allocate this.
    pub(super) edges: Mutex<Option<Box<Edges>>>,
    /// The tag's name and where it is listed. An anonymous tag has neither.
    pub(super) home: Option<(TagName, Arc<TagRegistry>)>,
    anchor: Option<Anchor>,
}

#[derive(Default)]
pub(super) struct Edges {
    /// The tags that this one follows list it under this number.
    pub(super) id: u64,
    pub(super) followers: SortedMap<u64, Weak<Tag>>,
    pub(super) followed: Vec<Arc<Tag>>,
    pub(super) upstream: Upstream,
    pub(super) owner: Option<Weak<dyn EntryOwner>>,
}

/// The table that keeps the entry of an anonymous tag. It is told when the tag is invalidated,
/// because only then does it search for entries to free.
pub(crate) trait EntryOwner: Send + Sync {
    fn note_invalidated_entries(&self);
}

/// A summary of all the cached results that a tag depends on. A follower inherits it.
#[derive(Clone, Default)]
pub(super) struct Upstream {
    /// For each clock that those results go by, the moment when the first of them expires.
    pub(super) deadlines: Vec<(Timeline, Moment)>,
    pub(super) sources: SourceSet,
    /// The number of anonymous tags in the longest chain.
    pub(super) depth: u32,
}

/// The named tags of one group. A tag is listed only while an entry or another tag holds it.
pub(crate) struct TagRegistry {
    id: u64,
    pub(super) tags: WeakMap<TagName, Tag>,
    /// Most groups never have a tag, and their invalidations then skip the registry's locks.
    has_had_tags: AtomicBool,
    /// Until one of these tags has a follower, an invalidation has nothing to spread. It then takes
    /// this lock in place of the one that the whole process shares.
    pub(super) is_followed: Mutex<bool>,
}

/// One cached method of one group, as something that a tracked result was made from.
///
/// Where the keys that were read are unknown, or too many to keep, the result is invalidated with
/// any entry of its sources. A source keeps nothing alive.
#[derive(Clone)]
pub(crate) struct Source {
    registry_id: u64,
    method: usize,
    ttl_nanos: u64,
    registry: Weak<TagRegistry>,
    anchor: Option<Weak<dyn Any + Send + Sync>>,
}

/// Has each source once, sorted, with the shortest TTL that it was added with.
#[derive(Clone, Default)]
pub(crate) struct SourceSet(Vec<Source>);

impl Tag {
    fn new(home: Option<(TagName, Arc<TagRegistry>)>, anchor: Option<Anchor>) -> Arc<Self> {
        Arc::new(Self {
            is_invalidated: AtomicBool::new(false),
            edges: Mutex::new(None),
            home,
            anchor,
        })
    }

    /// A tag that nobody can look up, so that only the tags which it follows invalidate it.
    pub(crate) fn anonymous() -> Arc<Self> {
        Self::new(None, None)
    }

    pub(crate) fn name(&self) -> Option<&TagName> {
        self.home.as_ref().map(|(name, _)| name)
    }

    pub(super) fn is_anonymous(&self) -> bool {
        self.home.is_none()
    }

    /// What [`TagRegistry::acquire_anchored`] was given when it made this tag.
    pub(crate) fn anchor(&self) -> Option<&Anchor> {
        self.anchor.as_ref()
    }

    #[inline]
    pub(crate) fn is_valid(&self) -> bool {
        !self.is_invalidated.load(Ordering::Acquire)
    }

    pub(super) fn with_edges<T>(&self, change: impl FnOnce(&mut Edges) -> T) -> T {
        let new = || Box::new(Edges { id: unique_id(), ..Edges::default() });
        change(self.edges.lock().get_or_insert_with(new))
    }
}

impl Upstream {
    pub(super) fn expire_by(&mut self, timeline: &Timeline, deadline: Moment) {
        match self.deadlines.iter_mut().find(|(known, _)| known.is(timeline)) {
            Some((_, earliest)) => *earliest = deadline.min(*earliest),
            None => self.deadlines.push((timeline.clone(), deadline)),
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        for (timeline, deadline) in &other.deadlines {
            self.expire_by(timeline, *deadline);
        }
        self.sources.add_all(&other.sources);
        self.depth = self.depth.max(other.depth);
    }
}

impl TagRegistry {
    pub(crate) fn new() -> Arc<Self> {
        Arc::new(Self {
            id: unique_id(),
            tags: WeakMap::new(),
            has_had_tags: AtomicBool::new(false),
            is_followed: Mutex::new(false),
        })
    }

    /// The valid tag of this name. It is made if there is none, or if the last was invalidated.
    pub(crate) fn acquire(self: &Arc<Self>, name: TagName) -> Arc<Tag> {
        self.acquire_anchored(name, None)
    }

    /// As [`acquire`](Self::acquire). A tag that is made keeps `anchor` alive.
    pub(crate) fn acquire_anchored(
        self: &Arc<Self>,
        name: TagName,
        anchor: Option<&Anchor>,
    ) -> Arc<Tag> {
        if !self.has_had_tags.load(Ordering::Acquire) {
            self.has_had_tags.swap(true, Ordering::AcqRel);
        }
        let make =
            |name: &TagName| Tag::new(Some((name.clone(), Arc::clone(self))), anchor.cloned());
        self.tags.get_or_insert(name, Tag::is_valid, make)
    }

    /// An invalidation asks this in place of taking a lock. The read is also a write, so that
    /// whoever acquires the first tag afterwards sees all that the invalidation has done so far.
    pub(super) fn has_had_tags(&self) -> bool {
        self.has_had_tags.fetch_or(false, Ordering::AcqRel)
    }

    pub(crate) fn range(&self, names: RangeInclusive<TagName>) -> Vec<Arc<Tag>> {
        if self.has_had_tags() { self.tags.range(names) } else { Vec::new() }
    }
}

impl Source {
    pub(crate) fn new(
        registry: &Arc<TagRegistry>,
        method: usize,
        ttl_nanos: u64,
        anchor: Option<&Anchor>,
    ) -> Self {
        Self {
            registry_id: registry.id,
            method,
            ttl_nanos,
            registry: Arc::downgrade(registry),
            anchor: anchor.map(Arc::downgrade),
        }
    }

    pub(crate) fn ttl_nanos(&self) -> u64 {
        self.ttl_nanos
    }

    pub(crate) fn is_in(&self, registry: &TagRegistry) -> bool {
        self.registry_id == registry.id
    }

    /// The signal for any entry of the method. A group that has gone can send none.
    pub(super) fn any_entry_signal(&self) -> Option<Arc<Tag>> {
        let registry = self.registry.upgrade()?;
        let anchor = self.anchor.as_ref().and_then(Weak::upgrade);
        let name = TagName::Signal(Signal::AnyEntry(self.method));
        Some(registry.acquire_anchored(name, anchor.as_ref()))
    }

    fn id(&self) -> (u64, usize) {
        (self.registry_id, self.method)
    }
}

impl SourceSet {
    pub(crate) fn add(&mut self, source: &Source) {
        if let Ok(place) = self.place_of(source) {
            let known = &mut self.0[place];
            known.ttl_nanos = known.ttl_nanos.min(source.ttl_nanos);
            return;
        }
        // A method may read a new proxy in each run, so those that have gone make room first.
        if self.0.len() == self.0.capacity() {
            self.0.retain(|known| known.registry.strong_count() > 0);
        }
        if let Err(place) = self.place_of(source) {
            self.0.insert(place, source.clone());
        }
    }

    pub(crate) fn add_all(&mut self, others: &Self) {
        for source in others.iter() {
            self.add(source);
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Source> {
        self.0.iter()
    }

    fn place_of(&self, source: &Source) -> Result<usize, usize> {
        self.0.binary_search_by_key(&source.id(), Source::id)
    }
}
