//! The table that holds entries in the process: L1, and with the default engine L2 as well.
//!
//! The index is split into shards, so that hits on different keys seldom meet. The order of
//! eviction is one for the whole table, so its capacity is exact. No two of these locks are ever
//! held together, and no value is dropped under one.

mod expiry;
mod local;
mod queues;
mod shard;
mod turns;

use std::fmt;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU64 as Hint};

use self::expiry::Expiry;
pub(crate) use self::local::Local;
use self::queues::{Queues, note_use};
use self::shard::{Listed, Shard};
pub(crate) use self::turns::{Turns, Write};
use crate::entry::{EntryRef, Keeper, flag, spread};
use crate::load::{Exit, Seat};
use crate::sys::clock::Moment;
use crate::sys::sync::{AtomicU64, Lane, Mutex, MutexGuard, Padded, PerLane};

pub(crate) const DEFAULT_CAPACITY: u64 = 10_000;
const SHARDS: usize = 16;

#[doc(hidden)]
pub struct Table {
    capacity: u64,
    /// In front of another engine, which chooses what to evict: its lap. See
    /// [`CallSites`](crate::CallSites).
    pub(crate) lap: Option<AtomicU8>,
    /// The writes to that other engine, or to one that sees every call.
    pub(crate) turns: Turns,
    /// [`Expiry::due`], for callers that hold no lock.
    due: Hint,
    locals: PerLane<Box<Local>>,
    shards: [Padded<Mutex<Shard>>; SHARDS],
    order: Padded<Mutex<Order>>,
    epoch: Padded<AtomicU64>,
}

/// The entries that are kept.
struct Order {
    queues: Queues,
    expiry: Expiry,
}

impl Table {
    pub(crate) fn new(capacity: u64) -> Self {
        let order = Order { queues: Queues::new(capacity), expiry: Expiry::new() };
        Self {
            capacity,
            lap: None,
            turns: Turns::default(),
            due: Hint::new(Moment::NEVER.0),
            locals: PerLane::new(),
            shards: Default::default(),
            order: Padded(Mutex::new(order)),
            epoch: Padded::default(),
        }
    }

    pub(crate) fn with_laps() -> Self {
        Self { lap: Some(AtomicU8::new(0)), ..Self::new(u64::MAX) }
    }

    pub(crate) fn capacity(&self) -> u64 {
        self.capacity
    }

    pub(crate) fn len(&self) -> usize {
        self.order.0.lock().queues.len()
    }

    #[inline(always)]
    fn shard(&self, hash: u32) -> &Mutex<Shard> {
        &self.shards[(hash >> (u32::BITS - SHARDS.ilog2())) as usize].0
    }

