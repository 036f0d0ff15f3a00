//! A cached source of versions, and the check that every call makes.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cache_api::{Builder, ManualClock, MemoryEngine, Proxy, Scope};
use cache_macros::cached_proxy;
use futures_lite::future::yield_now;
use serde::{Deserialize, Serialize};

use crate::engines::{Bytes, Objects, Wrapped};
use crate::scheduler::{block_on, switch};

pub const TTL: Duration = Duration::from_secs(60);
pub const MAX_WAIT: Duration = Duration::from_secs(3600);

/// All ids collide, so only `Eq` tells them apart and the hasher's seed changes no schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Id(pub u8);

impl Hash for Id {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

pub const A: Id = Id(0);
pub const B: Id = Id(1);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Value {
    pub id: Id,
    pub version: u32,
    /// Lets a test count the copies that are alive.
    #[serde(skip)]
    pub _copy: Arc<()>,
}

#[derive(Debug)]
pub struct Refused;

pub type Answer = Result<Value, Refused>;

/// Runs inside one load, and may fail it.
type Act = Box<dyn FnOnce() -> Result<(), Refused> + Send>;

/// What is behind the cache. Its atomics are std's, so they add no step to a schedule.
#[derive(Default)]
pub struct Data {
    pub version: AtomicU32,
    pub revision: AtomicU32,
    pub loads: AtomicU32,
    pub copies: Arc<()>,
    script: Mutex<VecDeque<Act>>,
}

impl Data {
    fn read(&self, id: Id) -> Answer {
        switch();
        self.loads.fetch_add(1, SeqCst);
        let version = self.version.load(SeqCst);
        let act = self.script.lock().unwrap().pop_front();
        switch();
        act.map_or(Ok(()), |act| act())?;
        Ok(Value { id, version, _copy: Arc::clone(&self.copies) })
    }
}

#[derive(Clone)]
pub struct Source(Arc<Data>);

#[cached_proxy(serde, arc, ttl = TTL)]
impl Source {
    /// Made from a cached result of a method that is invalidated after this one.
    #[cached(recursive)]
    pub fn derived(&self, id: Id) -> Answer {
        self.get(id)
    }

    #[cached(tags("all"), depends_on = self.0.revision.load(SeqCst))]
    pub fn get(&self, id: Id) -> Answer {
        self.0.read(id)
    }

    /// Its result is `Copy`, so a hit takes it under the shard's lock.
    #[cached(tags("all"), depends_on = self.0.revision.load(SeqCst))]
    pub async fn fetch(&self, id: Id) -> Result<(Id, u32), Refused> {
        let answer = self.0.read(id).map(|value| (value.id, value.version));
        yield_now().await;
        answer
    }

    #[cached(tags("all"), stale_if_error = "1h")]
    pub fn sturdy(&self, id: Id) -> Answer {
        self.0.read(id)
    }

    #[cached(tags("all"), stale_while_revalidate = "30d")]
    pub fn eager(&self, id: Id) -> Answer {
        self.0.read(id)
    }

    #[cached(share_errors = |_| Refused)]
    pub fn sharing(&self, id: Id) -> Answer {
        self.0.read(id)
    }

    #[cached(tags("all"), stale_if_error = "30d", stale_if_slow = "0s")]
    pub fn hurried(&self, id: Id) -> Answer {
        self.0.read(id)
    }

    #[cached(recursive, track, local)]
    pub fn tracked(&self, id: Id) -> Answer {
        self.get(id)
    }

    #[cached(local, tags_from = |_| ["all"])]
    pub fn labelled(&self, id: Id) -> Answer {
        self.0.read(id)
    }

    /// Its body reads `get` without the proxy.
    #[cached(track, local)]
    pub fn inward(&self, id: Id) -> Answer {
        self.get(id)
    }

    /// A chain of tracked results, at whose end `get` is read.
    #[cached(recursive, track, local)]
    pub fn chained(&self, id: Id, depth: u8) -> Answer {
        if depth == 0 { self.get(id) } else { self.chained(id, depth - 1) }
    }

    #[cached(reload = force, ignore(force))]
    pub fn forced(&self, id: Id, force: bool) -> Answer {
        let _ = force;
        self.0.read(id)
    }

    #[cached(reload = force, ignore(force), max_wait = "0s")]
    pub fn hasty(&self, id: Id, force: bool) -> Answer {
        let _ = force;
        self.0.read(id)
    }

    #[cached(batch = ids)]
    pub fn batched(&self, ids: &[Id]) -> Result<Vec<Value>, Refused> {
        ids.iter().map(|&id| self.0.read(id)).collect()
    }

    /// Returns the version that it wrote.
    #[updates(get(id) = Value { id, version: *result, _copy: Arc::default() })]
    pub fn write_through(&self, id: Id) -> u32 {
        let _ = id;
        switch();
        let version = self.0.version.fetch_add(1, SeqCst) + 1;
        switch();
        version
    }

    #[cached(detach)]
    pub async fn detached(&self, id: Id) -> Answer {
        let answer = self.0.read(id);
        yield_now().await;
        answer
    }

    #[invalidates(derived(id), get(id), fetch(id), sturdy(id), eager(id))]
    pub fn write(&self, id: Id, panics: bool) {
        let _ = id;
        if panics {
            unwind();
        }
    }

