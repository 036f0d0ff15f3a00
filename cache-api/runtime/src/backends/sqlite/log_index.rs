//! Tells whether the file has changed, without a transaction.
//!
//! Every commit, by any process, rewrites the header of the log's index, the `-shm` file, before
//! it returns. That header counts the commits and holds the checksum of the last.
//!
//! Closing any handle to a file drops every lock that the process holds on it, SQLite's included.
//! So a handle stays open, for the whole process to share, until its file has been deleted.

use std::fs::File;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};

use super::file::{self, FileId};
use crate::engine::Stamp;
use crate::sys::fork::PerProcess;
use crate::sys::sync::Mutex;

/// Whether a read is known to see at once what another process wrote to a mapping of the file.
const IS_COHERENT: bool =
    cfg!(any(target_os = "linux", target_os = "android", target_os = "macos"));

static INDEXES: PerProcess<Mutex<Vec<Arc<LogIndex>>>> = PerProcess::new();
static NEXT_ID: AtomicU64 = AtomicU64::new(0);

/// An index, for as long as this process has a connection to it. With none, SQLite may start it
/// afresh or replace it.
pub(super) struct LogIndex {
    handle: Arc<File>,
    database: FileId,
    connections: Weak<()>,
    id: u64,
}

/// Held by a connection that uses the index, and dropped before that is closed.
pub(super) struct Use {
    pub(super) index: Arc<LogIndex>,
    _connection: Arc<()>,
}

impl Use {
    /// For a connection to `database`, at `path`, that has finished a transaction.
    pub(super) fn begin(path: &Path, database: FileId) -> Option<Self> {
        let path = IS_COHERENT.then(|| file::side_file(path, "-shm"))?;
        close_deleted();
        let mut indexes = INDEXES.get_or_default().lock();
        let wanted = Some(FileId::at(&path)?);
        let id_of = |handle: &File| handle.metadata().ok().map(|metadata| FileId::of(&metadata));
        let place = indexes.iter().position(|index| id_of(&index.handle) == wanted);
        if let Some(index) = place.map(|place| &indexes[place]).filter(|it| it.database == database)
            && let Some(_connection) = index.connections.upgrade()
        {
            return Some(Self { index: index.clone(), _connection });
        }
        let handle = match place {
            Some(place) => indexes.swap_remove(place).handle.clone(),
            None => Arc::new(File::open(path).ok()?),
        };
        let _connection = Arc::new(());
        let connections = Arc::downgrade(&_connection);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        let index = Arc::new(LogIndex { handle, database, connections, id });
        indexes.push(index.clone());
        Some(Self { index, _connection })
    }
}

impl LogIndex {
    /// `None` unless it is still the index of the database at `path`.
    pub(super) fn stamp(&self, path: &Path) -> Option<Stamp> {
        let is_current =
            self.connections.strong_count() > 0 && FileId::at(path) == Some(self.database);
        let mut stamp = Stamp { source: self.id, state: [0; _] };
        (is_current && read_start(&self.handle, &mut stamp.state)).then_some(stamp)
    }
}

#[cfg(unix)]
fn read_start(handle: &File, bytes: &mut [u8]) -> bool {
    std::os::unix::fs::FileExt::read_exact_at(handle, bytes, 0).is_ok()
}

#[cfg(not(unix))]
fn read_start(_: &File, _: &mut [u8]) -> bool {
    false
}

pub(super) fn close_deleted() {
    #[cfg(unix)]
    INDEXES.get_or_default().lock().retain(|index| {
        index.handle.metadata().is_ok_and(|it| std::os::unix::fs::MetadataExt::nlink(&it) > 0)
    });
}
