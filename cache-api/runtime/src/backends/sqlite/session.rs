//! One connection to the cache file, and the transactions on it.

use std::path::Path;
use std::time::{Duration, Instant};

use rusqlite::Connection;
use rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE;

use super::file::{self, FileId};
use super::log_index::LogIndexUse;
use super::problem::Problem;
use super::schema::{self, pragma};
use super::statements::EntryTable;

const STATEMENT_CACHE: usize = 32;
/// The log is moved into the file when it reaches this, or a quarter of the size limit.
const MAX_LOG_SIZE: u64 = 4 << 20;
/// How long a write waits for readers to let go of a log that has grown too large.
const LOG_RESET_WAIT: Duration = Duration::from_millis(20);

#[derive(Clone, Copy)]
pub(super) struct RequestLimits {
    pub(super) max_size: u64,
    pub(super) deadline: Instant,
}

pub(super) struct Session {
    /// `None` where there is no log. It is the first field so that it is dropped before the
    /// connection.
    pub(super) log_index: Option<LogIndexUse>,
    pub(super) connection: Connection,
    pub(super) file: FileId,
    /// The size at which this connection has been told to empty the log.
    pub(super) log_limit: u64,
}

impl Session {
    pub(super) fn open(path: &Path, deadline: Instant) -> Result<Self, Problem> {
        let metadata = file::ensure(path)?;
        let connection = schema::connect(path, &metadata, deadline)?;
        let file = FileId::of(&metadata);
        connection.set_prepared_statement_cache_capacity(STATEMENT_CACHE);
        // This is a transaction, so from here on the connection holds the log's index.
        schema::check_version(&connection)?;
        let has_log = pragma::<String>(&connection, "PRAGMA journal_mode")? == "wal";
        let log_index = if has_log { LogIndexUse::begin(path, file) } else { None };
        Ok(Self { log_index, connection, file, log_limit: 0 })
    }

    /// Closes a connection that was inherited from a parent process. An ordinary close would move
    /// the log that the connection knew into the file, and delete whichever log is there now.
    pub(super) fn abandon(self) {
        let _ = self.connection.set_db_config(SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true);
    }

    pub(super) fn transact<T>(
        &self,
        begin: &str,
        limits: RequestLimits,
        work: impl FnOnce(&EntryTable<'_>) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let run = |sql| self.connection.prepare_cached(sql)?.execute([]);
        schema::wait_until(&self.connection, limits.deadline)?;
        run(begin)?;
        let outcome = work(&EntryTable::new(&self.connection, limits.max_size)).and_then(|value| {
            run("COMMIT")?;
            Ok(value)
        });
        if outcome.is_err() {
            // This fails if SQLite has rolled back by itself.
            let _ = run("ROLLBACK");
        }
        outcome
    }

    pub(super) fn limit_log(&mut self, max_size: u64) -> Result<(), Problem> {
        let limit = (max_size / 4).clamp(256 << 10, MAX_LOG_SIZE);
        if self.log_limit != limit {
            let page_size: u32 = pragma(&self.connection, "PRAGMA page_size")?;
            let pages = limit / u64::from(page_size);
            pragma::<i64>(&self.connection, &format!("PRAGMA wal_autocheckpoint = {pages}"))?;
            self.log_limit = limit;
        }
        Ok(())
    }

    /// Moves the log into the file and empties it, unless someone keeps using it.
    pub(super) fn reset_log(&self) -> Result<(), Problem> {
        self.connection.busy_timeout(LOG_RESET_WAIT)?;
        pragma::<i32>(&self.connection, "PRAGMA wal_checkpoint(TRUNCATE)")?;
        Ok(())
    }
}
