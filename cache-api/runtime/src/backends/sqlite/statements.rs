//! The statements on the table of entries. The caller holds a transaction.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rusqlite::{Connection, OptionalExtension, Params};

use super::problem::Problem;
use super::schema::pragma;
use crate::engine::{ByteOperation, Operation, Reply};
use crate::key::Key;

/// Each write frees up to this many expired entries, so that they do not pile up to the limit.
const SWEEP_ROWS: i64 = 8;
/// What a row and its three index entries take besides the key and the value, roughly.
const ROW_OVERHEAD: usize = 64;

pub(super) fn only_reads(operations: &[ByteOperation]) -> bool {
    operations.iter().all(|operation| matches!(operation, Operation::Get(_)))
}

pub(super) struct EntryTable<'a> {
    connection: &'a Connection,
    max_size: u64,
    /// Microseconds since the Unix epoch, the one clock that processes and restarts share.
    pub(super) now: i64,
}

impl<'a> EntryTable<'a> {
    pub(super) fn new(connection: &'a Connection, max_size: u64) -> Self {
        let now = micros(SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default());
        Self { connection, max_size, now }
    }

    pub(super) fn apply(&self, operations: &[ByteOperation]) -> Result<Vec<Reply>, Problem> {
        let mut replies = Vec::new();
        for operation in operations {
            match operation {
                Operation::Get(key) => replies.push(self.get(key)?),
                Operation::Set { key, value, ttl } => self.set(key, value, *ttl)?,
                Operation::Remove(key) => self.remove(key)?,
                Operation::SetIfAbsent { key, value, ttl } => {
                    if self.get(key)?.is_none() {
                        self.set(key, value, *ttl)?;
                    }
                }
                Operation::Prolong { key, ttl } => self.retime(
                    "UPDATE entries SET expires = max(expires, ?3), used = ?2
                     WHERE key = ?1 AND expires > ?2",
                    key,
                    *ttl,
                )?,
                Operation::Expire { key, ttl } => self.retime(
                    "UPDATE entries SET expires = ?3 WHERE key = ?1 AND expires > ?2",
                    key,
                    *ttl,
                )?,
            }
        }
        Ok(replies)
    }

    pub(super) fn mark_used(&self, key: &str, at: i64) -> Result<(), Problem> {
        self.execute("UPDATE entries SET used = ?2 WHERE key = ?1 AND used < ?2", (key, at))
            .map(drop)
    }

    pub(super) fn sweep(&self) -> Result<(), Problem> {
        self.remove_expired(SWEEP_ROWS).map(drop)
    }

    pub(super) fn remove_expired(&self, most: i64) -> Result<usize, Problem> {
        self.execute(
            "DELETE FROM entries
             WHERE rowid IN (SELECT rowid FROM entries WHERE expires <= ?1 LIMIT ?2)",
            (self.now, most),
        )
    }

    /// Evicts until `incoming` more bytes fit, and shrinks a file that is over the limit.
    pub(super) fn make_room(&self, incoming: usize) -> Result<(), Problem> {
        let page_size: i64 = pragma(self.connection, "PRAGMA page_size")?;
        let pages: i64 = pragma(self.connection, "PRAGMA page_count")?;
        let bytes = |pages: i64| (pages * page_size).cast_unsigned();
        let room = self.max_size.saturating_sub(incoming as u64);
        if bytes(pages) <= room {
            return Ok(());
        }
        while bytes(pages - pragma::<i64>(self.connection, "PRAGMA freelist_count")?) > room
            && (self.remove_expired(SWEEP_ROWS)? > 0 || self.remove_least_used()? > 0)
        {}
        let excess = bytes(pages).saturating_sub(self.max_size);
        self.release_pages(excess.div_ceil(bytes(1))).map(drop)
    }

    /// Gives up to `most` free pages back to the file system, and says how many it did.
    pub(super) fn release_pages(&self, most: u64) -> Result<u64, Problem> {
        let mut released = 0;
        // SQLite would take a count of zero to mean all pages.
        if most > 0 {
            let most = most.min(i32::MAX as u64);
            let mut vacuum =
                self.connection.prepare(&format!("PRAGMA incremental_vacuum({most})"))?;
            let mut steps = vacuum.query([])?;
            while steps.next()?.is_some() {
                released += 1;
            }
        }
        Ok(released)
    }

    fn get(&self, key: &Key) -> Result<Option<Vec<u8>>, Problem> {
        // The cast makes a value that someone replaced with text a bad entry, not a failing engine.
        let sql = "SELECT CAST(value AS BLOB) FROM entries WHERE key = ?1 AND expires > ?2";
        let mut select = self.connection.prepare_cached(sql)?;
        Ok(select.query_row((key.text(), self.now), |row| row.get(0)).optional()?)
    }

    fn set(&self, key: &Key, value: &[u8], ttl: Duration) -> Result<(), Problem> {
        if value.len() as u64 > self.max_size / 2 {
            return Err(Problem::ValueTooLarge { size: value.len(), max_size: self.max_size });
        }
        // The old value is removed first, so that its room counts as free.
        self.remove(key)?;
        let key = key.text();
        self.make_room(value.len() + 2 * key.len() + ROW_OVERHEAD)?;
        self.execute(
            "INSERT INTO entries (key, expires, used, value) VALUES (?1, ?2, ?3, ?4)",
            (key, self.after(ttl), self.now, value),
        )
        .map(drop)
    }

    fn remove(&self, key: &Key) -> Result<(), Problem> {
        self.execute("DELETE FROM entries WHERE key = ?1", (key.text(),)).map(drop)
    }

    fn remove_least_used(&self) -> Result<usize, Problem> {
        self.execute(
            "DELETE FROM entries WHERE rowid = (SELECT rowid FROM entries ORDER BY used LIMIT 1)",
            [],
        )
    }

    fn retime(&self, sql: &str, key: &Key, ttl: Duration) -> Result<(), Problem> {
        self.execute(sql, (key.text(), self.now, self.after(ttl))).map(drop)
    }

    fn execute(&self, sql: &str, parameters: impl Params) -> Result<usize, Problem> {
        Ok(self.connection.prepare_cached(sql)?.execute(parameters)?)
    }

    fn after(&self, ttl: Duration) -> i64 {
        self.now.saturating_add(micros(ttl))
    }
}

fn micros(duration: Duration) -> i64 {
    i64::try_from(duration.as_micros()).unwrap_or(i64::MAX)
}
