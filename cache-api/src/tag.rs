//! Tags: flags that rules share, so that one write invalidates them all.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::roster::Roster;
use crate::sync::AtomicBool;

/// The tags in use. A tag lives only as long as a rule or a load holds it.
pub(crate) struct Tags(Arc<Roster<Arc<str>, Tag>>);

pub(crate) struct Tag {
    name: Arc<str>,
    void: AtomicBool,
    roster: Arc<Roster<Arc<str>, Tag>>,
}

impl Tags {
    pub(crate) fn new() -> Self {
        Self(Arc::new(Roster::new()))
    }

    pub(crate) fn acquire(&self, name: &str) -> Arc<Tag> {
        self.0.get_or_add(name.into(), Tag::holds, |name| {
            let (name, roster) = (Arc::clone(name), Arc::clone(&self.0));
            Arc::new(Tag { name, void: AtomicBool::new(false), roster })
        })
    }

    pub(crate) fn invalidate(&self, name: &str) {
        if let Some(tag) = self.0.get(name) {
            tag.void.store(true, Ordering::SeqCst);
        }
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