    #[inline]
    pub(crate) fn lock(&self, call: &EntryRef) -> MutexGuard<'_, Shard> {
        self.shard(call.hash()).lock()
    }

    /// This thread's L0. It is also made on a miss, so that the hits which follow do not allocate.
    #[inline(always)]
    pub(crate) fn local(&self, lane: Lane) -> &Local {
        self.locals.get_or(lane, Local::new)
    }

    /// A clone of the value that `accept` finds in L1. Unless `clones_freely`, that runs the
    /// user's code, and so waits until the shard is unlocked.
    #[inline(always)]
    pub(crate) fn hit<K: 'static, V: Clone + 'static>(
        &self,
        local: &Local,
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
            spread(hash),
            #[inline(always)]
            |entry| {
                let value = accept(entry);
                copy = value.filter(|_| clones_freely).cloned();
                value.is_some()
            },
        )?;
        let promotes = local.wants(hash) | is_contended;
        if clones_freely && !promotes {
            return copy;
        }
        let entry = entry.clone();
        drop(shard);
        let value = copy.unwrap_or_else(|| entry.value::<K, V>().clone());
        if promotes {
            local.promote(entry);
        }
        Some(value)
    }

    /// False if the engine behind this table must be shown the hit.
    #[inline(always)]
    pub(crate) fn note_use(&self, entry: &EntryRef) -> bool {
        match &self.lap {
            Some(lap) => entry.uses.load(Relaxed) == lap.load(Relaxed),
            None => {
                note_use(entry);
                true
            }
        }
    }

    /// Notes that the engine behind this table is being shown the entry.
    #[inline]
    pub(crate) fn enter_lap(&self, entry: &EntryRef) {
        if let Some(lap) = &self.lap {
            entry.uses.store(lap.load(Relaxed), Relaxed);
        }
    }

    /// The listed entries that have this hash and pass `test`.
    pub(crate) fn find(&self, hash: u32, test: impl Fn(&EntryRef) -> bool) -> Vec<EntryRef> {
        let shard = self.shard(hash).lock();
        let same_hash = shard.entries.iter_hash(spread(hash)).filter(|entry| entry.hash() == hash);
        same_hash.filter(|entry| test(entry)).cloned().collect()
    }

    /// Lets a ready entry answer hits in place of its call's old one. False if it is dead.
    pub(crate) fn replace(&self, entry: &EntryRef) -> bool {
        let listed;
        let mut shard = self.lock(entry);
        if entry.is(flag::DEAD) {
            return false;
        }
        listed = shard.find(entry);
        let replaced = listed.kept.as_ref().and_then(|old| Some((old, shard.kill(old)?)));
        if !listed.loads().any(|it| it.is_same(entry)) {
            shard.list(entry.clone());
        }
        entry.mark(flag::KEPT);
        drop(shard);
        if let Some((old, flags)) = replaced {
            self.release(old, flags);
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
        // Whoever kills it after this check takes it out of the queues.
        if entry.is(flag::DEAD) {
            return;
        }
        let Order { queues, expiry } = &mut *order;
        let queue = queues.choose(entry);
        // Apart from any others, so that one eviction does not allocate.
        let victim = queues.make_room(entry, expiry.suspects);
        let mut others = Vec::new();
        while let Some(victim) = queues.make_room(entry, expiry.suspects) {
            others.push(victim);
        }
        queues.push(queue, entry.clone());
        expiry.add(entry, queues.len());
        self.set_due(expiry);
        drop(order);
        if let Some(victim) = &victim {
            self.expel(victim);
        }
        others.iter().for_each(|victim| _ = self.evict(victim));
    }

    /// [`evict`](Self::evict), for an entry that has left the queues.
    #[inline(always)]
    fn expel(&self, victim: &EntryRef) {
        let flags = self.lock(victim).kill(victim);
        if let Some(flags) = flags {
            Self::count_eviction(victim);
            if flags & flag::PROMOTED != 0 {
                self.revoke(victim);
            }
        }
    }

    /// As [`remove`](Self::remove), for an entry that leaves to make room.
    pub(crate) fn evict(&self, entry: &EntryRef) -> Vec<EntryRef> {
        let Some(flags) = self.lock(entry).kill(entry) else { return Vec::new() };
        Self::count_eviction(entry);
        self.release(entry, flags)
    }

    #[inline]
    fn count_eviction(entry: &EntryRef) {
        if !entry.is_invalidated() {
            entry.site.count_eviction();
        }
    }

    /// Stops an entry from being served, joined or stored. False if it was not listed.
    pub(crate) fn remove(&self, entry: &EntryRef) -> bool {
        let flags = self.lock(entry).kill(entry);
        flags.map(|flags| self.release(entry, flags)).is_some()
    }

    /// What is listed for the call at this moment.
    pub(crate) fn listed(&self, call: &EntryRef) -> Listed {
        self.lock(call).find(call)
    }

    /// Removes the call's entry and its loads under way.
    pub(crate) fn remove_call(&self, call: &EntryRef) {
        let listed;
        let shard = self.lock(call);
        self.epoch.0.fetch_add(1, Release);
        listed = shard.find(call);
        self.kill_all(shard, listed.entries());
    }

    /// Kills `entries` under one lock, and lets go of them after it.
    fn kill_all<'a>(
        &self,
        mut shard: MutexGuard<'_, Shard>,
        entries: impl Iterator<Item = &'a EntryRef>,
    ) {
        let killed: Vec<_> = entries.filter_map(|it| Some((it, shard.kill(it)?))).collect();
        drop(shard);
        killed.into_iter().for_each(|(entry, flags)| drop(self.release(entry, flags)));
    }

    /// Lists `entry` as its call's load, if nothing that is listed could be for that call.
    #[inline(always)]
    pub(crate) fn list_if_new(&self, entry: &EntryRef) -> bool {
        let hash = entry.hash();
        self.shard(hash).lock().list_if_new(entry, hash)
    }

    /// Lists `entry` as a load of its call, in place of the `superseded` ones. It takes no lock to
    /// keep an entry, so one of those may have been kept a moment ago.
    pub(crate) fn list<'a>(
        &self,
        mut shard: MutexGuard<'_, Shard>,
        entry: &EntryRef,
        superseded: impl Iterator<Item = &'a EntryRef>,
    ) {
        shard.list(entry.clone());
        self.kill_all(shard, superseded);
    }

    /// Lets go of an entry that was killed when it had `flags`. Returns dead entries from L0.
    fn release(&self, entry: &EntryRef, flags: u8) -> Vec<EntryRef> {
        if flags & flag::KEPT != 0 {
            self.order.0.lock().queues.remove(entry);
        }
        if flags & flag::PROMOTED == 0 { Vec::new() } else { self.revoke(entry) }
    }

    #[inline(never)]
    fn revoke(&self, entry: &EntryRef) -> Vec<EntryRef> {
        self.locals.iter().flat_map(|local| local.revoke(entry)).collect()
    }

    /// Gives up a seat in the entry's load.
    pub(crate) fn leave(&self, entry: &EntryRef, seat: Seat, exit: Exit) {
        let _after;
        let mut shard = self.lock(entry);
        self.epoch.0.fetch_add(1, Release);
        _after = shard.leave(entry, seat, exit);
    }

    /// Changes whenever a load ends with its result elsewhere, or a call is invalidated. A loader
    /// that reads the same number as before it asked another engine need not ask again.
    pub(crate) fn epoch(&self) -> u64 {
        self.epoch.0.load(Acquire)
    }

    #[inline]
    fn set_due(&self, expiry: &Expiry) {
        // Every hit reads this line, so it is written only if it changes.
        if self.due.load(Relaxed) != expiry.due().0 {
            self.due.store(expiry.due().0, Relaxed);
        }
    }

    /// Whether [`ended`](Self::ended) may have something.
    #[inline(always)]
    pub(crate) fn is_due(&self, now: Moment) -> bool {
        now.0 >= self.due.load(Relaxed)
    }

    /// Up to `most` entries that were invalidated or have ended by `now`, for the caller to remove.
    pub(crate) fn ended(&self, now: Moment, most: usize) -> Vec<EntryRef> {
        let mut order = self.order.0.lock();
        let Order { queues, expiry } = &mut *order;
        let ended = expiry.take(now, most, queues.iter());
        self.set_due(expiry);
        drop(order);
        // Another proxy's entry may go by another clock.
        let kept = ended.into_iter().flat_map(|hash| self.find(hash, |it| it.is(flag::KEPT)));
        let (spent, mut slid): (Vec<_>, Vec<_>) = kept.partition(EntryRef::is_spent);
        slid.retain(|entry| entry.site.idle != 0);
        if !slid.is_empty() {
            let Order { queues, expiry } = &mut *self.order.0.lock();
            slid.iter().for_each(|entry| expiry.add(entry, queues.len()));
            self.set_due(expiry);
        }
        spent
    }

    /// Every entry that is kept. Also frees what a race left in L0.
    pub(crate) fn kept(&self) -> Vec<EntryRef> {
        self.locals.iter().for_each(|local| drop(local.sweep()));
        self.order.0.lock().queues.iter().cloned().collect()
    }
}

impl Keeper for Table {
    fn suspect(&self) {
        let Order { queues, expiry } = &mut *self.order.0.lock();
        expiry.suspect(queues.len());
        self.set_due(expiry);
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table").finish_non_exhaustive()
    }
}
