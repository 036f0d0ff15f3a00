//! The settings of a proxy, as given and as opened.

use std::any::{Any, TypeId};
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::group::Group;
use super::objects::Objects;
use crate::api::scope::Scope;
use crate::backends::AnyEngine;
use crate::engine::{CacheEngine, Object};
use crate::entry::{DEFAULT_MAX_WAIT, Site, SiteId, Ttl, TtlSource};
use crate::error::Error;
use crate::method::{Family, Method};
use crate::observe::{Observer, Reporter};
use crate::store::{Connection, Listener, Store};
use crate::sys::clock::{Timeline, nanos};
use crate::sys::fork::ForkGuard;
use crate::sys::mode::BoxFuture;
use crate::table::{DEFAULT_CAPACITY, Table};

const DEFAULT_TTL: Duration = Duration::from_secs(10);

pub(crate) type Spawner = Arc<dyn Fn(BoxFuture<'static, ()>) + Send + Sync>;

/// What a builder collects.
#[derive(Default)]
pub(crate) struct Settings {
    pub(crate) engine: Option<AnyEngine>,
    pub(crate) name: Option<String>,
    pub(crate) ttl: Option<Duration>,
    pub(crate) method_ttls: Vec<(&'static Method, Duration)>,
    pub(crate) timeline: Option<Timeline>,
    pub(crate) scopes: Vec<Scope>,
    pub(crate) observers: Vec<Box<dyn Observer>>,
    pub(crate) max_wait: Option<Duration>,
    pub(crate) spawner: Option<Spawner>,
}

impl Settings {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let problem = match (&self.engine, self.name.as_deref()) {
            (_, Some("")) => "a cache's name cannot be empty; pass some text to `.name(..)`",
            (Some(AnyEngine::Bytes(_)), None) => {
                "a byte engine needs a name that says whose entries these are; \
                 add `.name(\"..\")` before `.build()`"
            }
            _ => return Ok(()),
        };
        Err(Error::Config(problem.to_owned()))
    }
}

/// What a proxy has in common with its clones and with the proxies derived from it.
pub(crate) struct Config {
    /// Zero when hits may take the short path.
    detours: AtomicU8,
    /// Of a memory level in front of a store, which in a forked child must first be emptied.
    near_birthplace: Option<ForkGuard>,
    pub(crate) table: Arc<Table>,
    pub(crate) reporter: Reporter,
    pub(crate) group: Arc<Group>,
    pub(crate) objects: Option<Objects>,
    pub(crate) store: Option<Arc<Store>>,
    pub(crate) timeline: Timeline,
    pub(crate) spawner: Option<Spawner>,
    /// Whether other proxies may use the table after this one has gone.
    pub(super) shares_table: bool,
    max_wait: Option<Duration>,
    ttl: Option<Duration>,
    method_ttls: Vec<(&'static Method, Duration)>,
    /// A shared engine is known by its address, so it lives as long as its proxies.
    _engine: Option<Arc<dyn CacheEngine<Value = Object>>>,
    /// Holds the group and the scopes.
    pub(crate) anchor: Option<Arc<dyn Any + Send + Sync>>,
}

const OBSERVED: u8 = 1;
const DISABLED: u8 = 2;

impl Config {
    pub(super) fn open(family: &'static Family, proxy_type: TypeId, settings: Settings) -> Self {
        let Settings { engine, name, scopes, .. } = settings;
        let (mut table, mut objects, mut store, mut _engine) = (None, None, None, None);
        let identity = match engine {
            None => None,
            Some(AnyEngine::Objects(engine)) => {
                let identity = (*engine).identity();
                (table, _engine) = (engine.own_table(), Some(Arc::clone(&engine)));
                if table.is_none() {
                    table = engine.call_sites().map(|call_sites| call_sites.table);
                    objects = Some(Objects { engine, has_call_sites: table.is_some() });
                }
                identity
            }
            Some(AnyEngine::Bytes(engine)) => {
                let link = Connection::new(engine);
                let identity = link.identity().clone();
                scopes.iter().for_each(|scope| scope.connect(&link));
                let paths: Vec<_> = scopes.iter().map(Scope::path).collect();
                let name = name.as_deref().unwrap_or_default();
                store = Some(Arc::new(Store::new(link, family, name, &paths)));
                Some(identity)
            }
        };
        let shares_table = identity.is_some();
        let sharing = identity.zip(name.clone()).map(|(engine, name)| (engine, proxy_type, name));
        let group = Group::find_or_new(family, name, sharing);
        let near = store.as_ref().and_then(|store| Some((store, store.near()?)));
        let capacity = near.map_or(DEFAULT_CAPACITY, |(store, near)| {
            store.listen(Arc::downgrade(&group) as Weak<dyn Listener>);
            near.capacity
        });
        let new_table = |_: &u64| table.unwrap_or_else(|| Arc::new(Table::new(capacity)));
        scopes.iter().for_each(|scope| scope.admit(&group));
        let reporter = Reporter::new(&group.journal, settings.observers);
        let is_anchored = group.is_named() || !scopes.is_empty();
        Self {
            detours: AtomicU8::new(if reporter.has_observers() { OBSERVED } else { 0 }),
            near_birthplace: near.map(|_| ForkGuard::new()),
            table: group.tables.get_or_insert(capacity, |_| true, new_table),
            reporter,
            objects,
            store,
            timeline: settings.timeline.unwrap_or_else(Timeline::system),
            max_wait: settings.max_wait,
            spawner: settings.spawner,
            shares_table,
            _engine,
            ttl: settings.ttl,
            method_ttls: settings.method_ttls,
            anchor: is_anchored.then(|| Arc::new((Arc::clone(&group), scopes)) as _),
            group,
        }
    }

    /// Whether the cache is on, nobody wants to hear of hits, and no fork can have made them stale.
    #[inline(always)]
    pub(crate) fn is_quiet(&self) -> bool {
        self.detours.load(Ordering::Relaxed) == 0
            && !Reporter::features_want_hits()
            && !self.near_birthplace.as_ref().is_some_and(ForkGuard::has_forked)
    }

    #[inline]
    pub(crate) fn is_enabled(&self) -> bool {
        self.detours.load(Ordering::Relaxed) & DISABLED == 0
    }

    pub(super) fn set_enabled(&self, enabled: bool) {
        match enabled {
            true => self.detours.fetch_and(!DISABLED, Ordering::SeqCst),
            false => self.detours.fetch_or(DISABLED, Ordering::SeqCst),
        };
    }

    /// The engine, if it must be asked on every call.
    #[inline]
    pub(crate) fn plain_engine(&self) -> Option<&Objects> {
        self.objects.as_ref().filter(|objects| !objects.has_call_sites)
    }

    /// Runs the user's expressions for the method's durations.
    pub(super) fn new_site(&self, namespace: u64, index: usize) -> Arc<Site> {
        let Self { group, anchor, .. } = self;
        let method = group.family.methods()[index];
        let duration = |option: Option<fn() -> Duration>| option.map_or(0, |get| nanos(get()));
        let revalidation_window = duration(method.spec.stale_while_revalidate);
        let error_ttl = duration(method.spec.error_ttl);
        let idle = duration(method.spec.idle);
        let grace = revalidation_window.max(duration(method.spec.stale_if_error));
        Arc::new(Site {
            id: SiteId::new(namespace, index),
            hasher: group.hasher.clone(),
            sequences: Arc::clone(&group.sequences),
            timeline: self.timeline.clone(),
            method,
            ttl: self.ttl(method),
            error_ttl,
            revalidation_window,
            grace,
            idle,
            stale_if_slow: method.spec.stale_if_slow.map(|get| get()),
            max_wait: (method.spec.max_wait.map(|get| get()).or(self.max_wait))
                .or_else(|| method.spec.block_max_wait.map(|get| get()))
                .unwrap_or(DEFAULT_MAX_WAIT),
            is_simple: namespace == group.root
                && self.objects.is_none()
                && grace == 0
                && idle == 0
                && !method.spec.has_own_tag(),
            evictions: self.reporter.evictions(),
            _anchor: anchor.clone().filter(|_| group.is_named() && namespace == group.root),
        })
    }

    fn ttl(&self, method: &Method) -> Ttl {
        let configured = self.method_ttls.iter().rev().find(|(it, _)| std::ptr::eq(*it, method));
        let given = [
            (TtlSource::BuilderForMethod, configured.map(|&(_, ttl)| ttl)),
            (TtlSource::Method, method.spec.ttl),
            (TtlSource::Builder, self.ttl),
            (TtlSource::Block, method.spec.block_ttl),
        ];
        if method.spec.idle.is_some_and(|get| get().is_zero()) {
            // It stores nothing, as a TTL of zero does.
            return Ttl::new(TtlSource::Value, Duration::ZERO);
        }
        let first = given.into_iter().find_map(|(source, ttl)| Some(Ttl::new(source, ttl?)));
        let default = if method.spec.idle.is_some() { Duration::MAX } else { DEFAULT_TTL };
        first.unwrap_or(Ttl::new(TtlSource::Default, default))
    }
}
