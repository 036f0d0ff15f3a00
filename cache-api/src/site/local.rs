//! L0: the rules that each thread has used, in a table that no other thread writes to on a hit.

use std::cell::RefCell;
use std::ops::DerefMut;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};

use super::rules::{Dropped, Rules};
use super::table::{Sweep, Table};
use super::thread_exit::unless_exiting;
use crate::clock::Timeline;
use crate::engine::CallSites;
use crate::key::KeyHasher;
use crate::key::part::Part;
use crate::observe::{Tallies, Tally};
use crate::roster::unique_id;
use crate::rule::{Rule, is_plain};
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
    /// For plain values. Only its own thread can reach each table, so a hit takes no lock.
    plain: ThreadLocal<Local<RefCell<Rules>>>,
    /// For values that own something, which a sweep from any thread must be able to free.
    owning: ThreadLocal<Local<TryLock<Rules>>>,
    threads: AtomicUsize,
    /// How many sweeps were asked for. A thread that is behind sweeps its own plain table.
    sweeps: AtomicUsize,
    tallies: Arc<Tallies>,
    id: u64,
}

#[repr(align(64))]
struct Local<C> {
    rules: C,
    hits: Arc<Tally>,
}

/// Only ever tried: during a sweep, or inside a `Clone` that calls the proxy, a call goes on to L1.
trait Cell: Send {
    fn empty() -> Self;
    fn open(&self) -> Option<impl DerefMut<Target = Rules>>;
}

impl Cell for RefCell<Rules> {
    fn empty() -> Self {
        Self::default()
    }

    #[inline(always)]
    fn open(&self) -> Option<impl DerefMut<Target = Rules>> {
        self.try_borrow_mut().ok()
    }
}

impl Cell for TryLock<Rules> {
    fn empty() -> Self {
        Self::new(Rules::default())
    }

    #[inline(always)]
    fn open(&self) -> Option<impl DerefMut<Target = Rules>> {
        self.try_lock()
    }
}

/// Threads divide this many slots among them.
const SLOTS_PER_SITE: usize = 1 << 18;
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
            plain: ThreadLocal::new(),
            owning: ThreadLocal::new(),
            threads: AtomicUsize::new(0),
            sweeps: AtomicUsize::new(0),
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
        match is_plain::<V>() {
            true => self.get_from(self.plain.get()?, key, depends_on),
            false => self.get_from(self.owning.get()?, key, depends_on),
        }
    }

    #[inline(always)]
    fn get_from<K: Part, D: Part, V: Clone + 'static>(
        &self,
        local: &Local<impl Cell>,
        key: &K,
        depends_on: &D,
    ) -> Option<V> {
        let value = local.rules.open()?.get(
            &self.hasher,
            key,
            #[inline(always)]
            |rule| {
                rule.is_in_lap(self.call_sites.lap())
                    && rule.head.basis.holds_for(self.table.sequence(), depends_on)
                    && self.timeline.is_before(rule.head.lifetime.fresh_until)
            },
        )?;
        local.hits.increment();
        Some(value)
    }

    /// Makes room on a miss, so that the hits which follow in a small cache do not allocate.
    pub(crate) fn reserve(&self, rule: &Rule) {
        self.edit(rule.is_plain, &|rules, _| rules.reserve(self.table.len()));
    }

    pub(crate) fn promote(&self, rule: &Arc<Rule>) {
        let slots = SLOTS_PER_SITE / self.threads.load(Ordering::Relaxed).max(1);
        self.edit(rule.is_plain, &|rules, dropped| rules.insert(rule, slots, dropped));
    }

    /// Changes this thread's table. What it lets go of is dropped once the table is closed.
    fn edit(&self, is_plain: bool, change: &dyn Fn(&mut Rules, &mut Dropped)) {
        let mut dropped = Dropped::default();
        if !is_plain {
            if let Some(mut rules) = self.open(&self.owning) {
                change(&mut rules, &mut dropped);
            }
        } else if let Some(mut rules) = self.open(&self.plain) {
            let sweeps = self.sweeps.load(Ordering::Relaxed);
            if std::mem::replace(&mut rules.sweeps, sweeps) != sweeps {
                rules.sweep(self.table.sequence(), &mut dropped);
            }
            change(&mut rules, &mut dropped);
        }
    }

    fn open<'a, C: Cell>(
        &'a self,
        locals: &'a ThreadLocal<Local<C>>,
    ) -> Option<impl DerefMut<Target = Rules>> {
        let new = || {
            self.threads.fetch_add(1, Ordering::Relaxed);
            Local { rules: C::empty(), hits: self.tallies.of_this_thread() }
        };
        locals.get().or_else(|| unless_exiting(|| locals.get_or(new)))?.rules.open()
    }
}

impl Sweep for Site {
    fn drop_dead_rules(&self) {
        self.sweeps.fetch_add(1, Ordering::Relaxed);
        if self.plain.get().is_some() {
            self.edit(true, &|_, _| ());
        }
        for local in &self.owning {
            let mut dropped = Dropped::default();
            // Bounded, because the holder may be this very thread, inside a value's `Clone`.
            let attempt = |tried| {
                if tried > 0 {
                    std::thread::yield_now();
                }
                local.rules.open()
            };
            if let Some(mut rules) = (0..SWEEP_ATTEMPTS).find_map(attempt) {
                rules.sweep(self.table.sequence(), &mut dropped);
            }
        }
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        self.table.sites.leave(&self.id);
    }
}
