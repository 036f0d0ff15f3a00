//! L1: every rule of one method that the engine holds.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::clock::Moment;
use crate::key::{CallKey, RuleId};
use crate::roster::Roster;
use crate::rule::Rule;
use crate::sync::{AtomicU32, AtomicU64, Mutex, Padded, Sharded};

/// A rule is killed before it leaves this table, so that no L0 can go on serving it. Rules leave
/// by being returned, never dropped under a lock.
pub(crate) struct Table {
    /// Hits read these three, so they share no cache line with what every miss writes.
    sequence: Padded<AtomicU64>,
    stamp_wraps: Padded<AtomicU32>,
    stamps: Padded<[AtomicU32; STAMPS]>,
    shards: Sharded<Mutex<Shard>>,
    len: AtomicUsize,
    /// Rules that have left but may linger in an L0.
    lingering: AtomicUsize,
    pub(super) sites: Roster<u64, dyn Sweep>,
    /// How long past its TTL a rule may still answer as stale.
    grace: Duration,
}

/// The L0 tables of one proxy.
pub(super) trait Sweep: Send + Sync {
    fn drop_dead_rules(&self);
}

#[derive(Default)]
struct Shard {
    rules: HashTable<Arc<Rule>>,
    /// Twice the length after the last sweep, so that sweeps cost a constant per insert.
    sweep_at: usize,
}

/// Dead rules that L0 tables may hold before a sweep, besides a quarter of the live ones.
const LINGERING_ALLOWANCE: usize = 8;

/// A multiple of the number of shards, so that one shard's lock guards each stamp.
const STAMPS: usize = 512;

impl Table {
    pub(crate) fn new(grace: Duration) -> Self {
        Self {
            sequence: Padded::default(),
            stamp_wraps: Padded::default(),
            stamps: Padded(std::array::from_fn(|_| AtomicU32::new(0))),
            shards: Sharded::default(),
            len: AtomicUsize::new(0),
            lingering: AtomicUsize::new(0),
            sites: Roster::new(),
            grace,
        }
    }

    #[inline(always)]
    pub(crate) fn sequence(&self) -> u64 {
        self.sequence.0.load(Ordering::Acquire)
    }

    /// Changes when a promoted rule with this hash leaves, which ends every thread's copy of it.
    /// The few other keys that share the stamp are copied again from here.
    #[inline(always)]
    pub(super) fn stamp(&self, hash: u64) -> u16 {
        self.stamp_cell(hash).load(Ordering::SeqCst) as u16
    }

    /// Changes before any stamp can return to an earlier value.
    #[inline(always)]
    pub(super) fn stamp_wraps(&self) -> u32 {
        self.stamp_wraps.0.load(Ordering::SeqCst)
    }

    #[inline(always)]
    fn stamp_cell(&self, hash: u64) -> &AtomicU32 {
        &self.stamps.0[(hash >> 48) as usize % STAMPS]
    }

    /// Invalidates every rule and every load under way.
    pub(crate) fn renumber(&self) {
        self.sequence.0.fetch_add(1, Ordering::SeqCst);
    }

    pub(crate) fn grace(&self) -> Duration {
        self.grace
    }

    pub(super) fn len(&self) -> usize {
        self.len.load(Ordering::Relaxed)
    }

    pub(crate) fn find(&self, hash: u64, accept: &dyn Fn(&Rule) -> bool) -> Option<Arc<Rule>> {
        self.shards.of(hash).lock().rules.find(hash, |rule| accept(rule)).cloned()
    }

    /// Lists `rule` in place of its key's old one. Returns dead rules that the engine still has.
    pub(crate) fn insert(&self, rule: &Arc<Rule>, now: Moment) -> Vec<Arc<Rule>> {
        self.len.fetch_add(1, Ordering::Relaxed);
        let _replaced;
        let mut shard = self.shards.of(rule.hash()).lock();
        let same_key = |old: &Arc<Rule>| old.head.key == rule.head.key;
        _replaced = match shard.rules.entry(rule.hash(), same_key, |rule| rule.hash()) {
            Entry::Occupied(mut entry) => {
                self.retire(entry.get());
                Some(std::mem::replace(entry.get_mut(), Arc::clone(rule)))
            }
            Entry::Vacant(entry) => {
                entry.insert(Arc::clone(rule));
                None
            }
        };
        if shard.rules.len() > shard.sweep_at { self.sweep(&mut shard, now) } else { Vec::new() }
    }

    pub(crate) fn remove_key(&self, key: &CallKey) -> Option<Arc<Rule>> {
        self.remove(key.hash(), |rule| rule.head.key == *key)
    }

    pub(crate) fn remove_rule(&self, key: &CallKey, rule: RuleId) -> Option<Arc<Rule>> {
        self.remove(key.hash(), |listed| listed.id() == rule)
    }

    fn remove(&self, hash: u64, accept: impl FnMut(&Arc<Rule>) -> bool) -> Option<Arc<Rule>> {
        let mut shard = self.shards.of(hash).lock();
        let (rule, _) = shard.rules.find_entry(hash, accept).ok()?.remove();
        self.retire(&rule);
        Some(rule)
    }

    /// Takes out every rule that can no longer answer.
    pub(crate) fn take_dead_rules(&self, now: Moment) -> Vec<Arc<Rule>> {
        self.shards.iter().flat_map(|shard| self.sweep(&mut shard.lock(), now)).collect()
    }

    fn sweep(&self, shard: &mut Shard, now: Moment) -> Vec<Arc<Rule>> {
        let sequence = self.sequence();
        let is_dead = |rule: &mut Arc<Rule>| {
            !rule.holds(sequence) || rule.head.lifetime.expires.after(self.grace) <= now
        };
        let dead: Vec<_> = shard.rules.extract_if(is_dead).collect();
        dead.iter().for_each(|rule| self.retire(rule));
        shard.sweep_at = shard.rules.len() * 2 + 8;
        shard.rules.shrink_to(shard.sweep_at, |rule| rule.hash());
        dead
    }

    fn retire(&self, rule: &Rule) {
        rule.kill();
        self.len.fetch_sub(1, Ordering::Relaxed);
        if rule.promoted.load(Ordering::SeqCst) {
            if self.stamp(rule.hash()) == u16::MAX {
                self.stamp_wraps.0.fetch_add(1, Ordering::SeqCst);
            }
            self.stamp_cell(rule.hash()).fetch_add(1, Ordering::SeqCst);
            self.lingering.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// Keeps the dead rules in L0 tables within their allowance. Drops values: hold no lock.
    pub(crate) fn tidy_threads(&self) {
        if self.lingering.load(Ordering::Relaxed) > LINGERING_ALLOWANCE + self.len() / 4 {
            self.sweep_threads();
        }
    }

    pub(crate) fn sweep_threads(&self) {
        self.lingering.store(0, Ordering::Relaxed);
        self.sites.members().iter().for_each(|site| site.drop_dead_rules());
    }
}