    #[invalidates(get(id), fetch(id), sturdy(id), eager(id))]
    pub async fn write_async(&self, id: Id) {
        let _ = id;
        yield_now().await;
    }
}

/// Panics without the hook, which shuttle would take for a failure.
pub fn unwind() -> ! {
    std::panic::resume_unwind(Box::new(Refused))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Engine {
    CallSites,
    Memory,
    Wrapped,
    Objects,
    Bytes,
    Leases,
}

impl Engine {
    pub const ALL: [Self; 6] =
        [Self::CallSites, Self::Memory, Self::Wrapped, Self::Objects, Self::Bytes, Self::Leases];
    /// One for each path through the library.
    pub const DISTINCT: [Self; 4] = [Self::Memory, Self::CallSites, Self::Objects, Self::Leases];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Get,
    Fetch,
    Sturdy,
    Eager,
    Derived,
    Sharing,
    Hurried,
    Detached,
    Tracked,
    Labelled,
    Inward,
    Chained,
    Forced,
    Hasty,
    Batched,
}

impl Method {
    pub const PLAIN: [Self; 2] = [Self::Get, Self::Fetch];
}

#[derive(Clone)]
pub struct World {
    pub proxy: CachedSource,
    pub data: Arc<Data>,
    pub clock: ManualClock,
    /// The parent of the proxy's scope.
    pub scope: Scope,
    /// The oldest version that a call which starts now may get.
    floor: Arc<AtomicU32>,
}

impl World {
    pub fn new(engine: Engine) -> Self {
        Self::with_capacity(engine, 100)
    }

    pub fn with_capacity(engine: Engine, capacity: usize) -> Self {
        Self::build(Arc::default(), Arc::default(), |builder| match engine {
            Engine::CallSites => builder.engine(Objects::new(capacity, true)),
            Engine::Objects => builder.engine(Objects::new(capacity, false)),
            Engine::Memory => builder.engine(MemoryEngine::new(capacity as u64)),
            Engine::Wrapped => builder.engine(Wrapped(MemoryEngine::new(capacity as u64))),
            Engine::Bytes => builder.engine(Bytes::new(false)).name("source"),
            Engine::Leases => builder.engine(Bytes::new(true)).name("source"),
        })
    }

    /// Two worlds that have only the data and a store in common.
    pub fn processes(store: &Bytes) -> [Self; 2] {
        let (data, floor) = (Arc::default(), Arc::default());
        [(); 2].map(|()| {
            let connect = |builder: Builder<_, _>| builder.engine(store.clone()).name("source");
            Self::build(Arc::clone(&data), Arc::clone(&floor), connect)
        })
    }

    fn build(
        data: Arc<Data>,
        floor: Arc<AtomicU32>,
        choose: impl FnOnce(Builder<CachedSource, Arc<Source>>) -> Builder<CachedSource, Arc<Source>>,
    ) -> Self {
        let (clock, scope) = (ManualClock::new(), Scope::new("root"));
        let builder = CachedSource::wrap(Source(Arc::clone(&data)))
            .clock(clock.clone())
            .scope(&scope.child("leaf"))
            .spawner(|task| drop(shuttle::thread::spawn(|| block_on(task))))
            .max_wait(MAX_WAIT);
        Self { proxy: choose(builder).build().unwrap(), data, clock, scope, floor }
    }

    /// Has the next load that has no act yet run this one.
    pub fn script(&self, act: impl FnOnce() -> Result<(), Refused> + Send + 'static) {
        self.data.script.lock().unwrap().push_back(Box::new(act));
    }

    pub fn loads(&self) -> u32 {
        self.data.loads.load(SeqCst)
    }

    /// Calls the proxy, and checks that the answer is neither another key's nor stale.
    pub fn call(&self, method: Method, id: Id) -> Answer {
        switch();
        let floor = self.floor.load(SeqCst);
        let value = match method {
            Method::Get => self.proxy.get(id),
            Method::Fetch => block_on(self.proxy.fetch(id)).map(|(id, version)| Value {
                id,
                version,
                _copy: Arc::default(),
            }),
            Method::Sturdy => self.proxy.sturdy(id),
            Method::Eager => self.proxy.eager(id),
            Method::Derived => self.proxy.derived(id),
            Method::Tracked => self.proxy.tracked(id),
            Method::Labelled => self.proxy.labelled(id),
            Method::Inward => self.proxy.inward(id),
            Method::Chained => self.proxy.chained(id, 7),
            Method::Forced => self.proxy.forced(id, false),
            Method::Hasty => self.proxy.hasty(id, false),
            Method::Batched => self.proxy.batched(&[id, Id(1 - id.0)]).map(|it| it[0].clone()),
            Method::Sharing => self.proxy.sharing(id),
            Method::Hurried => self.proxy.hurried(id),
            Method::Detached => block_on(self.proxy.detached(id)),
        }?;
        assert_eq!(value.id, id, "another call's result");
        assert!(value.version >= floor, "stale: {value:?} after version {floor} was announced");
        Ok(value)
    }

    pub fn read(&self, method: Method, id: Id, times: usize) {
        for _ in 0..times {
            self.call(method, id).unwrap();
        }
    }

    /// Changes the data. Once `announce` has returned, no new call may get an older version.
    pub fn change(&self, announce: impl FnOnce(u32)) {
        switch();
        let version = self.data.version.fetch_add(1, SeqCst) + 1;
        announce(version);
        self.floor.fetch_max(version, SeqCst);
    }

    /// Checks that the race left the entry able to hit.
    pub fn assert_hits(&self, method: Method, id: Id) {
        self.read(method, id, 1);
        let loads = self.loads();
        self.read(method, id, 2);
        assert_eq!(self.loads(), loads, "the entry is no longer cached");
    }
}
