//! Tells whether the file has changed, without a transaction.
//!
//! Every commit, by any process, rewrites the header of the log's index, the `-shm` file, before
//! it returns. That header counts the commits and holds the checksum of the last.
//!
//! Closing any handle to a file drops every lock that the process holds on it, SQLite's included.
//! So a handle stays open, for the whole process to share, until its file has been deleted.

use std::fs::File;
use std::path::Path;
use std::sync::{Arc, Weak};

use super::file::{self, FileId};
use crate::engine::Stamp;
use crate::sys::fork::PerProcess;
use crate::sys::id::unique_id;
use crate::sys::sync::Mutex;

/// Whether a read is known to see at once what another process wrote to a mapping of the file.
const IS_COHERENT: bool =
    cfg!(any(target_os = "linux", target_os = "android", target_os = "macos"));

static INDEXES: PerProcess<Mutex<Vec<Arc<LogIndex>>>> = PerProcess::new();

/// The index of one file's log. It gives stamps only while this process has a connection to the
/// file, because with no connection SQLite may start the index afresh or replace it.
pub(super) struct LogIndex {
    handle: Arc<File>,
    database: FileId,
    /// Alive while any [`LogIndexUse`] of this index is.
    connections: Weak<()>,
    /// The source of its stamps. It is new each time that the first connection is opened.
    id: u64,
}

/// Held by a connection that uses the index, and dropped before that is closed.
pub(super) struct LogIndexUse {
    pub(super) index: Arc<LogIndex>,
    _connection: Arc<()>,
}

impl LogIndexUse {
    /// For a connection to `database`, at `path`, that has finished a transaction.
    pub(super) fn begin(path: &Path, database: FileId) -> Option<Self> {
        if !IS_COHERENT {
            return None;
        }
        let path = file::side_file(path, "-shm");
        close_deleted();
        let mut indexes = INDEXES.get_or_default().lock();
        let wanted = FileId::at(&path)?;
        let is_wanted = |index: &Arc<LogIndex>| {
            index.handle.metadata().is_ok_and(|metadata| FileId::of(&metadata) == wanted)
        };
        let handle = match indexes.iter().position(is_wanted) {
            Some(position) => {
                let index = &indexes[position];
                if index.database == database
                    && let Some(connection) = index.connections.upgrade()
                {
                    return Some(Self { index: Arc::clone(index), _connection: connection });
                }
                // The index may have been started afresh, so it gets a new id, but keeps its
                // handle.
                Arc::clone(&indexes.swap_remove(position).handle)
            }
            None => Arc::new(File::open(path).ok()?),
        };
        let connection = Arc::new(());
        let connections = Arc::downgrade(&connection);
        let index = Arc::new(LogIndex { handle, database, connections, id: unique_id() });
        indexes.push(Arc::clone(&index));
        Some(Self { index, _connection: connection })
    }
}

impl LogIndex {
    /// `None` unless this is still the index of the database at `path`.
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
