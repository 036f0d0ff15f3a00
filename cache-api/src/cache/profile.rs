//! The settings of a proxy, as given and as checked.

use std::any::TypeId;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::Duration;

use super::memory::Memory;
use super::space::{Group, Space};
use crate::clock::Timeline;
use crate::engines::{Chosen, MemoryEngine};
use crate::error::Error;
use crate::fork::Birthplace;
use crate::method::{Family, Method};
use crate::mode::BoxFuture;
use crate::observe::{Observer, Reporter};
use crate::roster::unique_id;
use crate::scope::Scope;
use crate::store::{Link, Listener, Store};

const DEFAULT_TTL: Duration = Duration::from_secs(10);
const DEFAULT_MAX_WAIT: Duration = Duration::from_secs(10);

pub(crate) type Spawner = Arc<dyn Fn(BoxFuture<'static, ()>) + Send + Sync>;

/// What a builder collects.
#[derive(Default)]
pub(crate) struct Settings {
    pub(crate) engine: Option<Chosen>,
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
            (Some(Chosen::Bytes(_)), None) => {
                "a byte engine needs a name that says whose entries these are; \
                 add `.name(\"..\")` before `.build()`"
            }
            _ => return Ok(()),
        };
        Err(Error::Config(problem.to_owned()))
    }
}

/// What a proxy and its clones have in common, even after they stop sharing entries.
pub(crate) struct Profile {
    /// Zero when hits may take the short path.
    detours: AtomicU8,
    /// Of a memory level in front of a store, which in a forked child must first be emptied.
    near_birthplace: Option<Birthplace>,
    pub(crate) reporter: Arc<Reporter>,
    pub(crate) memory: Memory,
    pub(crate) timeline: Timeline,
    pub(crate) max_wait: Duration,
    pub(crate) spawner: Option<Spawner>,
    ttl: Option<Duration>,
    method_ttls: Vec<(&'static Method, Duration)>,
    group: Arc<Group>,
    id: u64,
}

const OBSERVED: u8 = 1;
const DISABLED: u8 = 2;

/// The places that a TTL can come from, besides the builder and the method's constants.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ttls {
    pub(crate) of_value: Option<Duration>,
    pub(crate) of_method: Option<Duration>,
    pub(crate) of_block: Option<Duration>,
}

impl Profile {
    pub(super) fn open(
        family: &'static Family,
        proxy_type: TypeId,
        settings: Settings,
    ) -> (Self, Arc<Space>, Option<Arc<Store>>) {
        let Settings { engine, name, scopes, .. } = settings;
        let engine = engine.unwrap_or_else(|| Chosen::Objects(Arc::new(MemoryEngine::default())));
        let find_group = |identity: Option<_>| {
            let sharing =
                identity.zip(name.clone()).map(|(engine, name)| (engine, proxy_type, name));
            Group::find_or_new(family, sharing)
        };
        let (memory, space, store) = match engine {
            Chosen::Objects(engine) => {
                let space = find_group((*engine).identity()).common_space();
                (Memory::new(engine), space, None)
            }
            Chosen::Bytes(engine) => {
                let link = Link::new(engine);
                // The store does the sharing; what stays in the process is this proxy's own.
                let space = find_group(Some(link.identity().clone())).new_space();
                scopes.iter().for_each(|scope| scope.connect(&link));
                let paths: Vec<_> = scopes.iter().map(Scope::path).collect();
                let store = Store::new(link, family, name.as_deref().unwrap_or_default(), &paths);
                let near = store.near().map(|near| {
                    store.listen(Arc::downgrade(&space) as std::sync::Weak<dyn Listener>);
                    MemoryEngine::new(near.capacity)
                });
                (Memory::new(Arc::new(near.unwrap_or_default())), space, Some(Arc::new(store)))
            }
        };
        let (group, id) = (Arc::clone(&space.group), unique_id());
        let reporter = Arc::new(Reporter::new(family, name, settings.observers));
        group.reporters.add(id, Arc::downgrade(&reporter));
        scopes.iter().for_each(|scope| group.join(scope));
        let profile = Self {
            detours: AtomicU8::new(if reporter.has_observers() { OBSERVED } else { 0 }),
            near_birthplace: store.as_ref().and_then(|it| it.near()).map(|_| Birthplace::here()),
            reporter,
            memory,
            timeline: settings.timeline.unwrap_or_else(Timeline::system),
            max_wait: settings.max_wait.unwrap_or(DEFAULT_MAX_WAIT),
            spawner: settings.spawner,
            ttl: settings.ttl,
            method_ttls: settings.method_ttls,
            group,
            id,
        };
        (profile, space, store)
    }

    /// Whether the cache is on, nobody wants to hear of hits, and no fork can have made them stale.
    #[inline(always)]
    pub(crate) fn is_quiet(&self) -> bool {
        self.detours.load(Ordering::Relaxed) == 0
            && !Reporter::features_want_hits()
            && !self.near_birthplace.as_ref().is_some_and(Birthplace::is_ancestor)
    }

    pub(crate) fn is_enabled(&self) -> bool {
        self.detours.load(Ordering::Relaxed) & DISABLED == 0
    }

    pub(super) fn set_enabled(&self, enabled: bool) {
        match enabled {
            true => self.detours.fetch_and(!DISABLED, Ordering::SeqCst),
            false => self.detours.fetch_or(DISABLED, Ordering::SeqCst),
        };
    }

    pub(crate) fn ttl(&self, method: &Method, given: Ttls) -> Duration {
        let configured = self.method_ttls.iter().rev().find(|(it, _)| std::ptr::eq(*it, method));
        (given.of_value)
            .or(configured.map(|&(_, ttl)| ttl))
            .or(given.of_method)
            .or(method.spec.ttl)
            .or(self.ttl)
            .or(given.of_block)
            .or(method.spec.block_ttl)
            .unwrap_or(DEFAULT_TTL)
    }
}

impl Drop for Profile {
    fn drop(&mut self) {
        self.group.reporters.remove(&self.id);
    }
}
