//! L0: the rules that each thread has used, in a table that no other thread writes to on a hit.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};

use hashbrown::HashTable;

use super::table::{Sweep, Table};
use super::thread_exit::unless_exiting;
use crate::clock::Timeline;
use crate::engine::CallSites;
use crate::key::KeyHasher;
use crate::key::part::Part;
use crate::observe::{Tallies, Tally};
use crate::roster::unique_id;
use crate::rule::Rule;
use crate::sync::{ThreadLocal, TryLock};

/// One method of one proxy.
///
/// The site owns every thread's table, so dropping it frees them all, and a thread that ends
/// leaves its table to the next that starts.
pub(crate) struct Site {
    hasher: KeyHasher,
    timeline: Timeline,
    table: Arc<Table>,
    call_sites: CallSites,
    locals: ThreadLocal<Local>,
    threads: AtomicUsize,
    tallies: Arc<Tallies>,
    id: u64,
}

#[repr(align(64))]
struct Local {
    /// Only ever tried: a sweep, or a `Clone` that calls the proxy, sends the call on to L1.
    rules: TryLock<Rules>,
    hits: Arc<Tally>,
}

#[derive(Default)]
struct Rules {
    table: HashTable<Arc<Rule>>,
    /// Promotions turned away since the table filled.
    refused: usize,
}

/// Threads divide this many slots among them, but each gets at least `FEWEST_SLOTS`.
const SLOTS_PER_SITE: usize = 1 << 18;
const FEWEST_SLOTS: usize = 1024;
/// A full table starts over after this many refusals per slot, in case the hot keys have moved.
const REFUSALS_PER_SLOT: usize = 4;
const SWEEP_ATTEMPTS: usize = 1000;

impl Site {
    pub(crate) fn new(
        table: &Arc<Table>,
        hasher: KeyHasher,
        timeline: Timeline,
        call_sites: CallSites,
        tallies: Arc<Tallies>,
    ) -> Arc<Self> {
        let site = Arc::new(Self {
            hasher,
            timeline,
            table: Arc::clone(table),
            call_sites,
            locals: ThreadLocal::new(),
            threads: AtomicUsize::new(0),
            tallies,
            id: unique_id(),
        });
        table.sites.add(site.id, Arc::downgrade(&site) as Weak<dyn Sweep>);
        site
    }

    /// The hit path. It counts the hit.
    #[inline(always)]
    pub(crate) fn get<K: Part, D: Part, V: Clone + 'static>(
        &self,
        key: &K,
        depends_on: &D,
    ) -> Option<V> {
        let local = self.locals.get()?;
        let hash = self.hasher.hash(key);
        let rules = local.rules.try_lock()?;
        let (rule, value) = rules
            .table
            .iter_hash(hash)
            .find_map(|rule| Some((rule, rule.value_for::<K, V>(key)?)))?;
        let usable = rule.is_in_lap(self.call_sites.lap())
            && rule.head.basis.holds(self.table.sequence())
            && rule.head.basis.has_witness(depends_on)
            && self.timeline.is_before(rule.head.lifetime.fresh_until);
        usable.then(|| {
            local.hits.increment();
            value.clone()
        })
    }

    fn local(&self) -> Option<&Local> {
        let new = || {
            self.threads.fetch_add(1, Ordering::Relaxed);
            Local { rules: TryLock::new(Rules::default()), hits: self.tallies.of_this_thread() }
        };
        self.locals.get().or_else(|| unless_exiting(|| self.locals.get_or(new)))
    }

    /// Makes room on a miss, so that the hits which follow in a small cache do not allocate.
    pub(crate) fn reserve(&self) {
        if let Some(mut rules) = self.local().and_then(|local| local.rules.try_lock()) {
            let wanted = self.table.len().min(FEWEST_SLOTS).saturating_sub(rules.table.len());
            rules.table.reserve(wanted.max(1), |rule| rule.hash());
        }
    }

    pub(crate) fn promote(&self, rule: &Arc<Rule>) {
        // Declared before the guard, so that values are dropped after it.
        let (_replaced, _abandoned);
        let Some(mut rules) = self.local().and_then(|local| local.rules.try_lock()) else { return };
        let slots = FEWEST_SLOTS.max(SLOTS_PER_SITE / self.threads.load(Ordering::Relaxed));
        if let Some(old) = rules.table.find_mut(rule.hash(), |old| old.head.key == rule.head.key) {
            _replaced = std::mem::replace(old, Arc::clone(rule));
        } else if rules.table.len() < slots {
            rules.table.insert_unique(rule.hash(), Arc::clone(rule), |rule| rule.hash());
        } else {
            rules.refused += 1;
            if rules.refused > slots * REFUSALS_PER_SLOT {
                _abandoned = std::mem::take(&mut *rules);
            }
            return;
        }
        rule.promoted.store(true, Ordering::Relaxed);
    }
}

impl Sweep for Site {
    fn drop_dead_rules(&self) {
        for local in &self.locals {
            let _dead: Vec<_>;
            // Bounded, because the holder may be this very thread, inside a value's `Clone`.
            let attempt = |tried| {
                if tried > 0 {
                    std::thread::yield_now();
                }
                local.rules.try_lock()
            };
            if let Some(mut rules) = (0..SWEEP_ATTEMPTS).find_map(attempt) {
                let sequence = self.table.sequence();
                _dead = rules.table.extract_if(|rule| !rule.holds(sequence)).collect();
                let room = FEWEST_SLOTS.max(rules.table.len() * 2);
                rules.table.shrink_to(room, |rule| rule.hash());
            }
        }
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        self.table.sites.leave(&self.id);
    }
}
