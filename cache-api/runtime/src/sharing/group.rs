//! A group: the proxies that share invalidations.
//!
//! All that an invalidation changes lives here, so that its cost does not grow with the number of
//! proxies.

use std::any::TypeId;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use foldhash::fast::SeedableRandomState;

use crate::engine::Identity;
use crate::entry::EntryRef;
use crate::invalidation::{InFlight, StoredEntry, Target};
use crate::method::{Family, Method};
use crate::observe::GroupReporter;
use crate::store::Listener;
use crate::sys::id::unique_id;
use crate::sys::pool::ThreadPool;
use crate::sys::sync::{AtomicU64, Mutex};
use crate::sys::weak_map::WeakMap;
use crate::table::Table;
use crate::tag::{EntryOwner, ReloadNumber, Signal, SourceSet, TagName, TagRegistry};

/// Proxies that were built apart are one group if they have this in common.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct GroupKey {
    pub(super) engine: Identity,
    pub(super) proxy_type: TypeId,
    pub(super) name: String,
}

static NAMED_GROUPS: WeakMap<GroupKey, Group> = WeakMap::new();

/// The groups that have joined one scope, by their ids.
pub(super) type MemberList = WeakMap<u64, Group>;

pub(crate) struct Group {
    /// This is also the *root* namespace, in which the group's proxies share entries in the
    /// process. Derived proxies have namespaces of their own. So do proxies on a store, which
    /// shares for them.
    pub(super) id: u64,
    pub(crate) family: &'static Family,
    pub(super) hasher: SeedableRandomState,
    /// The sequence numbers, by method.
    pub(super) sequences: Arc<[AtomicU64]>,
    pub(crate) tags: Arc<TagRegistry>,
    /// What the loads of each tracked method have read, by method. A value that is set without a
    /// load is taken to depend on the same.
    pub(crate) known_sources: Mutex<Vec<SourceSet>>,
    pub(crate) in_flight: Arc<InFlight>,
    pub(crate) threads: ThreadPool,
    pub(crate) reporter: Arc<GroupReporter>,
    /// The tables, by capacity. There is only one, unless proxies on a store differ in their `near`
    /// setting.
    pub(super) tables: WeakMap<u64, Table>,
    /// The member lists that have this group, by the ids of their scopes. Neither a group nor a
    /// scope keeps the other alive, and the first to go takes itself off the other's list.
    pub(super) scopes: WeakMap<u64, MemberList>,
    key: Option<Box<GroupKey>>,
}

impl Group {
    /// The live group that has `key`, or else a new one. Without a key the group is always new.
    pub(super) fn find_or_new(
        family: &'static Family,
        name: Option<String>,
        key: Option<GroupKey>,
    ) -> Arc<Self> {
        let new = |key| {
            Arc::new(Self {
                id: unique_id(),
                family,
                hasher: SeedableRandomState::random(),
                sequences: family.methods().iter().map(|_| AtomicU64::new(0)).collect(),
                tags: TagRegistry::new(),
                known_sources: Mutex::new(Vec::new()),
                in_flight: Arc::default(),
                threads: ThreadPool::for_loads(),
                reporter: Arc::new(GroupReporter::new(family, name)),
                tables: WeakMap::new(),
                scopes: WeakMap::new(),
                key,
            })
        };
        match key {
            Some(key) => {
                NAMED_GROUPS.get_or_insert(key, |_| true, |key| new(Some(Box::new(key.clone()))))
            }
            None => new(None),
        }
    }

    /// Whether a proxy that is built later could join this group.
    pub(super) fn is_joinable(&self) -> bool {
        self.key.is_some()
    }

