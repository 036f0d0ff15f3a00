//! A store in one SQLite file. `docs/sqlite.md` describes its behaviour and schema.
//!
//! Each batch of operations is one transaction. From the top down:
//!
//! | file | job |
//! |---|---|
//! | `database` | runs a batch: queues writers, and picks a session |
//! | `session_pool` | keeps idle sessions, and closes those that a forked child inherits |
//! | `session` | one connection, and a transaction on it |
//! | `statements` | the SQL of each operation, and eviction |
//! | `schema` | recognises or creates a cache file |
//! | `log_index` | tells without a transaction whether the file has changed |
//! | `file`, `problem` | the file as the system sees it, and what can be wrong with it |

mod database;
mod file;
mod log_index;
mod problem;
mod schema;
mod session;
mod session_pool;
mod statements;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use self::database::Database;
use self::session::RequestLimits;
use super::by_batch::single_operations_by_batch;
use crate::engine::{ByteOperation, CacheEngine, Identity, Operation, Reply, Stamp};
use crate::error::{EngineError, Error};
use crate::key::Key;
use crate::sys::mode::BoxFuture;
use crate::sys::pool::ThreadPool;

const DEFAULT_MAX_SIZE: u64 = 256 << 20;
/// Below this, the empty table and its indexes would leave no room.
const LEAST_MAX_SIZE: u64 = 64 << 10;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(2);
/// SQLite counts the wait in 32 bits of milliseconds.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);

// Two pools, so that hits never queue behind writes that wait for another process.
static READS: ThreadPool = ThreadPool::new("cache-sqlite-r", 4);
static WRITES: ThreadPool = ThreadPool::new("cache-sqlite-w", 4);

/// Keeps results in one file, across restarts. Several processes can use the file at once.
///
/// Async calls do their file work on background threads, under any runtime. Clones share their
/// connections.
///
/// ```
/// use cache_api::SqliteEngine;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("quotes.db");
/// let engine = SqliteEngine::open(path)?.max_size(64 << 20);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct SqliteEngine {
    database: Arc<Database>,
    max_size: u64,
    timeout: Duration,
}

impl SqliteEngine {
    /// Opens the cache at `path`. A missing file and its folders are created, on Unix for their
    /// owner only.
    ///
    /// A cache file that is read-only, locked, damaged or on a full disk still opens: calls run
    /// uncached and report why, until the cause is gone.
    ///
    /// # Errors
    /// When the file cannot be created, is not a cache of this library, or was written in a newer
    /// format. An existing file is then left as it was.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let database = Database::open(path, Instant::now() + DEFAULT_TIMEOUT)
            .map_err(|problem| Error::Config(problem.at(path).to_string()))?;
        Ok(Self {
            database: Arc::new(database),
            max_size: DEFAULT_MAX_SIZE,
            timeout: DEFAULT_TIMEOUT,
        })
    }

    /// Limits the file to about `bytes`: 256 MiB by default, and at least 64 KiB. Expired entries
    /// make room first, then the least recently used. A value over half the limit is not stored.
    #[must_use]
    pub fn max_size(mut self, bytes: u64) -> Self {
        self.max_size = bytes.max(LEAST_MAX_SIZE);
        self
    }

    /// How long a write waits for other writers before it fails: 2 s by default. After such a
    /// failure, writes wait only briefly until one succeeds.
    #[must_use]
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout.min(LONGEST_TIMEOUT);
        self
    }

    fn limits(&self) -> RequestLimits {
        RequestLimits { max_size: self.max_size, deadline: Instant::now() + self.timeout }
    }

    /// Runs `work` on a thread of `pool`. Time spent in the pool's queue counts against the
    /// timeout.
    async fn off_the_executor<T: Send + 'static>(
        &self,
        pool: &'static ThreadPool,
        work: impl FnOnce(&Database, RequestLimits) -> Result<T, EngineError> + Send + 'static,
    ) -> Result<T, EngineError> {
        let database = Arc::clone(&self.database);
        let limits = self.limits();
        let (sender, receiver) = futures_channel::oneshot::channel();
        pool.run(move || {
            if !sender.is_canceled() {
                let outcome = work(&database, limits);
                // The handle is dropped before the answer is sent, so that a caller who then drops
                // the engine has closed the file.
                drop(database);
                let _ = sender.send(outcome);
            }
        });
        receiver
            .await
            .map_err(|_| EngineError::new("no thread could do the SQLite cache's work"))?
    }
}

impl CacheEngine for SqliteEngine {
    type Value = Vec<u8>;

    single_operations_by_batch!();

    fn purge(&self) -> Result<(), EngineError> {
        self.database.purge(self.limits())
    }

    fn batch(&self, operations: Vec<ByteOperation>) -> Result<Vec<Reply>, EngineError> {
        self.database.batch(&operations, self.limits())
    }

    fn purge_async(&self) -> BoxFuture<'_, Result<(), EngineError>> {
        Box::pin(self.off_the_executor(&WRITES, Database::purge))
    }

    fn batch_async(
        &self,
        operations: Vec<ByteOperation>,
    ) -> BoxFuture<'_, Result<Vec<Reply>, EngineError>> {
        let pool = if statements::only_reads(&operations) { &READS } else { &WRITES };
        let work = move |database: &Database, limits| database.batch(&operations, limits);
        Box::pin(self.off_the_executor(pool, work))
    }

    fn supports_leases(&self) -> bool {
        true
    }

    fn identity(&self) -> Option<Identity> {
        // The path is written with `Debug`, because `display` gives the same text to different
        // paths that are not UTF-8.
        Some(Identity::of_store(&format!("sqlite:{:?}", self.database.path())))
    }

    fn __stamp(&self) -> Option<Stamp> {
        self.database.stamp()
    }
}

impl fmt::Debug for SqliteEngine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SqliteEngine")
            .field("path", &self.database.path())
            .field("max_size", &self.max_size)
            .field("timeout", &self.timeout)
            .finish()
    }
}
