//! L0: the rules that each thread has used, in a table that no other thread writes to on a hit.

use std::cell::RefCell;
use std::ops::DerefMut;
use std::sync::atomic::{AtomicUsize, Ordering, fence};
use std::sync::{Arc, Weak};

use super::copies::{Copies, Era, Validity, fits};
use super::rules::{Dropped, Rules};
use super::table::{Sweep, Table};
use super::thread_exit::unless_exiting;
use crate::clock::Timeline;
use crate::engine::CallSites;
use crate::key::KeyHasher;
use crate::key::part::{OwnedKey, Part};
use crate::observe::{Tallies, Tally};
use crate::roster::unique_id;
use crate::rule::{Rule, is_plain};
use crate::sync::{Padded, ThreadLocal, TryLock};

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
    sweeps: Padded<AtomicUsize>,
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
            sweeps: Padded::default(),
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
        let mut rules = local.rules.open()?;
        if fits::<K::Owned, V>()
            && let Some(copies) = &rules.copies
            && let Some(copies) = copies.downcast_ref::<Copies<K::Owned, V>>()
        {
            let hash = self.hasher.hash(key);
            let (value, validity) = copies.get(hash, key)?;
            // The stamp is read before the era, so that a wrap cannot pass between them unseen.
            let usable = validity.stamp() == self.table.stamp(hash)
                && copies.era == self.era()
                && self.timeline.is_before(validity.deadline());
            return usable.then(|| {
                local.hits.increment();
                value.clone()
            });
        }
        let value = rules.get(
            &self.hasher,
            key,
            #[inline(always)]
            |rule| {
                rule.is_in_lap(self.call_sites.lap())
                    && rule.head.basis.holds_for(self.table.sequence(), depends_on)
                    && self.timeline.is_before(rule.head.lifetime.fresh_until())
            },
        )?;
        local.hits.increment();
        Some(value)
    }

    #[inline(always)]
    fn era(&self) -> Era {
        let (sequence, stamp_wraps) = (self.table.sequence(), self.table.stamp_wraps());
        Era { sequence, lap: self.call_sites.lap(), stamp_wraps }
    }

    /// Makes room on a miss, so that the hits which follow in a small cache do not allocate.
    pub(crate) fn reserve<K: OwnedKey + Eq, V: Send + 'static>(&self, is_unconditional: bool) {
        self.edit(is_plain::<V>(), &|rules, _| match copies_in::<K, V>(rules, is_unconditional) {
            Some(copies) => copies.reserve(self.table.len()),
            None => rules.reserve(self.table.len() + 1),
        });
    }

    pub(crate) fn promote<K: OwnedKey + Eq, V: Clone + Send + 'static>(&self, rule: &Arc<Rule>) {
        let slots = SLOTS_PER_SITE / self.threads.load(Ordering::Relaxed).max(1);
        self.edit(is_plain::<V>(), &|rules, dropped| {
            let copies = copies_in::<K, V>(rules, rule.head.basis.is_unconditional());
            let Some((copies, (key, value))) = copies.zip(rule.inline::<K, V>()) else {
                return rules.insert(rule, slots, dropped);
            };
            // Marked, stamped, then checked: whoever kills the rule after the check sees the mark
            // and changes the stamp.
            rule.promoted.store(true, Ordering::SeqCst);
            fence(Ordering::SeqCst);
            let (era, stamp) = (self.era(), self.table.stamp(rule.hash()));
            if rule.holds(era.sequence) {
                let validity = Validity::new(rule.head.lifetime.fresh_until(), stamp);
                let entry = (key.clone(), value.clone(), validity);
                copies.insert(era, rule.hash(), entry, self.table.len(), slots);
            }
        });
    }

    /// Changes this thread's table. What it lets go of is dropped once the table is closed.
    fn edit(&self, is_plain: bool, change: &dyn Fn(&mut Rules, &mut Dropped)) {
        let mut dropped = Dropped::default();
        if !is_plain {
            if let Some(mut rules) = self.open(&self.owning) {
                change(&mut rules, &mut dropped);
            }
        } else if let Some(mut rules) = self.open(&self.plain) {
            let sweeps = self.sweeps.0.load(Ordering::Relaxed);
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

/// This thread's copies, if the method's entries are of a kind that is copied. Whether they have
/// tags or a witness is the same for all entries of a method.
fn copies_in<K: OwnedKey, V: Send + 'static>(
    rules: &mut Rules,
    is_unconditional: bool,
) -> Option<&mut Copies<K, V>> {
    if !(fits::<K, V>() && is_unconditional) {
        return None;
    }
    rules.copies.get_or_insert_with(|| Box::new(Copies::<K, V>::default())).downcast_mut()
}

impl Sweep for Site {
    fn drop_dead_rules(&self) {
        self.sweeps.0.fetch_add(1, Ordering::Relaxed);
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
