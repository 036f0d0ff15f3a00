//! Finds a handle's entries in a table that will outlive it, so that they are freed with the
//! handle.

use crate::entry::EntryRef;
use crate::sys::sync::Mutex;
use crate::table::Table;

/// A program may make a short-lived proxy for each request, on one large table. Finding that
/// proxy's entries must then cost time in proportion to what it wrote, and not to the table.
pub(super) struct OwnEntries(Mutex<Written>);

enum Written {
    /// The handle wrote entries with these hashes. Past `limit`, the table's size is looked at
    /// again.
    Few { hashes: Vec<u32>, limit: usize },
    /// The handle wrote enough to pay for a scan of the table.
    Many,
}

impl OwnEntries {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Written::Few { hashes: Vec::new(), limit: 0 }))
    }

    pub(super) fn add(&self, table: &Table, entry: &EntryRef) {
        let written = &mut *self.0.lock();
        let Written::Few { hashes, limit } = written else { return };
        hashes.push(entry.hash());
        if hashes.len() > *limit {
            *limit = table.len() / 8 + 8;
            if hashes.len() > *limit {
                *written = Written::Many;
            }
        }
    }

    /// The entries of the handle's `namespace` that the table still has.
    pub(super) fn find(&self, table: &Table, namespace: u64) -> Vec<EntryRef> {
        let written = std::mem::replace(&mut *self.0.lock(), Written::Many);
        match written {
            Written::Few { hashes, .. } => {
                let is_ours = |entry: &EntryRef| entry.site.id.namespace() == namespace;
                hashes.into_iter().flat_map(|hash| table.find(hash, is_ours)).collect()
            }
            Written::Many => scan(table, namespace),
        }
    }
}

pub(super) fn scan(table: &Table, namespace: u64) -> Vec<EntryRef> {
    let mut entries = table.kept();
    entries.retain(|entry| entry.site.id.namespace() == namespace);
    entries
}