    /// Does the part of an invalidation that is common to all proxies of the group. For a call,
    /// that is only the copies of its stored entry, because its other entries must be removed from
    /// the tables.
    pub(super) fn invalidate(&self, target: &Target) {
        match target {
            Target::All => self.invalidate_methods(0..=self.sequences.len()),
            Target::Method(method) => self.invalidate_methods(method.index()..=method.index()),
            Target::Tag(tag) => {
                self.invalidate_tag(&TagName::Given(tag.as_str().into()));
                self.invalidate_readers_of_any_entry(|method| method.spec.tagged);
            }
            Target::Call { stored: None, .. } => {}
            Target::Call { stored: Some(StoredEntry { key, .. }), .. } => {
                self.invalidate_copies(&key.text())
            }
            Target::StoredKey(key) => {
                self.invalidate_copies(&key.text());
                // A key does not tell its method, so it may be of any method that goes to the
                // store.
                self.invalidate_readers_of_any_entry(|method| !method.spec.local);
            }
        }
    }

    fn invalidate_methods(&self, methods: RangeInclusive<usize>) {
        for sequence in methods.clone().filter_map(|method| self.sequences.get(method)) {
            sequence.fetch_add(1, Ordering::SeqCst);
        }
        for signal in [Signal::Method, Signal::AnyEntry] {
            let first = TagName::Signal(signal(*methods.start()));
            let last = TagName::Signal(signal(*methods.end()));
            self.tags.send(&[], || self.tags.range(first..=last));
        }
        self.note_invalidated_entries();
    }

    fn invalidate_tag(&self, name: &TagName) {
        if self.tags.invalidate(name) {
            self.note_invalidated_entries();
        }
    }

    /// Invalidates what the process holds of the store's entry under `key`, and what was made from
    /// that.
    fn invalidate_copies(&self, key: &str) {
        let key = Arc::from(key);
        self.invalidate_tag(&TagName::Stored(Arc::clone(&key)));
        self.tags.send(&[], || self.tags.find([TagName::Signal(Signal::Stored(key))]));
    }

    fn invalidate_readers_of_any_entry(&self, is_reached: impl Fn(&Method) -> bool) {
        let methods = self.family.cached_methods().filter(|method| is_reached(method));
        let signals = methods.map(|method| TagName::Signal(Signal::AnyEntry(method.index())));
        self.tags.send(&[], || self.tags.find(signals));
    }

    /// Invalidates the entries whose keys differ from the call's at most in the order of a map.
    /// Those that were loaded by `reload` or by a later reload are left.
    pub(crate) fn invalidate_any_order(&self, call: &EntryRef, reload: ReloadNumber) {
        let spared = call.any_order_tag(Some(reload));
        let mut tags = self.tags.range(call.any_order_tag(None)..=spared.clone());
        tags.retain(|tag| tag.name() != Some(&spared));
        if !tags.is_empty() && self.tags.invalidate_all(tags) {
            self.note_invalidated_entries();
        }
    }

    /// The namespaces, other than the root, that may have an entry for this call.
    pub(super) fn namespaces_of(&self, call: &EntryRef) -> Vec<u64> {
        let tags = self.tags.range(call.namespace_tag(0)..=call.namespace_tag(u64::MAX));
        let namespaces = tags.iter().filter_map(|tag| match tag.name() {
            Some(TagName::InNamespace { namespace, .. }) => Some(*namespace),
            _ => None,
        });
        namespaces.collect()
    }

    fn note_invalidated_entries(&self) {
        for table in self.tables.values() {
            table.note_invalidated_entries();
        }
    }
}

/// This is how a group hears of the invalidations that others make in its store.
impl Listener for Group {
    fn notice(&self, target: &Target) {
        // A load with `tags_from` may turn out to have this tag, so its watcher must see the
        // invalidation. The store's tokens guard loads against all other targets.
        let is_tag = matches!(target, Target::Tag(_));
        let _in_flight = is_tag.then(|| self.in_flight.begin(Arc::new([target.clone()])));
        self.invalidate(target);
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        if let Some(key) = &self.key {
            NAMED_GROUPS.remove_if_dropped(key);
        }
        for members in self.scopes.values() {
            members.remove(&self.id);
        }
    }
}
