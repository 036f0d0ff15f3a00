//! The methods that a tracked result was made from, without the keys that it read.
//!
//! Where the keys are unknown, or too many to keep, the result ends with any entry of those methods.

use std::any::Any;
use std::sync::{Arc, Weak};

use super::tag::{Registry, Tag, Tags};

/// One cached method of one group of proxies. It keeps nothing alive.
#[derive(Clone)]
pub(crate) struct Source {
    /// The id of the group's tags, and the method's index.
    id: (u64, usize),
    /// In nanoseconds.
    ttl: u64,
    registry: Weak<Registry>,
    anchor: Option<Weak<dyn Any + Send + Sync>>,
}

impl Source {
    pub(crate) fn new(
        tags: &Tags,
        method: usize,
        ttl: u64,
        anchor: Option<&Arc<dyn Any + Send + Sync>>,
    ) -> Self {
        let registry = Arc::downgrade(&tags.0);
        Self { id: (tags.0.id, method), ttl, registry, anchor: anchor.map(Arc::downgrade) }
    }

    pub(crate) fn ttl(&self) -> u64 {
        self.ttl
    }

    pub(crate) fn is_in(&self, tags: &Tags) -> bool {
        self.id.0 == tags.0.id
    }

    /// `None` if the group has gone, so that nothing can invalidate the method any more.
    pub(super) fn any_entry(&self) -> Option<Arc<Tag>> {
        let tags = Tags(self.registry.upgrade()?);
        Some(tags.acquire_any_entry(self.id.1, self.anchor.as_ref().and_then(Weak::upgrade)))
    }
}

/// Each source once, with the shortest TTL that it was added with, in the order of their ids.
#[derive(Clone, Default)]
pub(crate) struct Sources(Vec<Source>);

impl Sources {
    pub(crate) fn add(&mut self, source: &Source) {
        let place_in = |all: &[Source]| all.binary_search_by_key(&source.id, |known| known.id);
        if let Ok(place) = place_in(&self.0) {
            self.0[place].ttl = self.0[place].ttl.min(source.ttl);
            return;
        }
        // A method may read a new proxy in each run, so those that have gone make room first.
        if self.0.len() == self.0.capacity() {
            self.0.retain(|known| known.registry.strong_count() > 0);
        }
        if let Err(place) = place_in(&self.0) {
            self.0.insert(place, source.clone());
        }
    }

    pub(crate) fn add_all(&mut self, others: &Self) {
        others.iter().for_each(|source| self.add(source));
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Source> {
        self.0.iter()
    }
}
