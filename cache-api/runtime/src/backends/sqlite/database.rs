//! One cache file: its batches, and the connections that run them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, mem};

use rusqlite::ErrorCode;

use super::file::{self, FileId};
use super::problem::Problem;
use super::schema;
use super::session::{RequestLimits, Session};
use super::session_pool::{SessionPool, SqliteInUse};
use super::statements::{self, EntryTable};
use crate::engine::{ByteOperation, Operation, Reply, Stamp};
use crate::error::EngineError;
use crate::sys::fork::PerProcess;
use crate::sys::sync::Mutex;

const MAX_UNRECORDED_READS: usize = 256;
/// How many rows or pages one transaction of a purge frees, so that other writers get turns.
const PURGE_STEP: u16 = 1_000;
/// How long a write waits after the one before it timed out.
const LOCKED_OUT_WAIT: Duration = Duration::from_millis(5);

pub(super) struct Database {
    path: PathBuf,
    pool: PerProcess<SessionPool>,
    /// Threads queue here for their turn to write, as SQLite would make them poll.
    writer: PerProcess<Mutex<WriterState>>,
    /// When keys were last read. The next write records it, so that a hit never writes. It is
    /// locked only while a [`SqliteInUse`] is held, so a child that may use SQLite finds it
    /// unlocked.
    unrecorded_reads: Mutex<HashMap<String, i64>>,
}

#[derive(Default)]
struct WriterState {
    /// The last write timed out. Until one gets through, the others wait only briefly: a frozen
    /// process must not cost every miss the whole timeout.
    locked_out: bool,
}

impl Database {
    pub(super) fn open(path: &Path, deadline: Instant) -> Result<Self, Problem> {
        if path.as_os_str().is_empty() || path == ":memory:" {
            return Err(Problem::NotAFile);
        }
        file::ensure(path)?;
        let database = Self {
            path: fs::canonicalize(path)?,
            pool: PerProcess::new(),
            writer: PerProcess::new(),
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
        operations: &[ByteOperation],
        limits: RequestLimits,
    ) -> Result<Vec<Reply>, EngineError> {
        let apply = |table: &EntryTable<'_>| {
            let replies = table.apply(operations)?;
            self.note_reads(operations, &replies, table.now);
            Ok(replies)
        };
        let replies = if statements::only_reads(operations) {
            self.with_session(limits.deadline, |session| session.transact("BEGIN", limits, apply))
        } else {
            self.write(limits, |table| {
                table.sweep()?;
                apply(table)
            })
        };
        replies.map_err(|problem| self.error(problem))
    }

    pub(super) fn stamp(&self) -> Option<Stamp> {
        self.pool.get()?.log_index()?.stamp(&self.path)
    }

    pub(super) fn purge(&self, limits: RequestLimits) -> Result<(), EngineError> {
        let patience = limits.deadline.saturating_duration_since(Instant::now());
        // A step returns true if it freed all that it may, so that there may be more.
        let step = |table: &EntryTable<'_>| {
            table.make_room(0)?;
            Ok(table.remove_expired(PURGE_STEP.into())? == usize::from(PURGE_STEP)
                || table.release_pages(PURGE_STEP.into())? == u64::from(PURGE_STEP))
        };
        let renewed = || RequestLimits { deadline: Instant::now() + patience, ..limits };
        while self.write(renewed(), step).map_err(|problem| self.error(problem))? {}
        self.with_session(renewed().deadline, |session| session.reset_log())
            .map_err(|problem| self.error(problem))
    }

    fn write<T>(
        &self,
        mut limits: RequestLimits,
        work: impl FnOnce(&EntryTable<'_>) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let mut writer = self.writer.get_or_default().lock();
        if writer.locked_out {
            limits.deadline = limits.deadline.min(Instant::now() + LOCKED_OUT_WAIT);
        }
        let outcome = self.with_session(limits.deadline, |session| {
            session.limit_log(limits.max_size)?;
            let outcome = session.transact("BEGIN IMMEDIATE", limits, |table| {
                // A newer release may have taken the file over since it was opened.
                schema::check_version(&session.connection)?;
                let reads = mem::take(&mut *self.unrecorded_reads.lock());
                for (key, at) in &reads {
                    table.mark_used(key, *at)?;
                }
                work(table)
            });
            // Overlapping readers can keep the log from ever starting over. On a full disk,
            // emptying it is the one way to gain room.
            let is_disk_full = matches!(
                error_code(&outcome),
                Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure)
            );
            if is_disk_full || file::log_size(&self.path) > 2 * session.log_limit {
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
        let in_use = SqliteInUse::begin()?;
        let pool = self.pool.get_or_init(|_| SessionPool::new(&in_use));
        // A connection to a deleted file would go on serving entries that other processes can no
        // longer invalidate.
        let current = FileId::at(&self.path);
        let idle = std::iter::from_fn(|| pool.take()).find(|session| Some(session.file) == current);
        let mut session = match idle {
            Some(session) => session,
            None => Session::open(&self.path, deadline)?,
        };
        let outcome = work(&mut session);
        // A connection that failed is closed. The next one starts afresh, and so notices when the
        // cause is gone.
        if matches!(outcome, Ok(_) | Err(Problem::ValueTooLarge { .. })) {
            pool.give_back(session);
        }
        outcome
    }

    fn note_reads(&self, operations: &[ByteOperation], replies: &[Reply], now: i64) {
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
