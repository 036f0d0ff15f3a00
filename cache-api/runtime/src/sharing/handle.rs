//! A proxy's way to its namespace: the entries that it and its clones share.

use std::sync::Arc;
use std::time::Duration;

use super::config::Config;
use crate::entry::{EntryRef, Site, Source, flag};
use crate::error::EngineError;
use crate::method::Method;
use crate::store::Store;
use crate::sys::clock::Moment;
use crate::sys::id::unique_id;
use crate::sys::sync::{Mutex, OnceLock};
use crate::table::{Table, Write};

/// The most entries that one call frees, besides those that make room for its own.
const TIDY_BATCH: usize = 1024;

/// The most entries whose keys differ only in the order of a map.
const MOST_ORDERS: usize = 32;

pub(crate) struct Handle {
    /// By method.
    sites: Box<[OnceLock<Arc<Site>>]>,
    pub(crate) config: Arc<Config>,
    /// That of `config`, one step nearer for a hit.
    pub(crate) table: Arc<Table>,
    namespace: u64,
    /// Whether this stands for another object than the one that the proxy was built around.
    /// Its entries then stay in the process, and a store is asked only whether they still hold.
    pub(crate) is_derived: bool,
    /// For a namespace that ends with this handle, in a table that may not.
    written: Option<Mutex<Written>>,
}

/// Finds a handle's entries when it is dropped, at a cost in proportion to what it wrote.
enum Written {
    /// Their hashes, and how many there may be before the table's size is looked at again.
    Few(Vec<u32>, usize),
    /// Enough to pay for a scan.
    Many,
}

impl Handle {
    pub(super) fn new(config: Arc<Config>, is_derived: bool) -> Self {
        let group = &config.group;
        let is_root = !is_derived && config.store.is_none();
        let namespace = if is_root { group.root } else { unique_id() };
        let is_guest = !is_root || config.shares_table && !group.is_named();
        let written = is_guest.then(|| Mutex::new(Written::Few(Vec::new(), 0)));
        let sites = group.family.methods().iter().map(|_| OnceLock::new()).collect();
        Self { sites, table: Arc::clone(&config.table), config, namespace, is_derived, written }
    }

    #[inline]
    pub(crate) fn is_root(&self) -> bool {
        self.namespace == self.config.group.root
    }

    /// Whether the proxy's name still stands for its object.
    pub(super) fn is_named(&self) -> bool {
        self.config.group.journal.name.is_some() && !self.is_derived
    }

    #[inline(always)]
    pub(crate) fn site(&self, index: usize) -> &Arc<Site> {
        #[cold]
        fn open(handle: &Handle, index: usize) -> &Arc<Site> {
            // Outside the cell's lock, since it runs the user's code.
            let site = handle.config.new_site(handle.namespace, index);
            handle.sites[index].get_or_init(|| site)
        }
        self.sites[index].get().unwrap_or_else(|| open(self, index))
    }

    /// The store that this method's results go to.
    #[inline]
    pub(crate) fn store_of(&self, method: &Method) -> Option<&Arc<Store>> {
        self.config.store.as_ref().filter(|_| !method.spec.local)
    }

    /// The method at `index`, as something that a tracked result is made from.
    pub(crate) fn source(&self, index: usize, ttl: u64) -> Source {
        Source::new(&self.config.group.tags, index, ttl, self.config.anchor.as_ref())
    }

    /// Notes a hit, and shows it to an engine that has not seen the entry in this lap.
    pub(crate) fn touch(&self, entry: &EntryRef) {
        let Config { table, objects, .. } = &*self.config;
        let is_known = table.note_use(entry);
        if let Some(objects) = objects.as_ref().filter(|_| !is_known) {
            table.enter_lap(entry);
            let _ = objects.get(entry.blank(&entry.site));
        }
    }

