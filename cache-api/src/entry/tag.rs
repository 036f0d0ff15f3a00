//! Tags: flags that entries share, so that one write invalidates them all.

use std::any::Any;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::Entry;
use super::links::{self, Links};
use crate::roster::{Roster, unique_id};
use crate::sync::{AtomicBool, Mutex};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TagName {
    /// From the `tags` or `tags_from` option.
    Given(Arc<str>),
    /// A store's key, by which other processes name an entry.
    Stored(Arc<str>),
    /// Is never invalidated, but says that a namespace has an entry with this hash.
    Call { method: usize, hash: u32, namespace: u64 },
    /// A method that a tracked load has read.
    Method(usize),
    /// A call that a tracked load has read, in whatever namespace. The id tells collisions apart.
    Read { method: usize, hash: u32, id: u64 },
}

/// The tags in use. A tag lives only as long as an entry or another tag holds it.
pub(crate) struct Tags(Arc<Roster<TagName, Tag>>);

pub(crate) struct Tag {
    pub(super) void: AtomicBool,
    pub(super) links: Mutex<Option<Box<Links>>>,
    /// `None` for an entry's own flag.
    home: Option<(TagName, Arc<Roster<TagName, Tag>>)>,
    read: Option<Box<Read>>,
}

struct Read {
    /// A blank, for its key.
    call: Entry,
    /// Keeps scopes and later proxies of the name able to reach the tag.
    _anchor: Option<Arc<dyn Any + Send + Sync>>,
}

impl Tags {
    pub(crate) fn new() -> Self {
        Self(Arc::new(Roster::new()))
    }

    fn make(&self, name: TagName, read: Option<Box<Read>>) -> Arc<Tag> {
        Tag::new(Some((name, Arc::clone(&self.0))), read)
    }

    pub(crate) fn acquire(&self, name: TagName) -> Arc<Tag> {
        self.0.get_or_add(name, Tag::holds, |name| self.make(name.clone(), None))
    }

    pub(crate) fn acquire_read(
        &self,
        call: &Entry,
        anchor: Option<&Arc<dyn Any + Send + Sync>>,
    ) -> Arc<Tag> {
        self.reads(call).into_iter().find(|tag| tag.holds()).unwrap_or_else(|| {
            let read = Read { call: call.blank(&call.site), _anchor: anchor.cloned() };
            let name = read_name(call, unique_id());
            let tag = self.make(name.clone(), Some(Box::new(read)));
            self.0.add(name, Arc::downgrade(&tag));
            tag
        })
    }

    fn reads(&self, call: &Entry) -> Vec<Arc<Tag>> {
        let mut tags = self.0.range(read_name(call, 0)..=read_name(call, u64::MAX));
        tags.retain(|tag| tag.read.as_ref().is_some_and(|read| read.call.has_key_of(call)));
        tags
    }

    /// The namespaces, other than the root, that may have an entry for this call.
    pub(crate) fn namespaces(&self, method: usize, hash: u32) -> Vec<u64> {
        let name = |namespace| TagName::Call { method, hash, namespace };
        let namespace = |tag: Arc<Tag>| match tag.home {
            Some((TagName::Call { namespace, .. }, _)) => Some(namespace),
            _ => None,
        };
        self.0.range(name(0)..=name(u64::MAX)).into_iter().filter_map(namespace).collect()
    }

    /// False if no entry had the tag.
    pub(crate) fn invalidate(&self, name: &TagName) -> bool {
        links::void(self.0.get(name).into_iter().collect())
    }

    /// Ends the tracked entries that read these methods. Their own entries must have ended first.
    pub(crate) fn invalidate_readers_of_methods(&self, methods: RangeInclusive<usize>) {
        let (first, last) = methods.into_inner();
        links::void(self.0.range(TagName::Method(first)..=TagName::Method(last)));
    }

    /// The same for one call.
    pub(crate) fn invalidate_readers(&self, call: &Entry) {
        links::void(self.reads(call));
    }
}

fn read_name(call: &Entry, id: u64) -> TagName {
    TagName::Read { method: call.site.id.method(), hash: call.call_hash(), id }
}

impl Tag {
    fn new(
        home: Option<(TagName, Arc<Roster<TagName, Tag>>)>,
        read: Option<Box<Read>>,
    ) -> Arc<Self> {
        Arc::new(Self { void: AtomicBool::new(false), links: Mutex::new(None), home, read })
    }

    /// One that has no name, and ends only with the tags that it [follows](Self::follow).
    pub(crate) fn flag() -> Arc<Self> {
        Self::new(None, None)
    }

    #[inline]
    pub(crate) fn holds(&self) -> bool {
        !self.void.load(Ordering::Acquire)
    }
}

impl Drop for Tag {
    fn drop(&mut self) {
        if let Some((name, roster)) = &self.home {
            roster.leave(name);
        }
        links::unlink(self);
    }
}
