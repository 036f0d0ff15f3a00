//! A proxy's way to its *namespace*: the entries that it and its clones share.

use std::sync::Arc;
use std::time::Duration;

use super::backing::Backing;
use super::config::Config;
use super::own_entries::{self, OwnEntries};
use crate::entry::{EntryRef, Site, state};
use crate::error::EngineError;
use crate::method::Method;
use crate::store::Store;
use crate::sys::clock::Moment;
use crate::sys::id::unique_id;
use crate::sys::sync::OnceLock;
use crate::table::{EngineWrite, Table};

/// The most entries that one call frees, besides those that make room for its own.
const MOST_FREED: usize = 1024;

/// The most entries whose keys differ only in the order of a map.
const MOST_ORDERS: usize = 32;

pub(crate) struct Handle {
    /// The sites, by method. Each is made when its method is first called.
    sites: Box<[OnceLock<Arc<Site>>]>,
    pub(crate) config: Arc<Config>,
    /// This is the table of `config`, one pointer nearer for a hit.
    pub(crate) table: Arc<Table>,
    namespace: u64,
    /// Whether the proxy stands for another object than the one that it was built around, as after
    /// a `&mut self` method. Its entries then stay in the process, and a store only says if they
    /// are valid.
    pub(crate) is_derived: bool,
    /// A handle has this if its namespace ends with it, while its table may live on.
    own_entries: Option<Box<OwnEntries>>,
}

impl Handle {
    pub(crate) fn new(config: Config) -> Arc<Self> {
        Self::with(Arc::new(config), false)
    }

    /// A handle for another object, which shares this one's invalidations but none of its entries.
    pub(crate) fn derive(&self) -> Arc<Self> {
        Self::with(Arc::clone(&self.config), true)
    }

    fn with(config: Arc<Config>, is_derived: bool) -> Arc<Self> {
        let group = &config.group;
        let is_root = !is_derived && config.backing.store().is_none();
        let owns_entries = !is_root || (config.shares_table && !group.is_joinable());
        Arc::new(Self {
            sites: group.family.methods().iter().map(|_| OnceLock::new()).collect(),
            table: Arc::clone(&config.table),
            namespace: if is_root { group.id } else { unique_id() },
            is_derived,
            own_entries: owns_entries.then(|| Box::new(OwnEntries::new())),
            config,
        })
    }

    #[inline]
    pub(crate) fn is_root(&self) -> bool {
        self.namespace == self.config.group.id
    }

    /// Whether the proxy has a name, and that name still stands for its object.
    pub(crate) fn is_named(&self) -> bool {
        self.config.group.reporter.name.is_some() && !self.is_derived
    }

    #[inline(always)]
    pub(crate) fn site(&self, index: usize) -> &Arc<Site> {
        #[cold]
        fn open(handle: &Handle, index: usize) -> &Arc<Site> {
            // Making a site runs the user's code, so it happens outside the cell's lock.
            let site = handle.config.new_site(handle.namespace, index);
            handle.sites[index].get_or_init(|| site)
        }
        self.sites[index].get().unwrap_or_else(|| open(self, index))
    }

    /// The store that this method's results go to.
    #[inline]
    pub(crate) fn store_of(&self, method: &Method) -> Option<&Arc<Store>> {
        self.config.backing.store().filter(|_| !method.spec.local)
    }

    /// Notes a hit that did not take the fast path, for whoever chooses what to evict.
    pub(crate) fn note_use(&self, entry: &EntryRef) {
        self.config.backing.note_use(&self.table, entry);
    }

    /// Keeps a ready entry in the process, in place of its call's old one.
    pub(crate) fn keep(&self, entry: &EntryRef, now: Moment) -> Result<(), EngineError> {
        let goes_to_engine = match self.config.backing {
            Backing::Table { .. } | Backing::Store(_) => {
                self.keep_in_table(entry, now);
                false
            }
            // The table comes first, because the engine may evict the entry before its `set`
            // returns.
            Backing::Mirrored(_) => self.keep_in_table(entry, now),
            Backing::Engine(_) => true,
        };
        if !goes_to_engine {
            return Ok(());
        }
        let write =
            EngineWrite { entry: entry.clone(), ttl: entry.latest_usable_until().since(now) };
        self.config.backing.write(&self.table, write)
    }

    /// Returns false if the entry is dead, and so was not kept.
    pub(crate) fn keep_in_table(&self, entry: &EntryRef, now: Moment) -> bool {
        if !entry.is(state::KEPT) && !self.table.replace(entry) {
            return false;
        }
        self.table.enter_lap(entry);
        self.admit(entry, now);
        true
    }

    /// Makes room for an entry that has just been marked as kept.
    #[inline(always)]
    pub(crate) fn admit(&self, entry: &EntryRef, now: Moment) {
        if let Some(own_entries) = &self.own_entries {
            own_entries.add(&self.table, entry);
        }
        if self.table.is_due(now) {
            self.free_spent(now, entry.weight() as usize);
        }
        self.table.admit(entry);
    }

    /// Frees expired and invalidated entries: a bounded number, and `room` more.
    #[cold]
    pub(crate) fn free_spent(&self, now: Moment, room: usize) {
        // An engine that fails to drop an entry loses only memory.
        let _ = self.discard(self.table.spent(now, MOST_FREED.saturating_add(room)));
    }

    /// A struct with a flattened `HashMap` comes in ever new orders, which all have one hash. A
    /// lookup would have to compare them all, so some are discarded before another is added.
    pub(crate) fn make_room_for_order(&self, call: &EntryRef) {
        let is_alike = |other: &EntryRef| other.site.id == call.site.id && other.is(state::KEPT);
        let mut others = self.table.find(call.hash(), is_alike);
        if others.len() < MOST_ORDERS {
            return;
        }
        others.retain(|other| other.has_map_order() && !other.has_key_of(call));
        fastrand::shuffle(&mut others);
        others.truncate(others.len().saturating_sub(MOST_ORDERS - 1));
        // An engine that fails to drop an entry loses only memory.
        let _ = self.discard(others);
    }

    /// Frees all expired and invalidated entries in the process.
    pub(crate) fn purge(&self) -> Result<(), EngineError> {
        if let Some(engine) = self.config.backing.object_engine() {
            engine.purge()?;
        }
        let mut entries = self.table.kept();
        entries.retain(EntryRef::is_spent);
        self.discard(entries)
    }

    fn discard(&self, entries: Vec<EntryRef>) -> Result<(), EngineError> {
        let mut result = Ok(());
        for entry in entries {
            if self.table.remove(&entry) {
                let removal = EngineWrite { entry, ttl: Duration::ZERO };
                result = result.and(self.config.backing.write(&self.table, removal));
            }
        }
        result
    }
}

/// Entries that nobody can reach any more must not wait in a table that lives on.
impl Drop for Handle {
    fn drop(&mut self) {
        let table_lives_on = self.config.shares_table || Arc::strong_count(&self.config) > 1;
        let stays_reachable = self.is_root() && self.config.group.is_joinable();
        if !table_lives_on || stays_reachable {
            return;
        }
        let entries = match &self.own_entries {
            Some(own_entries) => own_entries.find(&self.table, self.namespace),
            None => own_entries::scan(&self.table, self.namespace),
        };
        // An engine that fails to drop an entry loses only memory.
        let _ = self.discard(entries);
    }
}
