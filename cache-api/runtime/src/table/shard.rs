//! One part of a table's index, with its own lock.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry::Vacant;

use crate::entry::{EntryRef, flag, spread};
use crate::load::{Aftermath, Exit, Load, Seat};

/// For one call it lists at most one entry that is kept, one load that is no reload, and reloads.
///
/// Whoever takes an entry out holds it, so that no value is dropped under the lock.
#[derive(Default)]
pub(crate) struct Shard {
    pub(super) entries: HashTable<EntryRef>,
    /// By their entries' addresses. A load stays here until it ends, even if it is invalidated.
    loads: BTreeMap<usize, Arc<Load>>,
}

/// What is listed for one call.
#[derive(Default)]
pub(crate) struct Listed {
    pub(crate) kept: Option<EntryRef>,
    loading: Option<EntryRef>,
    /// The newest first. There are several only when one has not waited for another.
    reloading: Vec<EntryRef>,
}

impl Listed {
    /// The reloads, newest first, and then any other load.
    pub(crate) fn loads(&self) -> impl Iterator<Item = &EntryRef> {
        self.reloading.iter().chain(&self.loading)
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = &EntryRef> {
        self.kept.iter().chain(self.loads())
    }
}

impl Shard {
    pub(crate) fn find(&self, call: &EntryRef) -> Listed {
        let mut listed = Listed::default();
        self.entries.find(spread(call.hash()), |entry| {
            match entry.is_same_call(call).then(|| entry.clone()) {
                Some(entry) if entry.is(flag::KEPT) => listed.kept = Some(entry),
                Some(entry) if entry.is_reloaded() => listed.reloading.push(entry),
                Some(entry) => listed.loading = Some(entry),
                None => {}
            }
            false
        });
        listed.reloading.sort_unstable_by_key(|entry| Reverse(entry.reload_number()));
        listed
    }

    pub(crate) fn list(&mut self, entry: EntryRef) {
        self.reserve();
        self.entries.insert_unique(spread(entry.hash()), entry, |entry| spread(entry.hash()));
    }

    /// Lists the entry unless another has its hash.
    #[inline(always)]
    pub(super) fn list_if_new(&mut self, entry: &EntryRef, hash: u32) -> bool {
        self.reserve();
        let place =
            self.entries.entry(spread(hash), |it| it.hash() == hash, |it| spread(it.hash()));
        let Vacant(place) = place else { return false };
        place.insert(entry.clone());
        true
    }

    /// False if it was not listed.
    #[inline(always)]
    fn unlist(&mut self, entry: &EntryRef) -> bool {
        let found = self.entries.find_entry(spread(entry.hash()), |it| it.is_same(entry));
        found.map(|found| found.remove()).is_ok()
    }

    /// Unlists an entry and ends it for all who hold it. Returns its flags, if it was listed.
    #[inline(always)]
    pub(super) fn kill(&mut self, entry: &EntryRef) -> Option<u8> {
        let flags = self.unlist(entry).then(|| entry.mark(flag::DEAD));
        if self.entries.len() < self.entries.capacity() / 16 {
            self.resize();
        }
        flags
    }

    #[inline(always)]
    fn reserve(&mut self) {
        if self.entries.len() == self.entries.capacity() {
            self.resize();
        }
    }

    /// Left to itself, a table that is full of the marks of removed entries would double.
    #[cold]
    fn resize(&mut self) {
        let roomy = HashTable::with_capacity(self.entries.len() * 5 / 4 + 3);
        let old = std::mem::replace(&mut self.entries, roomy);
        // Read in a loop of their own, the entries come from memory many at a time.
        let hashes: Vec<_> = old.iter().map(|entry| spread(entry.hash())).collect();
        for (entry, hash) in old.into_iter().zip(hashes) {
            self.entries.insert_unique(hash, entry, |entry| spread(entry.hash()));
        }
    }

    /// The state of the entry's load, made if it has none. `None` if the load has ended.
    pub(crate) fn load(&mut self, entry: &EntryRef) -> Option<Arc<Load>> {
        if entry.mark(flag::SHARED) & flag::ENDED != 0 {
            return self.loads.get(&entry.address()).cloned();
        }
        let new = || Load::new(entry.site.timeline.time_at(entry.load_started()));
        Some(Arc::clone(self.loads.entry(entry.address()).or_insert_with(new)))
    }

    /// Gives up a seat. If that ends the load, an entry that is not kept is unlisted.
    pub(super) fn leave(&mut self, entry: &EntryRef, seat: Seat, exit: Exit) -> Option<Aftermath> {
        let after = self.loads.get(&entry.address()).map(|load| load.leave(seat, exit));
        if after.as_ref().is_none_or(|after| after.has_ended) {
            self.loads.remove(&entry.address());
            if entry.mark(flag::ENDED) & flag::KEPT == 0 {
                self.unlist(entry);
            }
        }
        after
    }
}
