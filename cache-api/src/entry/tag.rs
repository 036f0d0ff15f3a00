//! Tags: flags that entries share, so that one write invalidates them all.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::roster::Roster;
use crate::sync::AtomicBool;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TagName {
    /// From the `tags` option.
    Given(Arc<str>),
    /// A store's key, by which other processes name an entry.
    Stored(Arc<str>),
    /// Is never invalidated, but says that a namespace has an entry with this hash.
    Call { method: usize, hash: u32, namespace: u64 },
}

/// The tags in use. A tag lives only as long as an entry holds it.
pub(crate) struct Tags(Arc<Roster<TagName, Tag>>);

pub(crate) struct Tag {
    name: TagName,
    void: AtomicBool,
    roster: Arc<Roster<TagName, Tag>>,
}

impl Tags {
    pub(crate) fn new() -> Self {
        Self(Arc::new(Roster::new()))
    }

    pub(crate) fn acquire(&self, name: TagName) -> Arc<Tag> {
        self.0.get_or_add(name, Tag::holds, |name| {
            let (name, roster) = (name.clone(), Arc::clone(&self.0));
            Arc::new(Tag { name, void: AtomicBool::new(false), roster })
        })
    }

    /// The namespaces, other than the root, that may have an entry for this call.
    pub(crate) fn namespaces(&self, method: usize, hash: u32) -> Vec<u64> {
        let name = |namespace| TagName::Call { method, hash, namespace };
        let namespace = |name| match name {
            TagName::Call { namespace, .. } => Some(namespace),
            TagName::Given(_) | TagName::Stored(_) => None,
        };
        self.0.keys(name(0)..=name(u64::MAX)).into_iter().filter_map(namespace).collect()
    }

    /// False if no entry had the tag.
    pub(crate) fn invalidate(&self, name: &TagName) -> bool {
        self.0.get(name).is_some_and(|tag| !tag.void.swap(true, Ordering::SeqCst))
    }
}

impl Tag {
    #[inline]
    pub(crate) fn holds(&self) -> bool {
        !self.void.load(Ordering::Acquire)
    }
}

impl Drop for Tag {
    fn drop(&mut self) {
        self.roster.leave(&self.name);
    }
}
