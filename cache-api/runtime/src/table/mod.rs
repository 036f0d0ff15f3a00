//! The table that holds entries in the process: L1, and with the default engine L2 as well.
//!
//! An entry is *listed* in a shard from the start of its load, and *kept* once it may answer hits.
//! The index is split into shards, so that hits on different keys seldom meet. The order of
//! eviction is one for the whole table, so that its capacity is exact. No two of these locks are
//! ever held together, and no value is dropped under one.
//!
//! The table is our own because no cache crate lists a load before it has a value, lets an
//! invalidation cancel that load, and shares one allocation with a cache for each thread.

mod engine_writes;
mod eviction;
mod expiry;
mod l0;
mod shard;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU64 as Hint};

pub(crate) use self::engine_writes::{EngineWrite, EngineWriteQueue};
use self::eviction::Eviction;
use self::expiry::Expiry;
pub(crate) use self::l0::L0;
pub(crate) use self::shard::Listed;
use self::shard::Shard;
use crate::entry::{EntryRef, state, widen_hash};
use crate::load::{Deferred, Exit, Load, ParticipantId};
use crate::sys::clock::Moment;
use crate::sys::sync::{AtomicU64, Lane, Mutex, MutexGuard, Padded, PerLane};
use crate::tag::EntryOwner;

pub(crate) const DEFAULT_CAPACITY: u64 = 10_000;
const SHARDS: usize = 16;

#[doc(hidden)]
pub struct Table {
    capacity: u64,
    /// A table that mirrors another engine leaves eviction to it, and shows it the first hit on
    /// each entry in each *lap*. This is the current lap; see [`CallSites`](crate::CallSites).
    pub(crate) lap: Option<AtomicU8>,
    /// A copy of [`Expiry::due`], for callers that hold no lock.
    due: Hint,
    l0: PerLane<Box<L0>>,
    shards: [Padded<Mutex<Shard>>; SHARDS],
    order: Padded<Mutex<Order>>,
    for_engines: Padded<ForEngines>,
}

/// What only calls to another engine need. They write it often, so it is kept apart from what hits
/// read.
#[derive(Default)]
struct ForEngines {
    epoch: AtomicU64,
    writes: EngineWriteQueue,
}

/// The kept entries, in the orders in which they may leave.
struct Order {
    eviction: Eviction,
    expiry: Expiry,
}

impl Table {
    pub(crate) fn new(capacity: u64) -> Self {
        let order = Order { eviction: Eviction::new(capacity), expiry: Expiry::new() };
        Self {
            capacity,
            lap: None,
            due: Hint::new(Moment::NEVER.0),
            l0: PerLane::new(),
            shards: Default::default(),
            order: Padded(Mutex::new(order)),
            for_engines: Padded::default(),
        }
    }

    /// A table that mirrors another engine.
    pub(crate) fn with_laps() -> Self {
        Self { lap: Some(AtomicU8::new(0)), ..Self::new(u64::MAX) }
    }

    pub(crate) fn capacity(&self) -> u64 {
        self.capacity
    }

    /// The writes that are on their way to another engine in the process.
    pub(crate) fn engine_writes(&self) -> &EngineWriteQueue {
        &self.for_engines.0.writes
    }

    pub(crate) fn len(&self) -> usize {
        self.order.0.lock().eviction.len()
    }

    #[inline(always)]
    fn shard(&self, hash: u32) -> &Mutex<Shard> {
        &self.shards[(hash >> (u32::BITS - SHARDS.ilog2())) as usize].0
    }

    /// Locks the shard that lists the entries of `call`.
    #[inline]
    pub(crate) fn lock(&self, call: &EntryRef) -> MutexGuard<'_, Shard> {
        self.shard(call.hash()).lock()
    }
}

/// Finding entries.
impl Table {
    /// This thread's L0. The first call makes it, even if that misses, so that the hits which
    /// follow do not allocate.
    #[inline(always)]
    pub(crate) fn l0(&self, lane: Lane) -> &L0 {
        self.l0.get_or(lane, L0::new)
    }

    /// A clone of the value that `accept` finds in L1. Unless `clones_freely`, cloning runs the
    /// user's code, and so waits until the shard is unlocked.
    #[inline(always)]
    pub(crate) fn hit<K: 'static, V: Clone + 'static>(
        &self,
        l0: &L0,
        hash: u32,
        clones_freely: bool,
        accept: impl Fn(&EntryRef) -> Option<&V>,
    ) -> Option<V> {
        let (shard, is_contended) = match self.shard(hash).try_lock() {
            Some(shard) => (shard, false),
            None => (self.shard(hash).lock(), true),
        };
        let mut copy = None;
        let entry = shard.entries.find(
            widen_hash(hash),
            #[inline(always)]
            |entry| {
                let value = accept(entry);
                copy = value.filter(|_| clones_freely).cloned();
                value.is_some()
            },
        )?;
        let promotes = l0.wants(hash) | is_contended;
        if clones_freely && !promotes {
            return copy;
        }
        let entry = entry.clone();
        drop(shard);
        let value = copy.unwrap_or_else(|| entry.value::<K, V>().clone());
        if promotes {
            l0.promote(entry);
        }
        Some(value)
    }

