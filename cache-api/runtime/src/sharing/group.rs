//! A group: the proxies that share invalidations.
//!
//! What an invalidation changes lives here, so its cost does not grow with the number of proxies.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use foldhash::fast::SeedableRandomState;

use super::underway::Underway;
use crate::api::scope::{Member, Memberships};
use crate::engine::Identity;
use crate::entry::{EntryRef, Keeper, ReloadNumber, Signal, Sources, TagName, Tags};
use crate::error::EngineError;
use crate::invalidation::{StoredEntry, Target};
use crate::method::{Family, Method};
use crate::observe::{Cause, GroupReporter, Invalidated};
use crate::store::Listener;
use crate::sys::id::unique_id;
use crate::sys::pool::ThreadPool;
use crate::sys::sync::{AtomicU64, Mutex};
use crate::sys::weak_map::WeakMap;
use crate::table::Table;

/// What proxies that were made apart must have in common to share: engine, type and name.
pub(super) type Sharing = (Identity, TypeId, String);

static NAMED_GROUPS: WeakMap<Sharing, Group> = WeakMap::new();

pub(crate) struct Group {
    /// The namespace that an invalidation by key always looks in. An entry of any other has a tag
    /// that leads to it. Proxies on a store each have their own: the store does their sharing.
    pub(super) root: u64,
    pub(crate) family: &'static Family,
    pub(super) hasher: SeedableRandomState,
    /// By method.
    pub(super) sequences: Arc<[AtomicU64]>,
    pub(crate) tags: Tags,
    /// By tracked method: what its loads have read. A value that is set is taken to need the same.
    pub(crate) sources: Mutex<BTreeMap<usize, Sources>>,
    pub(crate) underway: Arc<Underway>,
    pub(crate) threads: ThreadPool,
    pub(super) journal: Arc<GroupReporter>,
    /// By capacity. There is one, unless proxies on a store differ in their `near` setting.
    pub(super) tables: WeakMap<u64, Table>,
    sharing: Option<Sharing>,
    memberships: Memberships,
}

impl Group {
    pub(super) fn find_or_new(
        family: &'static Family,
        name: Option<String>,
        sharing: Option<Sharing>,
    ) -> Arc<Self> {
        let new = |sharing| {
            Arc::new(Self {
                root: unique_id(),
                family,
                hasher: SeedableRandomState::random(),
                sequences: family.methods().iter().map(|_| AtomicU64::new(0)).collect(),
                tags: Tags::new(),
                sources: Mutex::new(BTreeMap::new()),
                underway: Arc::default(),
                threads: ThreadPool::for_loads(),
                journal: Arc::new(GroupReporter::new(family, name)),
                tables: WeakMap::new(),
                sharing,
                memberships: Memberships::new(),
            })
        };
        match sharing {
            Some(sharing) => {
                NAMED_GROUPS.get_or_insert(sharing, |_| true, |key| new(Some(key.clone())))
            }
            None => new(None),
        }
    }

    /// Whether a proxy that is made later could join.
    pub(super) fn is_named(&self) -> bool {
        self.sharing.is_some()
    }

    /// See [`Tags::invalidate_orders`].
    pub(crate) fn invalidate_orders(&self, call: &EntryRef, reload: ReloadNumber) {
        if self.tags.invalidate_orders(call, reload) {
            self.suspect();
        }
    }

    fn invalidate_tag(&self, name: &TagName) {
        if self.tags.invalidate(name) {
            self.suspect();
        }
    }

    fn renumber(&self, methods: RangeInclusive<usize>) {
        let sequences = methods.clone().filter_map(|method| self.sequences.get(method));
        sequences.for_each(|sequence| _ = sequence.fetch_add(1, Ordering::SeqCst));
        self.tags.end_readers_of_methods(methods);
        self.suspect();
    }

    pub(super) fn apply(&self, notice: &Target) {
        match notice {
            Target::All => self.renumber(0..=self.sequences.len()),
            Target::Method(method) => self.renumber(method.index()..=method.index()),
            Target::Tag(tag) => {
                self.invalidate_tag(&TagName::Given(tag.as_str().into()));
                self.end_readers_of_any_entry(|method| method.spec.tagged);
            }
            Target::Call { stored: None, .. } => {}
            Target::Call { stored: Some(StoredEntry { key, .. }), .. } | Target::StoredKey(key) => {
                let key = Arc::from(key.text());
                self.invalidate_tag(&TagName::Stored(Arc::clone(&key)));
                self.tags.end_readers([Signal::Stored(key)]);
            }
        }
    }

    fn end_readers_of_any_entry(&self, is_reached: impl Fn(&Method) -> bool) {
        let methods = self.family.cached_methods().filter(|method| is_reached(method));
        self.tags.end_readers(methods.map(|method| Signal::AnyEntry(method.index())));
    }

    fn suspect(&self) {
        self.tables.values().iter().for_each(|table| table.suspect());
    }
}

impl Listener for Group {
    fn notice(&self, notice: &Target) {
        // A load may turn out to have this tag. The store's tokens guard against all else.
        let _listed = match notice {
            Target::Tag(tag) => Some(self.expect_invalidation(Some(tag))),
            _ => None,
        };
        let is_entry = matches!(notice, Target::StoredKey(_));
        self.apply(notice);
        // The notice of an entry has only its key, which does not tell the method.
        if is_entry {
            self.end_readers_of_any_entry(|method| !method.spec.local);
        }
    }
}

impl Member for Group {
    fn memberships(&self) -> &Memberships {
        &self.memberships
    }

    fn expect_invalidation(&self, tag: Option<&str>) -> Box<dyn Send> {
        let target = tag.map_or(Target::All, |tag| Target::Tag(tag.to_owned()));
        Box::new(self.underway.list(Arc::new([target])))
    }

    fn scope_invalidated(&self, tag: Option<&str>) {
        self.apply(&tag.map_or(Target::All, |tag| Target::Tag(tag.to_owned())));
    }

    fn report_scope(&self, tag: Option<&str>, cause: Cause, failure: Option<&EngineError>) {
        let what = if tag.is_some() { Invalidated::Tag } else { Invalidated::Scope };
        self.journal.invalidated(what, None, tag, cause);
        failure.inspect(|error| self.journal.fault(error));
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        if let Some(sharing) = &self.sharing {
            NAMED_GROUPS.remove_if_dropped(sharing);
        }
    }
}
