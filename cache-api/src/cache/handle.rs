//! One proxy's way into its space: its call sites, its engine and its store.

use std::sync::{Arc, Weak};

use super::profile::Profile;
use super::space::Space;
use crate::clock::Moment;
use crate::engine::Object;
use crate::error::EngineError;
use crate::key::{CallKey, Home, Place, RuleId};
use crate::method::Method;
use crate::observe::Reporter;
use crate::rule::Rule;
use crate::site::Site;
use crate::store::Store;
use crate::sync::OnceLock;

/// Aligned, so that the reference count that each miss changes is off the lines that hits read.
#[repr(align(64))]
pub(crate) struct Handle {
    sites: Box<[OnceLock<Arc<Site>>]>,
    places: Box<[OnceLock<Arc<Place>>]>,
    pub(crate) profile: Arc<Profile>,
    pub(crate) space: Arc<Space>,
    pub(super) store: Option<Arc<Store>>,
    home: Arc<dyn Home>,
    /// Whether no other handle can ever reach this space's entries.
    pub(super) is_private: bool,
}

/// Takes eviction notices for the entries that one handle wrote.
struct Writer {
    space: Arc<Space>,
    reporter: Weak<Reporter>,
}

impl Home for Writer {
    fn evicted(&self, key: &CallKey, rule: RuleId) {
        let table = &self.space.slot(key.method()).table;
        // A rule that was replaced or invalidated by key has left the table already.
        if let Some(rule) = table.remove_rule(key, rule)
            && rule.head.basis.holds(table.sequence())
            && let Some(reporter) = self.reporter.upgrade()
        {
            reporter.evicted(key.method().index());
        }
    }
}

impl Handle {
    pub(super) fn new(
        profile: Arc<Profile>,
        space: Arc<Space>,
        store: Option<Arc<Store>>,
        is_private: bool,
    ) -> Self {
        let methods = space.group.family.methods();
        let sites = methods.iter().map(|_| OnceLock::new()).collect();
        let places = methods.iter().map(|_| OnceLock::new()).collect();
        let reporter = Arc::downgrade(&profile.reporter);
        let home = Arc::new(Writer { space: Arc::clone(&space), reporter });
        Self { sites, places, profile, space, store, home, is_private }
    }

    pub(crate) fn method(&self, index: usize) -> &'static Method {
        self.space.group.family.methods()[index]
    }

    pub(crate) fn place(&self, method: &'static Method) -> Arc<Place> {
        let new = || Place::new(self.space.id, method, Some(Arc::downgrade(&self.home)));
        Arc::clone(self.places[method.index()].get_or_init(new))
    }

    /// The store that this method's results go to.
    pub(crate) fn store_of(&self, method: &Method) -> Option<&Arc<Store>> {
        self.store.as_ref().filter(|_| !method.spec.local)
    }

    /// Whether this method's results are kept in the process.
    pub(crate) fn keeps(&self, method: &Method) -> bool {
        self.store_of(method).is_none_or(|store| store.near().is_some())
    }

    #[inline(always)]
    pub(crate) fn existing_site(&self, index: usize) -> Option<&Site> {
        self.sites.get(index)?.get().map(|site| &**site)
    }

    /// `None` unless the engine lets call sites serve this method.
    pub(crate) fn site(&self, method: &Method) -> Option<&Site> {
        let index = method.index();
        self.existing_site(index).or_else(|| {
            let profile = &self.profile;
            let call_sites = profile.memory.call_sites.clone().filter(|_| self.keeps(method))?;
            let (table, hasher) = (&self.space.slot(method).table, self.space.group.hasher.clone());
            let (timeline, tallies) = (profile.timeline.clone(), profile.reporter.tallies(index));
            Some(
                self.sites[index]
                    .get_or_init(|| Site::new(table, hasher, timeline, call_sites, tallies)),
            )
        })
    }

    /// Shows the engine a rule that call sites have been serving, once in each of its laps.
    pub(crate) fn touch(&self, rule: &Rule) {
        let memory = &self.profile.memory;
        if let Some(lap) = memory.call_sites.as_ref().map(|call_sites| call_sites.lap())
            && !rule.is_in_lap(lap)
        {
            rule.enter_lap(lap);
            let _ = memory.get(&rule.head.key);
        }
    }

    /// Puts `rule` in the engine, and in L1 if call sites may serve it.
    pub(crate) fn keep(&self, rule: &Arc<Rule>, now: Moment) -> Result<(), EngineError> {
        let (memory, method) = (&self.profile.memory, rule.head.key.method());
        let table = &self.space.slot(method).table;
        let keeper = (memory.is_shared && !self.is_private).then(|| Arc::clone(&self.home));
        let object = Object { rule: Arc::clone(rule), keeper };
        let ttl = rule.head.lifetime.expires.after(table.grace()).since(now);
        if ttl.is_zero() {
            return Ok(());
        }
        let Some(call_sites) = &memory.call_sites else {
            return memory.set(object, ttl);
        };
        rule.enter_lap(call_sites.lap());
        // Listed first: the engine may evict the rule before `set` returns.
        let mut dead = table.insert(rule, now);
        let stored = memory
            .set(object, ttl)
            .inspect_err(|_| drop(table.remove_rule(&rule.head.key, rule.id())));
        // An invalidation may have found it in L1 but not yet in the engine.
        if !rule.holds(table.sequence()) {
            dead.push(Arc::clone(rule));
        }
        let removed = memory.remove_all(dead);
        table.tidy_threads();
        stored.and(removed)
    }

    pub(super) fn purge_space(&self, space: &Space) -> Result<(), EngineError> {
        let now = self.profile.timeline.now();
        let purged = space.used_slots().map(|slot| {
            let removed = self.profile.memory.remove_all(slot.table.take_dead_rules(now));
            slot.table.sweep_threads();
            removed
        });
        purged.fold(Ok(()), Result::and)
    }
}

/// Entries that nobody can reach any more must not wait in an engine that lives on.
impl Drop for Handle {
    fn drop(&mut self) {
        let engine_lives_on = self.profile.memory.is_shared || Arc::strong_count(&self.profile) > 1;
        if self.is_private && engine_lives_on {
            self.space.used_slots().for_each(|slot| slot.table.renumber());
            let _ = self.purge_space(&self.space);
        }
    }
}
