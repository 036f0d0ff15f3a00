//! Connections to one cache file, and the transactions on them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, mem};

use rusqlite::{Connection, ErrorCode};

use super::file::{self, FileId};
use super::problem::Problem;
use super::schema::{self, pragma};
use super::table::{self, Replies, Table};
use crate::engine::Operation;
use crate::error::EngineError;
use crate::sync::Mutex;

const MAX_IDLE_CONNECTIONS: usize = 8;
const MAX_UNRECORDED_READS: usize = 256;
const STATEMENT_CACHE: usize = 32;
/// How many rows or pages one transaction of a purge frees, so that other writers get turns.
const PURGE_STEP: u16 = 1_000;
/// The log is moved into the file when it reaches this, or a quarter of the size limit.
const MAX_LOG_SIZE: u64 = 4 << 20;
/// How long a write waits for readers to let go of a log that has grown too large.
const LOG_RESET_WAIT: Duration = Duration::from_millis(20);
const LOCKED_OUT_WAIT: Duration = Duration::from_millis(5);

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) max_size: u64,
    pub(super) deadline: Instant,
}

pub(super) struct Database {
    path: PathBuf,
    idle: Mutex<Vec<Session>>,
    /// Threads queue here for their turn to write, as SQLite would make them poll.
    writer: Mutex<Writer>,
    /// When keys were last read. The next write records it, so that a hit never writes.
    unrecorded_reads: Mutex<HashMap<String, i64>>,
}

#[derive(Default)]
struct Writer {
    /// The last write timed out. Until one gets through, the others wait only briefly: a frozen
    /// process must not cost every miss the whole timeout.
    locked_out: bool,
}

struct Session {
    connection: Connection,
    file: FileId,
    /// The size at which this connection has been told to empty the log.
    log_limit: u64,
}

impl Database {
    pub(super) fn open(path: &Path, deadline: Instant) -> Result<Self, Problem> {
        if path.as_os_str().is_empty() || path == ":memory:" {
            return Err(Problem::NotAFile);
        }
        file::ensure(path)?;
        let database = Self {
            path: fs::canonicalize(path)?,
            idle: Mutex::default(),
            writer: Mutex::default(),
            unrecorded_reads: Mutex::default(),
        };
        match database.with_session(deadline, |_| Ok(())) {
            Err(problem) if problem.is_wrong_path() => Err(problem),
            _ => Ok(database),
        }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn batch(
        &self,
        operations: &[Operation<Vec<u8>>],
        limits: Limits,
    ) -> Result<Replies, EngineError> {
        let apply = |table: &Table<'_>| {
            let replies = table.apply(operations)?;
            self.note_reads(operations, &replies, table.now);
            Ok(replies)
        };
        let replies = if table::only_reads(operations) {
            self.with_session(limits.deadline, |session| session.transact("BEGIN", limits, apply))
        } else {
            self.write(limits, |table| table.sweep().and_then(|()| apply(table)))
        };
        replies.map_err(|problem| self.error(problem))
    }

