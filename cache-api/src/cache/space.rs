//! Who shares what: a space shares entries, and a group of spaces shares invalidations.

use std::any::TypeId;
use std::sync::atomic::{AtomicU64, Ordering, fence};
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::target::Target;
use super::underway::Underway;
use crate::engine::Identity;
use crate::error::EngineError;
use crate::flight::Flights;
use crate::key::KeyHasher;
use crate::method::{Family, Method};
use crate::observe::{Cause, Invalidated, Reporter};
use crate::roster::{Roster, unique_id};
use crate::scope::{Member, Scope};
use crate::site::Table;
use crate::store::{Listener, Notice};
use crate::sync::{Mutex, OnceLock};
use crate::tag::Tags;

/// What proxies must have in common to share: engine, type and name.
pub(super) type Sharing = (Identity, TypeId, String);

static NAMED_GROUPS: Roster<Sharing, Group> = Roster::new();

/// Spaces that every invalidation reaches together.
pub(crate) struct Group {
    id: u64,
    pub(crate) family: &'static Family,
    pub(crate) hasher: KeyHasher,
    sharing: Option<Sharing>,
    pub(super) spaces: Roster<u64, Space>,
    /// The space of named proxies on one in-process engine.
    common_space: Roster<(), Space>,
    pub(super) reporters: Roster<u64, Reporter>,
    pub(crate) underway: Arc<Underway>,
    scopes: Mutex<Vec<Scope>>,
    invalidations: AtomicU64,
}

impl Group {
    pub(super) fn find_or_new(family: &'static Family, sharing: Option<Sharing>) -> Arc<Self> {
        let new = |sharing| {
            Arc::new(Self {
                id: unique_id(),
                family,
                hasher: KeyHasher::new(),
                sharing,
                spaces: Roster::new(),
                common_space: Roster::new(),
                reporters: Roster::new(),
                underway: Arc::default(),
                scopes: Mutex::default(),
                invalidations: AtomicU64::new(0),
            })
        };
        match sharing {
            Some(sharing) => {
                NAMED_GROUPS.get_or_add(sharing, |_| true, |key| new(Some(key.clone())))
            }
            None => new(None),
        }
    }

    /// How many invalidations have begun in this process.
    pub(crate) fn invalidations(&self) -> u64 {
        self.invalidations.load(Ordering::SeqCst)
    }

    pub(super) fn begin_invalidation(&self) {
        self.invalidations.fetch_add(1, Ordering::SeqCst);
    }

    pub(super) fn join(self: &Arc<Self>, scope: &Scope) {
        let mut scopes = self.scopes.lock();
        if !scopes.contains(scope) {
            scope.admit(self.id, Arc::downgrade(self) as Weak<dyn Member>);
            scopes.push(scope.clone());
        }
    }

    pub(super) fn common_space(self: &Arc<Self>) -> Arc<Space> {
        self.common_space.get_or_add((), |_| true, |()| self.new_space())
    }

    pub(super) fn new_space(self: &Arc<Self>) -> Arc<Space> {
        let space = Arc::new(Space {
            id: unique_id(),
            group: Arc::clone(self),
            slots: self.family.methods().iter().map(|_| OnceLock::new()).collect(),
            tags: Tags::new(),
            store_keys: Tags::new(),
        });
        self.spaces.add(space.id, Arc::downgrade(&space));
        space
    }
}

impl Member for Group {
    fn id(&self) -> u64 {
        self.id
    }

    fn expect_invalidation(&self, tag: Option<&str>) -> Box<dyn Send> {
        let target = tag.map_or(Target::All, |tag| Target::Tag(tag.to_owned()));
        Box::new(self.underway.list(Arc::new([target])))
    }

    fn scope_invalidated(&self, tag: Option<&str>) {
        self.begin_invalidation();
        for space in self.spaces.members() {
            space.notice(tag.map_or(Notice::Everything, Notice::Tag));
        }
    }

    fn report_scope(&self, tag: Option<&str>, cause: Cause, failure: Option<&EngineError>) {
        let what = if tag.is_some() { Invalidated::Tag } else { Invalidated::Scope };
        for reporter in self.reporters.members() {
            reporter.invalidated(what, None, tag, cause);
            failure.inspect(|error| reporter.fault(None, error));
        }
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        self.scopes.lock().iter().for_each(|scope| scope.release(self.id));
        if let Some(sharing) = &self.sharing {
            NAMED_GROUPS.leave(sharing);
        }
    }
}

/// One set of entries, with the loads under way for them.
pub(crate) struct Space {
    pub(crate) id: u64,
    pub(crate) group: Arc<Group>,
    slots: Box<[OnceLock<Box<Slot>>]>,
    pub(crate) tags: Tags,
    /// A tag for each store key in use, since a notice names an entry by that key alone.
    pub(crate) store_keys: Tags,
}

/// One method's part of a space.
pub(crate) struct Slot {
    pub(crate) table: Arc<Table>,
    pub(crate) flights: Arc<Flights>,
    pub(crate) error_ttl: Duration,
    pub(crate) revalidation_window: Duration,
}

impl Space {
    pub(crate) fn slot(&self, method: &Method) -> &Slot {
        let cell = &self.slots[method.index()];
        cell.get().map_or_else(|| Self::fill(cell, method), Box::as_ref)
    }

    #[cold]
    fn fill<'a>(cell: &'a OnceLock<Box<Slot>>, method: &Method) -> &'a Slot {
        // These run the user's expressions, so they stay outside the cell's lock.
        let duration =
            |option: Option<fn() -> Duration>| option.map_or(Duration::ZERO, |get| get());
        let revalidation_window = duration(method.spec.stale_while_revalidate);
        let grace = revalidation_window.max(duration(method.spec.stale_if_error));
        let error_ttl = duration(method.spec.error_ttl);
        let slot = cell.get_or_init(|| {
            let (table, flights) = (Arc::new(Table::new(grace)), Arc::default());
            Box::new(Slot { table, flights, error_ttl, revalidation_window })
        });
        // Pairs with `used_slots`: it sees this slot, or the load sees what was written before it.
        fence(Ordering::SeqCst);
        slot
    }

    pub(super) fn used_slots(&self) -> impl Iterator<Item = &Slot> {
        fence(Ordering::SeqCst);
        self.slots.iter().filter_map(|slot| slot.get().map(|slot| &**slot))
    }
}

impl Listener for Space {
    fn notice(&self, notice: Notice<'_>) {
        match notice {
            Notice::Everything => self.used_slots().for_each(|slot| slot.table.renumber()),
            Notice::Method(method) => self.slot(method).table.renumber(),
            Notice::Tag(tag) => self.tags.invalidate(tag),
            Notice::Entry(key) => self.store_keys.invalidate(&key.text()),
        }
    }
}

impl Drop for Space {
    fn drop(&mut self) {
        self.group.spaces.leave(&self.id);
    }
}
