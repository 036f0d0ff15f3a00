//! One set of data with the proxies in front of it.

use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use cache_api::{Builder, MemoryEngine, Proxy, RedisEngine, Scope, cached_proxy};
use serde::Serialize;

pub const ROWS: usize = 64;
pub const REDIS_TIMEOUT: Duration = Duration::from_millis(150);
const CAPACITY: u64 = 500;

/// A row, and one of endlessly many ways to ask for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Query {
    pub row: usize,
    pub variant: u64,
}

/// Rows collide in pairs, so that `Eq` has work to do.
impl Hash for Query {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.row / 2, self.variant).hash(state);
    }
}

/// The row, the variant, the version, and ballast that makes a leak show.
pub type Value = (usize, u64, u64, String);

pub fn value(Query { row, variant }: Query, version: u64) -> Value {
    (row, variant, version, "x".repeat(1000))
}

/// The error of a load, and the payload of its panic.
pub struct Mishap;

#[derive(Default)]
pub struct Row {
    pub version: AtomicU64,
    /// The oldest version that a call which starts now may get, and when its write returned.
    pub floor: Mutex<Option<(u64, Instant)>>,
    /// Writers take turns, or a slow `set` could rightly put an old version back.
    pub has_writer: AtomicBool,
}

pub struct Table(pub [Row; ROWS]);

impl Table {
    fn read(&self, query: Query) -> Result<Value, Mishap> {
        let version = self.0[query.row].version.load(SeqCst);
        match fastrand::u8(..100) {
            0..5 => Err(Mishap),
            // Without the hook, so that it prints nothing.
            5 => std::panic::resume_unwind(Box::new(Mishap)),
            _ => Ok(value(query, version)),
        }
    }
}

#[cached_proxy(serde, arc, ttl = "2s")]
impl Table {
    #[cached(tags("row:{row}", "variant:{variant}"))]
    pub fn get(&self, row: usize, variant: u64) -> Result<Value, Mishap> {
        let value = self.read(Query { row, variant });
        if fastrand::u8(..8) == 0 {
            std::thread::yield_now();
        }
        value
    }

    #[cached(ttl = "50ms", stale_if_error = "2s", stale_while_revalidate = "1s", tags("row:{row}"))]
    pub fn lenient(&self, row: usize) -> Result<Value, Mishap> {
        self.read(Query { row, variant: 0 })
    }

    pub async fn fetch(&self, query: Query) -> Result<Value, Mishap> {
        let value = self.read(query);
        tokio::task::yield_now().await;
        value
    }

    #[cached(recursive, tags("row:{row}"))]
    pub fn derived(&self, row: usize) -> Result<Value, Mishap> {
        self.get(row, 0)
    }

    #[invalidates(derived(row), get(row, 0), lenient(row), fetch(Query { row, variant: 0 }))]
    pub fn write(&self, row: usize) {
        self.0[row].version.fetch_add(1, SeqCst);
    }

    #[invalidates(derived(row), get(row, 0), lenient(row), fetch(Query { row, variant: 0 }))]
    pub async fn write_async(&self, row: usize) {
        self.0[row].version.fetch_add(1, SeqCst);
        tokio::task::yield_now().await;
    }
}

pub struct Lane {
    pub name: &'static str,
    pub is_on_redis: bool,
    pub table: Arc<Table>,
    /// They share a name and an engine, and so entries and invalidations.
    pub proxies: [CachedTable; 2],
    pub scope: Scope,
}

type TableBuilder = Builder<CachedTable, Arc<Table>>;

impl Lane {
    pub fn all(redis_url: &str) -> [Self; 3] {
        let memory = Arc::new(MemoryEngine::new(CAPACITY));
        let redis = RedisEngine::open(redis_url).expect("a valid URL").timeout(REDIS_TIMEOUT);
        [
            Self::new("memory", |builder| builder.engine(Arc::clone(&memory))),
            Self::new("redis", |builder| builder.engine(redis.clone())),
            Self::new("redis near", |builder| builder.engine(redis.clone().near(CAPACITY))),
        ]
    }

    fn new(name: &'static str, connect: impl Fn(TableBuilder) -> TableBuilder) -> Self {
        let table = Arc::new(Table(std::array::from_fn(|_| Row::default())));
        let scope = Scope::new(name);
        let proxies = [(); 2].map(|()| {
            let builder = connect(CachedTable::wrap(Arc::clone(&table)));
            let builder = builder.name(name).scope(&scope.child("table"));
            builder.max_wait(Duration::from_secs(1)).build().expect("valid settings")
        });
        Self { name, is_on_redis: name.starts_with("redis"), table, proxies, scope }
    }
}
