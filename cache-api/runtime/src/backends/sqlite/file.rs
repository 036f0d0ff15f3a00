//! The cache file as the operating system sees it.
//!
//! Nothing here may open an existing file: on Unix, closing any handle to a file drops every lock
//! that the process holds on it, SQLite's included.

use std::fs::{self, DirBuilder, Metadata, OpenOptions};
use std::io::ErrorKind;
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::problem::Problem;
use crate::sys::fork::PerProcess;
use crate::sys::sync::Mutex;

/// Tells a file from a later one at the same path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct FileId(u64, u64);

impl FileId {
    pub(super) fn at(path: &Path) -> Option<Self> {
        fs::metadata(path).ok().map(|metadata| Self::of(&metadata))
    }

    #[cfg(unix)]
    pub(super) fn of(metadata: &Metadata) -> Self {
        Self(metadata.dev(), metadata.ino())
    }

    /// Elsewhere a file cannot be deleted while SQLite has it open.
    #[cfg(not(unix))]
    pub(super) fn of(_metadata: &Metadata) -> Self {
        Self(0, 0)
    }
}

/// Creates the file if it is missing. SQLite gives its side files the same permissions.
pub(super) fn ensure(path: &Path) -> Result<Metadata, Problem> {
    /// Keeps other threads from locking a new file before the handle that made it is closed.
    static CREATING: PerProcess<Mutex<()>> = PerProcess::new();

    let _creating = CREATING.get_or_default().lock();
    if !path.try_exists()? {
        let mut folders = DirBuilder::new();
        let mut file = OpenOptions::new();
        #[cfg(unix)]
        {
            folders.mode(0o700);
            file.mode(0o600);
        }
        if let Some(parent) = path.parent() {
            folders.recursive(true).create(parent)?;
        }
        if let Err(error) = file.write(true).create_new(true).open(path)
            && error.kind() != ErrorKind::AlreadyExists
        {
            return Err(error.into());
        }
    }
    let metadata = fs::metadata(path)?;
    if metadata.is_file() { Ok(metadata) } else { Err(Problem::NotAFile) }
}

pub(super) fn log_size(path: &Path) -> u64 {
    fs::metadata(side_file(path, "-wal")).map_or(0, |log| log.len())
}

/// Deletes the log of an earlier file at this path, which another process may still have mapped.
pub(super) fn remove_orphaned_log(path: &Path) {
    for suffix in ["-wal", "-shm"] {
        let _ = fs::remove_file(side_file(path, suffix));
    }
}

pub(super) fn side_file(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
