//! Recognises a cache file, or makes an empty file one.

use std::fmt::Write;
use std::fs::Metadata;
use std::path::Path;
use std::time::{Duration, Instant};

use rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE;
use rusqlite::{Connection, ErrorCode, OpenFlags, TransactionBehavior};

use super::file;
use super::problem::Problem;

const APPLICATION_ID: i32 = i32::from_be_bytes(*b"cPrx");
const VERSION: i32 = 1;
const INCREMENTAL_VACUUM: i32 = 2;

/// The value comes last, so that the other columns can be read without walking through it.
const TABLES: &str = "
    CREATE TABLE entries (
        key     TEXT    NOT NULL PRIMARY KEY,
        expires INTEGER NOT NULL,
        used    INTEGER NOT NULL,
        value   BLOB    NOT NULL
    );
    CREATE INDEX entries_by_expiry ON entries (expires);
    CREATE INDEX entries_by_use ON entries (used);
";

/// A connection to a file that is known to be a cache of this version.
pub(super) fn connect(
    path: &Path,
    metadata: &Metadata,
    deadline: Instant,
) -> Result<Connection, Problem> {
    if metadata.len() > 0 {
        inspect_header(path)?;
    }
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let mut connection = Connection::open_with_flags(path, flags)?;
    // A read-only file is not even read. That would leave side files that are read-only too, and
    // that stay so after the file's permissions are mended.
    if metadata.permissions().readonly() || connection.is_readonly(rusqlite::MAIN_DB)? {
        return Err(Problem::ReadOnly);
    }
    // A newer release's version may show only in the log. If the file is then refused, closing the
    // connection must not move that log into it.
    connection.set_db_config(SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    loop {
        wait_until(&connection, deadline)?;
        match prepare(&mut connection, path) {
            // When two processes switch to WAL at once, one fails without waiting.
            Err(problem)
                if problem.code() == Some(ErrorCode::DatabaseBusy) && Instant::now() < deadline =>
            {
                std::thread::sleep(Duration::from_micros(fastrand::u64(500..5_000)));
            }
            outcome => break outcome?,
        }
    }
    connection.set_db_config(SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
    Ok(connection)
}

pub(super) fn wait_until(connection: &Connection, deadline: Instant) -> rusqlite::Result<()> {
    connection.busy_timeout(deadline.saturating_duration_since(Instant::now()))
}

pub(super) fn check_version(connection: &Connection) -> Result<(), Problem> {
    match pragma(connection, "PRAGMA user_version")? {
        VERSION => Ok(()),
        version if version > VERSION => Err(Problem::Newer { version }),
        _ => Err(Problem::Foreign),
    }
}

pub(super) fn pragma<T: rusqlite::types::FromSql>(
    connection: &Connection,
    sql: &str,
) -> rusqlite::Result<T> {
    connection.prepare_cached(sql)?.query_row([], |row| row.get(0))
}

/// An ordinary connection would replay the journal of somebody else's database and add side
/// files. An `immutable` one only reads.
fn inspect_header(path: &Path) -> Result<(), Problem> {
    let mut uri = String::from("file:");
    for byte in path.as_os_str().as_encoded_bytes() {
        let _ = write!(uri, "%{byte:02x}");
    }
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let connection = Connection::open_with_flags(uri + "?immutable=1", flags)?;
    // Without locks the file may be caught while it grows; this lets its header be read anyway.
    connection.execute_batch("PRAGMA writable_schema = ON")?;
    match check_id_and_version(&connection) {
        // Another process has just undone a creation that was killed halfway.
        Err(Problem::Foreign) if std::fs::metadata(path)?.len() == 0 => Ok(()),
        outcome => outcome,
    }
}

fn check_id_and_version(connection: &Connection) -> Result<(), Problem> {
    if pragma::<i32>(connection, "PRAGMA application_id")? != APPLICATION_ID {
        return Err(Problem::Foreign);
    }
    check_version(connection)
}

/// Each step is skipped once done, so any process can finish what a killed one began.
fn prepare(connection: &mut Connection, path: &Path) -> Result<(), Problem> {
    // The tables are made before the switch to WAL, so that the application id and the version are
    // in the file's own header from the start.
    if pragma::<i64>(connection, "PRAGMA page_count")? == 0 {
        let creation = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        if pragma::<i32>(&creation, "PRAGMA schema_version")? == 0 {
            file::remove_orphaned_log(path);
            creation.pragma_update(None, "application_id", APPLICATION_ID)?;
            creation.pragma_update(None, "user_version", VERSION)?;
            creation.execute_batch(TABLES)?;
        }
        creation.commit()?;
    }
    check_id_and_version(connection)?;
    if pragma::<i32>(connection, "PRAGMA auto_vacuum")? != INCREMENTAL_VACUUM {
        connection.execute_batch("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")?;
    }
    pragma::<String>(connection, "PRAGMA journal_mode = WAL")?;
    connection.execute_batch("PRAGMA synchronous = NORMAL; PRAGMA trusted_schema = OFF")?;
    Ok(())
}
