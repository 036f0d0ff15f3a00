//! Tags: flags that entries share, so that one write invalidates them all.

use std::any::Any;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::links::{self, Links};
use super::{EntryRef, ReloadNumber};
use crate::sys::id::unique_id;
use crate::sys::sync::{AtomicBool, Mutex};
use crate::sys::weak_map::WeakMap;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TagName {
    /// From the `tags` or `tags_from` option.
    Given(Arc<str>),
    /// A store's key, by which other processes name an entry.
    Stored(Arc<str>),
    /// Is never invalidated, but says that a namespace has an entry with this hash.
    Call {
        method: usize,
        hash: u32,
        namespace: u64,
    },
    /// The keys with this hash that differ at most in the order of a map. They may be one call,
    /// so an invalidation of one reaches all. A reload has a tag of its own, and ends the earlier.
    AnyOrder {
        method: usize,
        hash: u32,
        reload: Option<ReloadNumber>,
    },
    Signal(Signal),
}

/// A tag that no entry has, and that tracked loads follow. An invalidation ends the followers that
/// it has at that moment, and leaves the tag itself as it is.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Signal {
    /// The whole method was invalidated.
    Method(usize),
    /// One call was invalidated, in whatever namespace. The id tells collisions apart.
    Call { method: usize, hash: u32, id: u64 },
    /// The entry with this key in a store was invalidated, perhaps by another process.
    Stored(Arc<str>),
    /// Some entry of the method may have been invalidated. It is sent after the exact signals, so
    /// that a follower can change over from those without missing an invalidation.
    AnyEntry(usize),
}

/// The tags of one group. A tag lives only as long as an entry or another tag holds it.
pub(crate) struct Tags(pub(super) Arc<Registry>);

pub(super) struct Registry {
    pub(super) id: u64,
    tags: WeakMap<TagName, Tag>,
    /// Until one of these tags has a follower, their invalidations have nothing to spread. They
    /// then take this lock, and not the one that the whole process shares.
    is_followed: Mutex<bool>,
}

pub(crate) struct Tag {
    pub(super) void: AtomicBool,
    pub(super) links: Mutex<Option<Box<Links>>>,
    /// `None` for a flag.
    home: Option<(TagName, Arc<Registry>)>,
    subject: Option<Box<Subject>>,
}

/// What a signal is about.
struct Subject {
    /// A blank, for its key.
    call: Option<EntryRef>,
    /// Keeps scopes and later proxies of the name able to reach the tag.
    _anchor: Option<Arc<dyn Any + Send + Sync>>,
}

impl Tags {
    pub(crate) fn new() -> Self {
        let is_followed = Mutex::new(false);
        Self(Arc::new(Registry { id: unique_id(), tags: WeakMap::new(), is_followed }))
    }

    fn make(&self, name: TagName, subject: Option<Subject>) -> Arc<Tag> {
        Tag::new(Some((name, Arc::clone(&self.0))), subject.map(Box::new))
    }

    pub(crate) fn acquire(&self, name: TagName) -> Arc<Tag> {
        self.0.tags.get_or_insert(name, Tag::holds, |name| self.make(name.clone(), None))
    }

    pub(crate) fn acquire_call_signal(
        &self,
        call: &EntryRef,
        anchor: Option<&Arc<dyn Any + Send + Sync>>,
    ) -> Arc<Tag> {
        self.call_signals(call).pop().unwrap_or_else(|| {
            let subject = Subject { call: Some(call.blank(&call.site)), _anchor: anchor.cloned() };
            let name = call_signal(call, unique_id());
            let tag = self.make(name.clone(), Some(subject));
            self.0.tags.insert(name, Arc::downgrade(&tag));
            tag
        })
    }

    pub(super) fn acquire_any_entry(
        &self,
        method: usize,
        anchor: Option<Arc<dyn Any + Send + Sync>>,
    ) -> Arc<Tag> {
        let make = |name: &TagName| {
            self.make(name.clone(), Some(Subject { call: None, _anchor: anchor.clone() }))
        };
        self.0.tags.get_or_insert(TagName::Signal(Signal::AnyEntry(method)), |_| true, make)
    }

    fn call_signals(&self, call: &EntryRef) -> Vec<Arc<Tag>> {
        let mut tags = self.0.tags.range(call_signal(call, 0)..=call_signal(call, u64::MAX));
        tags.retain(|tag| tag.call().is_some_and(|known| known.has_key_of(call)));
        tags
    }