    /// Puts a ready entry in the table, the engine, or both.
    pub(crate) fn keep(&self, entry: &EntryRef, now: Moment) -> Result<(), EngineError> {
        let Config { table, objects, .. } = &*self.config;
        if self.config.plain_engine().is_none() {
            if !entry.is(flag::KEPT) && !table.replace(entry) {
                return Ok(());
            }
            table.enter_lap(entry);
            // Listed first: the engine may evict it before `set` returns.
            self.admit(entry, now);
        }
        let Some(engine) = objects else { return Ok(()) };
        engine.write(table, Write { entry: entry.clone(), ttl: entry.last_end().since(now) })
    }

    /// A struct with a flattened `HashMap` comes in ever new orders. They have one hash, so a
    /// lookup would have to compare them all.
    pub(crate) fn make_room_for_order(&self, call: &EntryRef) {
        let is_alike = |other: &EntryRef| other.site.id == call.site.id && other.is(flag::KEPT);
        let mut others = self.table.find(call.hash(), is_alike);
        if others.len() < MOST_ORDERS {
            return;
        }
        others.retain(|other| other.has_map_order() && !other.has_key_of(call));
        fastrand::shuffle(&mut others);
        // A failure costs only memory.
        let _ = self.discard(others.into_iter().skip(MOST_ORDERS - 1));
    }

    /// Makes room for an entry that the table lists as kept.
    #[inline(always)]
    pub(crate) fn admit(&self, entry: &EntryRef, now: Moment) {
        if let Some(written) = &self.written {
            self.note(written, entry);
        }
        if self.table.is_due(now) {
            self.tidy(now, entry.weight() as usize);
        }
        self.table.admit(entry);
    }

    fn note(&self, written: &Mutex<Written>, entry: &EntryRef) {
        let written = &mut *written.lock();
        let Written::Few(hashes, most) = written else { return };
        hashes.push(entry.hash());
        if hashes.len() > *most {
            *most = self.config.table.len() / 8 + 8;
            if hashes.len() > *most {
                *written = Written::Many;
            }
        }
    }

    /// Frees entries that have ended, and at least `room` of them if there are as many.
    #[cold]
    pub(crate) fn tidy(&self, now: Moment, room: usize) {
        // A failure costs only memory.
        let _ = self.discard(self.config.table.ended(now, TIDY_BATCH.saturating_add(room)));
    }

    fn discard(&self, entries: impl IntoIterator<Item = EntryRef>) -> Result<(), EngineError> {
        let Config { table, objects, .. } = &*self.config;
        let removed = entries.into_iter().filter(|entry| table.remove(entry));
        let tell_engine = |entry| match objects {
            Some(engine) => engine.write(table, Write { entry, ttl: Duration::ZERO }),
            None => Ok(()),
        };
        removed.map(tell_engine).fold(Ok(()), Result::and)
    }

    pub(super) fn purge(&self) -> Result<(), EngineError> {
        let Config { table, objects, .. } = &*self.config;
        objects.as_ref().map_or(Ok(()), |engine| engine.purge())?;
        self.discard(table.kept().into_iter().filter(|entry| entry.is_spent()))
    }
}

/// Entries that nobody can reach any more must not wait in a table that lives on.
impl Drop for Handle {
    fn drop(&mut self) {
        let Config { table, shares_table, .. } = &*self.config;
        let is_shared = *shares_table || Arc::strong_count(&self.config) > 1;
        if !is_shared || self.is_root() && self.config.group.is_named() {
            return;
        }
        let is_ours = |entry: &EntryRef| entry.site.id.namespace() == self.namespace;
        let written =
            self.written.as_ref().map(|it| std::mem::replace(&mut *it.lock(), Written::Many));
        let _ = match written {
            Some(Written::Few(hashes, _)) => {
                self.discard(hashes.into_iter().flat_map(|hash| table.find(hash, is_ours)))
            }
            _ => self.discard(table.kept().into_iter().filter(|entry| is_ours(entry))),
        };
    }
}