    pub(super) fn purge(&self, limits: Limits) -> Result<(), EngineError> {
        let patience = limits.deadline.saturating_duration_since(Instant::now());
        let step = |table: &Table<'_>| {
            table.make_room(0)?;
            Ok(table.remove_expired(PURGE_STEP.into())? == usize::from(PURGE_STEP)
                || table.release_pages(PURGE_STEP.into())? == u64::from(PURGE_STEP))
        };
        let renewed = || Limits { deadline: Instant::now() + patience, ..limits };
        while self.write(renewed(), step).map_err(|problem| self.error(problem))? {}
        self.with_session(renewed().deadline, |session| session.reset_log())
            .map_err(|problem| self.error(problem))
    }

    fn write<T>(
        &self,
        mut limits: Limits,
        work: impl FnOnce(&Table<'_>) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let mut writer = self.writer.lock();
        if writer.locked_out {
            limits.deadline = limits.deadline.min(Instant::now() + LOCKED_OUT_WAIT);
        }
        let outcome = self.with_session(limits.deadline, |session| {
            session.limit_log(limits.max_size)?;
            let outcome = session.transact("BEGIN IMMEDIATE", limits, |table| {
                // A newer release may have taken the file over since it was opened.
                schema::check_version(&session.connection)?;
                let reads = mem::take(&mut *self.unrecorded_reads.lock());
                reads.iter().try_for_each(|(key, at)| table.mark_used(key, *at))?;
                work(table)
            });
            // Overlapping readers can keep the log from ever starting over. On a full disk,
            // emptying it is the one way to gain room.
            if matches!(
                error_code(&outcome),
                Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure)
            ) || file::log_size(&self.path) > 2 * session.log_limit
            {
                let _ = session.reset_log();
            }
            outcome
        });
        writer.locked_out = error_code(&outcome) == Some(ErrorCode::DatabaseBusy);
        outcome
    }

    fn with_session<T>(
        &self,
        deadline: Instant,
        work: impl FnOnce(&mut Session) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let mut session = self.session(deadline)?;
        let outcome = work(&mut session);
        // A connection that failed is closed. The next one starts afresh, and so notices when the
        // cause is gone.
        if matches!(outcome, Ok(_) | Err(Problem::ValueTooLarge { .. })) {
            let mut idle = self.idle.lock();
            if idle.len() < MAX_IDLE_CONNECTIONS {
                idle.push(session);
            }
        }
        outcome
    }

    /// A connection to the file that is at the path now. One to a deleted file would go on
    /// serving entries that other processes can no longer invalidate.
    fn session(&self, deadline: Instant) -> Result<Session, Problem> {
        let current = fs::metadata(&self.path).ok().map(|metadata| FileId::of(&metadata));
        let next_idle = || self.idle.lock().pop();
        while let Some(session) = next_idle() {
            if Some(session.file) == current {
                return Ok(session);
            }
        }
        let metadata = file::ensure(&self.path)?;
        let connection = schema::connect(&self.path, &metadata, deadline)?;
        connection.set_prepared_statement_cache_capacity(STATEMENT_CACHE);
        Ok(Session { connection, file: FileId::of(&metadata), log_limit: 0 })
    }

    fn note_reads(&self, operations: &[Operation<Vec<u8>>], replies: &Replies, now: i64) {
        let keys = operations.iter().filter_map(|operation| match operation {
            Operation::Get(key) => Some(key),
            _ => None,
        });
        let mut reads = self.unrecorded_reads.lock();
        for (key, _) in keys.zip(replies).filter(|(_, reply)| reply.is_some()) {
            if let Some(at) = reads.get_mut(&*key.text()) {
                *at = now;
            } else if reads.len() < MAX_UNRECORDED_READS {
                reads.insert(key.text().into_owned(), now);
            }
        }
    }

    fn error(&self, problem: Problem) -> EngineError {
        EngineError::new(problem.at(&self.path))
    }
}

fn error_code<T>(outcome: &Result<T, Problem>) -> Option<ErrorCode> {
    outcome.as_ref().err().and_then(Problem::code)
}

impl Session {
    fn transact<T>(
        &self,
        begin: &str,
        limits: Limits,
        work: impl FnOnce(&Table<'_>) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let run = |sql| self.connection.prepare_cached(sql)?.execute([]);
        schema::wait_until(&self.connection, limits.deadline)?;
        run(begin)?;
        let outcome = work(&Table::new(&self.connection, limits.max_size)).and_then(|value| {
            run("COMMIT")?;
            Ok(value)
        });
        if outcome.is_err() {
            // This fails if SQLite has rolled back by itself.
            let _ = run("ROLLBACK");
        }
        outcome
    }

    fn limit_log(&mut self, max_size: u64) -> Result<(), Problem> {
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
    fn reset_log(&self) -> Result<(), Problem> {
        self.connection.busy_timeout(LOG_RESET_WAIT)?;
        pragma::<i32>(&self.connection, "PRAGMA wal_checkpoint(TRUNCATE)")?;
        Ok(())
    }
}