    /// The namespaces, other than the root, that may have an entry for this call.
    pub(crate) fn namespaces(&self, method: usize, hash: u32) -> Vec<u64> {
        let name = |namespace| TagName::Call { method, hash, namespace };
        let namespace = |tag: Arc<Tag>| match tag.name() {
            Some(TagName::Call { namespace, .. }) => Some(*namespace),
            _ => None,
        };
        self.0.tags.range(name(0)..=name(u64::MAX)).into_iter().filter_map(namespace).collect()
    }

    /// False if no entry had the tag.
    pub(crate) fn invalidate(&self, name: &TagName) -> bool {
        self.end(Vec::from_iter(self.0.tags.get(name)))
    }

    /// Ends the call's entries of every order, but for those of `reload` and of later ones.
    pub(crate) fn invalidate_orders(&self, call: &EntryRef, reload: ReloadNumber) -> bool {
        let mut tags =
            self.0.tags.range(call.any_order_tag(None)..=call.any_order_tag(Some(reload)));
        tags.retain(|tag| tag.name() != Some(&call.any_order_tag(Some(reload))));
        !tags.is_empty() && self.end(tags)
    }

    fn end(&self, tags: Vec<Arc<Tag>>) -> bool {
        let is_followed = self.0.is_followed.lock();
        if !*is_followed {
            return tags.iter().filter(|tag| !tag.void.swap(true, Ordering::SeqCst)).count() > 0;
        }
        drop(is_followed);
        links::spread(tags, &[])
    }

    /// Ends the followers of the signals that `find` gives, but for those in `spared`.
    fn send(&self, spared: &[Arc<Tag>], find: impl FnOnce() -> Vec<Arc<Tag>>) {
        let is_followed = *self.0.is_followed.lock();
        if is_followed {
            links::spread(find(), spared);
        }
    }

    /// Ends the tracked entries that read these methods. Their own entries must have ended first.
    pub(crate) fn end_readers_of_methods(&self, methods: RangeInclusive<usize>) {
        for signal in [Signal::Method, Signal::AnyEntry] {
            let [first, last] = [methods.start(), methods.end()].map(|&it| signal(it));
            self.send(&[], || self.0.tags.range(TagName::Signal(first)..=TagName::Signal(last)));
        }
    }

    /// The same for one call. A load that has just replaced the entry spares its own flags.
    pub(crate) fn end_readers_of_call(&self, call: &EntryRef, spared: &[Arc<Tag>]) {
        self.send(spared, || self.call_signals(call));
        self.send(spared, || self.signals([Signal::AnyEntry(call.site.id.method())]));
    }

    /// The same for signals that need no key to be compared.
    pub(crate) fn end_readers(&self, signals: impl IntoIterator<Item = Signal>) {
        self.send(&[], || self.signals(signals));
    }

    fn signals(&self, signals: impl IntoIterator<Item = Signal>) -> Vec<Arc<Tag>> {
        signals.into_iter().filter_map(|it| self.0.tags.get(&TagName::Signal(it))).collect()
    }
}

fn call_signal(call: &EntryRef, id: u64) -> TagName {
    TagName::Signal(Signal::Call { method: call.site.id.method(), hash: call.call_hash(), id })
}

impl Tag {
    fn new(home: Option<(TagName, Arc<Registry>)>, subject: Option<Box<Subject>>) -> Arc<Self> {
        Arc::new(Self { void: AtomicBool::new(false), links: Mutex::new(None), home, subject })
    }

    /// One that has no name, and ends only with the tags that it [follows](Self::follow).
    pub(crate) fn flag() -> Arc<Self> {
        Self::new(None, None)
    }

    /// `None` for a flag.
    pub(crate) fn name(&self) -> Option<&TagName> {
        self.home.as_ref().map(|(name, _)| name)
    }

    fn call(&self) -> Option<&EntryRef> {
        self.subject.as_ref()?.call.as_ref()
    }

    #[inline]
    pub(crate) fn holds(&self) -> bool {
        !self.void.load(Ordering::Acquire)
    }

    /// Must come before the tag gets a follower.
    pub(super) fn expect_follower(&self) {
        if let Some((_, registry)) = &self.home {
            *registry.is_followed.lock() = true;
        }
    }
}

impl Drop for Tag {
    fn drop(&mut self) {
        if let Some((name, registry)) = &self.home {
            registry.tags.remove_if_dropped(name);
        }
        links::unlink(self);
    }
}
