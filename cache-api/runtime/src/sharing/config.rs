//! What a proxy has in common with its clones, and with the proxies that are derived from it.

use std::any::TypeId;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, Weak};

use super::backing::Backing;
use super::group::{Group, GroupKey};
use super::object_engine::ObjectEngine;
use super::scope_tree::ScopeNode;
use super::settings::{DurationSettings, Settings, Spawner};
use crate::backends::AnyEngine;
use crate::engine::{CacheEngine, Identity, Object};
use crate::entry::{Site, SiteId};
use crate::method::Family;
use crate::observe::Reporter;
use crate::store::{Connection, Listener, Store};
use crate::sys::clock::Timeline;
use crate::sys::fork::ForkGuard;
use crate::table::{DEFAULT_CAPACITY, Table};
use crate::tag::Anchor;

pub(crate) struct Config {
    /// While any of the bits below is set, hits take the slow path.
    slow_path_bits: AtomicU8,
    /// A `near` level has this, because in a forked child it must be emptied before its first hit.
    near_fork_guard: Option<ForkGuard>,
    pub(crate) table: Arc<Table>,
    pub(crate) backing: Backing,
    pub(crate) reporter: Reporter,
    pub(crate) group: Arc<Group>,
    pub(crate) timeline: Timeline,
    pub(crate) spawner: Option<Spawner>,
    /// Whether other proxies may use the table after this one has gone.
    pub(super) shares_table: bool,
    durations: DurationSettings,
    /// This holds the group and its scopes, if anything but this proxy can invalidate them.
    pub(crate) anchor: Option<Anchor>,
}

const OBSERVED: u8 = 1;
const DISABLED: u8 = 2;

/// What a proxy gets from the engine that it was given.
struct OpenedEngine {
    backing: Backing,
    /// The table that comes with the engine. Without one, the group makes its own.
    table: Option<Arc<Table>>,
    /// An engine has this if other proxies may be given it too.
    identity: Option<Identity>,
}

impl OpenedEngine {
    const DEFAULT: Self =
        Self { backing: Backing::Table { _engine: None }, table: None, identity: None };

    fn in_process(engine: Arc<dyn CacheEngine<Value = Object>>) -> Self {
        let identity = (*engine).identity();
        let (backing, table) = if let Some(table) = engine.own_table() {
            (Backing::Table { _engine: Some(ObjectEngine(engine)) }, Some(table))
        } else if let Some(mirror) = engine.call_sites() {
            (Backing::Mirrored(ObjectEngine(engine)), Some(mirror.table))
        } else {
            (Backing::Engine(ObjectEngine(engine)), None)
        };
        Self { backing, table, identity }
    }

    fn store(
        connection: Arc<Connection>,
        family: &'static Family,
        name: &str,
        scopes: &[Arc<ScopeNode>],
    ) -> Self {
        let identity = Some(connection.identity().clone());
        for scope in scopes {
            scope.add_store(&connection);
        }
        let paths: Vec<_> = scopes.iter().map(|scope| scope.path()).collect();
        let store = Arc::new(Store::new(connection, family, name, &paths));
        Self { backing: Backing::Store(store), table: None, identity }
    }
}

impl Config {
    pub(crate) fn open(family: &'static Family, proxy_type: TypeId, settings: Settings) -> Self {
        let Settings { engine, name, durations, timeline, scopes, observers, spawner } = settings;
        let OpenedEngine { backing, table, identity } = match engine {
            None => OpenedEngine::DEFAULT,
            Some(AnyEngine::Objects(engine)) => OpenedEngine::in_process(engine),
            Some(AnyEngine::Bytes(engine)) => {
                let name = name.as_deref().unwrap_or_default();
                OpenedEngine::store(Connection::new(engine), family, name, &scopes)
            }
        };

        let shares_table = identity.is_some();
        let key =
            identity.zip(name.clone()).map(|(engine, name)| GroupKey { engine, proxy_type, name });
        let group = Group::find_or_new(family, name, key);
        let mut capacity = DEFAULT_CAPACITY;
        let mut near_fork_guard = None;
        if let Some(store) = backing.store()
            && let Some(near) = store.near()
        {
            store.listen(Arc::downgrade(&group) as Weak<dyn Listener>);
            capacity = near.capacity;
            near_fork_guard = Some(ForkGuard::new());
        }
        for scope in &scopes {
            scope.add_member(&group);
        }

        let reporter = Reporter::new(&group.reporter, observers);
        let new_table = |_: &u64| table.unwrap_or_else(|| Arc::new(Table::new(capacity)));
        let is_reachable = group.is_joinable() || !scopes.is_empty();
        Self {
            slow_path_bits: AtomicU8::new(if reporter.has_observers() { OBSERVED } else { 0 }),
            near_fork_guard,
            table: group.tables.get_or_insert(capacity, |_| true, new_table),
            backing,
            reporter,
            timeline: timeline.unwrap_or_else(Timeline::system),
            spawner,
            shares_table,
            durations,
            anchor: is_reachable.then(|| Arc::new((Arc::clone(&group), scopes)) as Anchor),
            group,
        }
    }

    /// Whether the cache is on, nobody wants to hear of hits, and no fork can have made them stale.
    #[inline(always)]
    pub(crate) fn allows_fast_hits(&self) -> bool {
        self.slow_path_bits.load(Ordering::Relaxed) == 0
            && !Reporter::features_want_hits()
            && !self.near_fork_guard.as_ref().is_some_and(ForkGuard::has_forked)
    }

    #[inline]
    pub(crate) fn is_enabled(&self) -> bool {
        self.slow_path_bits.load(Ordering::Relaxed) & DISABLED == 0
    }

    pub(crate) fn set_enabled(&self, enabled: bool) {
        if enabled {
            self.slow_path_bits.fetch_and(!DISABLED, Ordering::SeqCst);
        } else {
            self.slow_path_bits.fetch_or(DISABLED, Ordering::SeqCst);
        }
    }

    /// This runs the user's expressions for the method's durations, so no lock may be held.
    pub(super) fn new_site(&self, namespace: u64, index: usize) -> Arc<Site> {
        let group = &self.group;
        let method = group.family.methods()[index];
        let policy = self.durations.policy(method);
        let is_root = namespace == group.id;
        let has_plain_policy = policy.grace == 0 && policy.idle == 0 && policy.error_ttl == 0;
        let is_table_alone = matches!(self.backing, Backing::Table { .. });
        Arc::new(Site {
            method,
            policy,
            is_plain: is_root && is_table_alone && has_plain_policy && !method.spec.has_own_tag(),
            evictions: self.reporter.evictions(),
            _anchor: self.anchor.clone().filter(|_| is_root && group.is_joinable()),
            id: SiteId::new(namespace, index),
            hasher: group.hasher.clone(),
            sequences: Arc::clone(&group.sequences),
            timeline: self.timeline.clone(),
        })
    }
}