    /// Notes a hit for the choice of what to evict. Returns false if the engine that this table
    /// mirrors must be shown the hit instead.
    #[inline(always)]
    pub(crate) fn note_use(&self, entry: &EntryRef) -> bool {
        match &self.lap {
            Some(lap) => entry.uses.load(Relaxed) == lap.load(Relaxed),
            None => {
                eviction::note_use(entry);
                true
            }
        }
    }

    /// Notes that the engine which this table mirrors is being shown the entry.
    #[inline]
    pub(crate) fn enter_lap(&self, entry: &EntryRef) {
        if let Some(lap) = &self.lap {
            entry.uses.store(lap.load(Relaxed), Relaxed);
        }
    }

    /// What is listed for `call` at this moment.
    pub(crate) fn listed(&self, call: &EntryRef) -> Listed {
        self.lock(call).find(call)
    }

    /// The listed entries that have this hash and pass `test`.
    pub(crate) fn find(&self, hash: u32, test: impl Fn(&EntryRef) -> bool) -> Vec<EntryRef> {
        let shard = self.shard(hash).lock();
        let same_hash =
            shard.entries.iter_hash(widen_hash(hash)).filter(|entry| entry.hash() == hash);
        same_hash.filter(|entry| test(entry)).cloned().collect()
    }

    /// Every entry that is kept. This also frees the dead entries that a race has left in L0.
    pub(crate) fn kept(&self) -> Vec<EntryRef> {
        for l0 in self.l0.iter() {
            drop(l0.sweep());
        }
        self.order.0.lock().eviction.iter().cloned().collect()
    }
}

/// Listing loads.
impl Table {
    /// Lists a blank entry as its call's load, unless some listed entry has the same hash.
    #[inline(always)]
    pub(crate) fn list_if_new(&self, entry: &EntryRef) -> bool {
        let hash = entry.hash();
        self.shard(hash).lock().list_if_new(entry, hash)
    }

    /// Lists a blank entry as a load of its call, and removes the `superseded` loads.
    pub(crate) fn list<'a>(
        &self,
        mut shard: MutexGuard<'_, Shard>,
        entry: &EntryRef,
        superseded: impl Iterator<Item = &'a EntryRef>,
    ) {
        shard.list(entry.clone());
        self.remove_all(shard, superseded);
    }

    /// The entry's `Load`. If it has none, one is made, and the entry is marked so that its loader
    /// looks for waiters. Returns `None` if the load has ended.
    pub(crate) fn share_load(&self, entry: &EntryRef) -> Option<Arc<Load>> {
        self.lock(entry).share_load(entry)
    }

    /// Takes a participant out of the entry's load.
    pub(crate) fn leave(&self, entry: &EntryRef, participant: ParticipantId, exit: Exit) {
        let mut deferred = Deferred::default();
        let mut shard = self.lock(entry);
        self.for_engines.0.epoch.fetch_add(1, Release);
        shard.leave(entry, participant, exit, &mut deferred);
    }

    /// A number that changes whenever a caller leaves a load or a call is invalidated. A loader
    /// that reads the same number as before it asked another engine need not ask that engine again.
    pub(crate) fn epoch(&self) -> u64 {
        self.for_engines.0.epoch.load(Acquire)
    }
}

/// Keeping entries.
impl Table {
    /// Marks a ready entry as kept, in place of its call's old one. Returns false if it is dead.
    pub(crate) fn replace(&self, entry: &EntryRef) -> bool {
        let mut shard = self.lock(entry);
        if entry.is(state::DEAD) {
            return false;
        }
        let listed = shard.find(entry);
        if !listed.loads().any(|load| load.is_same(entry)) {
            shard.list(entry.clone());
        }
        let old_state = listed.kept.as_ref().and_then(|old| shard.remove(old));
        entry.mark(state::KEPT);
        drop(shard);
        if let (Some(old), Some(old_state)) = (&listed.kept, old_state) {
            self.release(old, old_state);
        }
        true
    }

    /// Counts a kept entry against the capacity, and evicts others to make room for it.
    #[inline]
    pub(crate) fn admit(&self, entry: &EntryRef) {
        if u64::from(entry.weight()) > self.capacity {
            return drop(self.evict(entry));
        }
        let mut order = self.order.0.lock();
        // Whoever removes the entry after this check waits for the lock, and takes it out of its
        // queue.
        if entry.is(state::DEAD) {
            return;
        }
        let Order { eviction, expiry } = &mut *order;
        let queue = eviction.first_queue(entry);
        // One victim is usually enough, and is held apart from the others so that it needs no
        // allocation.
        let victim = eviction.make_room(entry, expiry.has_invalidated);
        let mut further_victims = Vec::new();
        while let Some(victim) = eviction.make_room(entry, expiry.has_invalidated) {
            further_victims.push(victim);
        }
        eviction.push(queue, entry.clone());
        expiry.add(entry, eviction.len());
        self.copy_due(expiry);
        drop(order);
        if let Some(victim) = &victim {
            self.evict_dequeued(victim);
        }
        for victim in &further_victims {
            self.evict_dequeued(victim);
        }
    }
}

