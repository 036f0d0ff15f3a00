//! The cached type that these tests share.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use cache_api::{Proxy, SqliteEngine, cached_proxy};
use tempfile::TempDir;

/// Long enough for any loaded machine.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Answers with its own name, so that a result shows who loaded it.
pub struct Stall {
    owner: String,
    loads: AtomicU32,
}

#[cached_proxy(serde, ttl = "1h")]
impl Stall {
    pub fn new(owner: &str) -> Self {
        Self { owner: owner.into(), loads: AtomicU32::new(0) }
    }

    pub fn seller(&self, item: &str) -> String {
        self.loads.fetch_add(1, SeqCst);
        format!("{item} from {}", self.owner)
    }

    pub async fn seller_later(&self, item: &str) -> String {
        self.seller(item)
    }

    /// The load stays inside `pause` for as long as the caller likes.
    #[cached(ignore(pause))]
    pub fn slow_seller(&self, item: &str, pause: Pause) -> String {
        (pause.0)();
        self.seller(item)
    }

    pub fn photo(&self, id: u32, size: usize) -> String {
        self.loads.fetch_add(1, SeqCst);
        photo(id, size)
    }

    #[cached(skip)]
    pub fn loads(&self) -> u32 {
        self.loads.load(SeqCst)
    }
}

#[derive(Clone, Copy)]
pub struct Pause(pub fn());

pub const NO_PAUSE: Pause = Pause(|| ());

pub fn photo(id: u32, size: usize) -> String {
    format!("{id:08}").repeat(size / 8)
}

pub fn place() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cache.db");
    (folder, path)
}

pub fn engine(path: &Path) -> SqliteEngine {
    SqliteEngine::open(path).unwrap().timeout(PATIENCE)
}

pub fn builder(owner: &str, engine: SqliteEngine) -> cache_api::Builder<CachedStall, Stall> {
    CachedStall::wrap(Stall::new(owner)).engine(engine).name("stall").max_wait(PATIENCE)
}

pub fn stall(owner: &str, path: &Path) -> CachedStall {
    builder(owner, engine(path)).build().unwrap()
}

pub fn engine_errors(stall: &CachedStall) -> u64 {
    stall.cache().stats().total().engine_errors
}
