//! One part of a table's index, with its own lock.

use std::sync::Arc;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry::Vacant;

use crate::entry::{EntryRef, state, widen_hash};
use crate::load::{Deferred, Exit, Load, ParticipantId};

/// For one call, a shard lists at most one kept entry and one ordinary load, and any number of
/// reloads.
///
/// Whoever takes an entry out holds a pointer to it, so that no value is dropped under the lock.
#[derive(Default)]
pub(crate) struct Shard {
    pub(super) entries: HashTable<EntryRef>,
    /// The loads, by the addresses of their entries. A load stays here until it ends, even if its
    /// entry is invalidated. Most shards have none, and so never allocate this.
    loads: Option<Box<foldhash::HashMap<usize, Arc<Load>>>>,
}

/// What is listed for one call. It may hold the last pointer to a value, so it must be dropped
/// after the shard's lock.
#[derive(Default)]
pub(crate) struct Listed {
    pub(crate) kept: Option<EntryRef>,
    loading: Option<EntryRef>,
    /// The newest comes first. There are several only when one reload has not waited for another.
    reloading: Vec<EntryRef>,
}

impl Listed {
    /// The reloads, newest first, and then the ordinary load.
    pub(crate) fn loads(&self) -> impl Iterator<Item = &EntryRef> {
        self.reloading.iter().chain(&self.loading)
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = &EntryRef> {
        self.kept.iter().chain(self.loads())
    }

    fn add(&mut self, entry: EntryRef) {
        if entry.is(state::KEPT) {
            self.kept = Some(entry);
        } else if entry.is_reloaded() {
            let place = self
                .reloading
                .partition_point(|other| other.reload_number() > entry.reload_number());
            self.reloading.insert(place, entry);
        } else {
            self.loading = Some(entry);
        }
    }
}

impl Shard {
    pub(crate) fn find(&self, call: &EntryRef) -> Listed {
        let mut listed = Listed::default();
        for entry in self.entries.iter_hash(widen_hash(call.hash())) {
            if entry.is_same_call(call) {
                listed.add(entry.clone());
            }
        }
        listed
    }

    pub(super) fn list(&mut self, entry: EntryRef) {
        self.reserve();
        self.entries
            .insert_unique(widen_hash(entry.hash()), entry, |entry| widen_hash(entry.hash()));
    }

    /// Lists the entry unless another has its hash.
    #[inline(always)]
    pub(super) fn list_if_new(&mut self, entry: &EntryRef, hash: u32) -> bool {
        self.reserve();
        let place = self.entries.entry(
            widen_hash(hash),
            |it| it.hash() == hash,
            |it| widen_hash(it.hash()),
        );
        let Vacant(place) = place else { return false };
        place.insert(entry.clone());
        true
    }

    /// Returns false if the entry was not listed.
    #[inline(always)]
    fn unlist(&mut self, entry: &EntryRef) -> bool {
        let found = self.entries.find_entry(widen_hash(entry.hash()), |it| it.is_same(entry));
        found.map(|found| found.remove()).is_ok()
    }

    /// Unlists an entry and marks it dead for all who hold it. If it was listed, returns its state
    /// bits from before.
    #[inline(always)]
    pub(super) fn remove(&mut self, entry: &EntryRef) -> Option<u8> {
        let old_state = self.unlist(entry).then(|| entry.mark(state::DEAD));
        if self.entries.len() < self.entries.capacity() / 16 {
            self.resize();
        }
        old_state
    }

    #[inline(always)]
    fn reserve(&mut self) {
        if self.entries.len() == self.entries.capacity() {
            self.resize();
        }
    }

    /// A hash table that is full of the marks of removed entries would double if it were left to
    /// itself. This one is rebuilt with a quarter more room than it has entries.
    #[cold]
    fn resize(&mut self) {
        let roomy = HashTable::with_capacity(self.entries.len() * 5 / 4 + 3);
        let old = std::mem::replace(&mut self.entries, roomy);
        // The hashes are read in a loop of their own, so that the processor fetches many entries at
        // a time.
        let hashes: Vec<_> = old.iter().map(|entry| widen_hash(entry.hash())).collect();
        for (entry, hash) in old.into_iter().zip(hashes) {
            self.entries.insert_unique(hash, entry, |entry| widen_hash(entry.hash()));
        }
    }

    /// The state of the entry's load, which is made if it has none. Returns `None` if the load has
    /// ended.
    pub(crate) fn share_load(&mut self, entry: &EntryRef) -> Option<Arc<Load>> {
        if entry.mark(state::SHARED) & state::ENDED != 0 {
            return self.loads.as_ref()?.get(&entry.address()).cloned();
        }
        let new = || Load::new(entry.site.timeline.time_at(entry.load_started()));
        Some(Arc::clone(
            self.loads.get_or_insert_default().entry(entry.address()).or_insert_with(new),
        ))
    }

    /// Takes a participant out of the entry's load. If that ends the load, the entry is unlisted
    /// unless it is kept.
    pub(super) fn leave(
        &mut self,
        entry: &EntryRef,
        participant: ParticipantId,
        exit: Exit,
        deferred: &mut Deferred,
    ) {
        if let Some(loads) = &mut self.loads
            && let Some(load) = loads.get(&entry.address())
        {
            let has_ended = load.leave(participant, exit, deferred);
            if !has_ended {
                return;
            }
            loads.remove(&entry.address());
            if loads.len() < loads.capacity() / 16 {
                loads.shrink_to_fit();
            }
        }
        if entry.mark(state::ENDED) & state::KEPT == 0 {
            self.unlist(entry);
        }
    }
}