/// Removing entries.
impl Table {
    /// Stops an entry from being served, joined or stored. Returns false if it was not listed.
    pub(crate) fn remove(&self, entry: &EntryRef) -> bool {
        let Some(old_state) = self.lock(entry).remove(entry) else { return false };
        self.release(entry, old_state);
        true
    }

    /// Removes the call's kept entry, and its loads under way.
    pub(crate) fn remove_call(&self, call: &EntryRef) {
        let shard = self.lock(call);
        self.for_engines.0.epoch.fetch_add(1, Release);
        let listed = shard.find(call);
        self.remove_all(shard, listed.entries());
    }

    /// Unlists `entries` under the lock that the caller has taken, and releases them after it. Even
    /// a load must be released, because a loader may have kept its entry without taking that lock.
    fn remove_all<'a>(
        &self,
        mut shard: MutexGuard<'_, Shard>,
        entries: impl Iterator<Item = &'a EntryRef>,
    ) {
        let removed: Vec<_> =
            entries.filter_map(|entry| Some((entry, shard.remove(entry)?))).collect();
        drop(shard);
        for (entry, old_state) in removed {
            self.release(entry, old_state);
        }
    }

    /// As [`remove`](Self::remove), and counts an eviction. Returns the dead entries that it took
    /// out of L0, because the caller may be an engine that must not drop them yet.
    pub(crate) fn evict(&self, entry: &EntryRef) -> Vec<EntryRef> {
        let Some(old_state) = self.lock(entry).remove(entry) else { return Vec::new() };
        count_eviction(entry);
        self.release(entry, old_state)
    }

    /// As [`evict`](Self::evict), for an entry that has left its eviction queue already.
    #[inline(always)]
    fn evict_dequeued(&self, victim: &EntryRef) {
        let Some(old_state) = self.lock(victim).remove(victim) else { return };
        count_eviction(victim);
        if old_state & state::PROMOTED != 0 {
            self.remove_from_l0(victim);
        }
    }

    /// Takes an unlisted entry out of wherever else its `old_state` says that it is. Returns the
    /// dead entries that it took out of L0.
    fn release(&self, entry: &EntryRef, old_state: u8) -> Vec<EntryRef> {
        if old_state & state::KEPT != 0 {
            self.order.0.lock().eviction.remove(entry);
        }
        if old_state & state::PROMOTED == 0 { Vec::new() } else { self.remove_from_l0(entry) }
    }

    #[inline(never)]
    fn remove_from_l0(&self, entry: &EntryRef) -> Vec<EntryRef> {
        self.l0.iter().flat_map(|l0| l0.remove_dead(entry)).collect()
    }

    #[inline]
    fn copy_due(&self, expiry: &Expiry) {
        // Every hit reads this cache line, so it is written only if the value changes.
        if self.due.load(Relaxed) != expiry.due().0 {
            self.due.store(expiry.due().0, Relaxed);
        }
    }

    /// Whether [`spent`](Self::spent) may find something.
    #[inline(always)]
    pub(crate) fn is_due(&self, now: Moment) -> bool {
        now.0 >= self.due.load(Relaxed)
    }

    /// Up to `most` entries that are invalidated or past all use by `now`, for the caller to
    /// remove.
    pub(crate) fn spent(&self, now: Moment, most: usize) -> Vec<EntryRef> {
        let mut order = self.order.0.lock();
        let Order { eviction, expiry } = &mut *order;
        let hashes = expiry.take(now, most, eviction.iter());
        self.copy_due(expiry);
        drop(order);
        // Each candidate is checked, because another proxy's entry may go by another clock, and an
        // entry with `idle` may have been used since. That one needs a new place in the order.
        let candidates =
            hashes.into_iter().flat_map(|hash| self.find(hash, |it| it.is(state::KEPT)));
        let (spent, mut used_since): (Vec<_>, Vec<_>) = candidates.partition(EntryRef::is_spent);
        used_since.retain(|entry| entry.site.policy.idle != 0);
        if !used_since.is_empty() {
            let Order { eviction, expiry } = &mut *self.order.0.lock();
            for entry in &used_since {
                expiry.add(entry, eviction.len());
            }
            self.copy_due(expiry);
        }
        spent
    }
}

/// An entry that was invalidated first does not count, since it cost no hit.
#[inline]
fn count_eviction(entry: &EntryRef) {
    if !entry.is_invalidated() {
        entry.site.count_eviction();
    }
}

impl EntryOwner for Table {
    fn note_invalidated_entries(&self) {
        let Order { eviction, expiry } = &mut *self.order.0.lock();
        expiry.note_invalidated(eviction.len());
        self.copy_due(expiry);
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table").finish_non_exhaustive()
    }
}
