//! What can be wrong with a cache file, and what to do about it.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use rusqlite::ErrorCode;

/// 3.51.3. Before it, a write that meets a checkpoint can be lost in part.
const FIRST_SOUND_VERSION: i32 = 3_051_003;

#[derive(Debug)]
pub(super) enum Problem {
    NotAFile,
    Foreign,
    Newer { version: i32 },
    ReadOnly,
    ForkedInUse,
    ValueTooLarge { size: usize, max_size: u64 },
    Io(io::Error),
    Sqlite(rusqlite::Error),
}

impl Problem {
    pub(super) fn at(self, path: &Path) -> FileError {
        FileError { path: path.into(), problem: self }
    }

    pub(super) fn code(&self) -> Option<ErrorCode> {
        match self {
            Self::Sqlite(error) => error.sqlite_error_code(),
            _ => None,
        }
    }

    /// Whether the path itself is the mistake, so that waiting will not help.
    pub(super) fn is_wrong_path(&self) -> bool {
        matches!(self, Self::NotAFile | Self::Foreign | Self::Newer { .. })
    }
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<rusqlite::Error> for Problem {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => Self::Foreign,
            Some(ErrorCode::ReadOnly) => Self::ReadOnly,
            _ => Self::Sqlite(error),
        }
    }
}

#[derive(Debug)]
pub(super) struct FileError {
    path: PathBuf,
    problem: Problem,
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SQLite cache `{}`: ", self.path.display())?;
        match &self.problem {
            Problem::NotAFile => f.write_str(
                "this is not the path of a file; name one, such as `cache.db`, or use `MemoryEngine`",
            ),
            Problem::Foreign => f.write_str(
                "the file is not a cache of this library and was left untouched; choose another \
                 path or, if it is a cache that was damaged, delete the file",
            ),
            Problem::Newer { version } => write!(
                f,
                "the file has format {version}, newer than this release reads, and was left \
                 untouched; upgrade `cache-api` or choose another path"
            ),
            Problem::ReadOnly => f.write_str(
                "the file or its folder is read-only; make both writable or choose another path",
            ),
            Problem::ForkedInUse => f.write_str(
                "this process was forked while another thread was using SQLite, and so cannot use \
                 it; fork while no cached call is running",
            ),
            Problem::ValueTooLarge { size, max_size } => write!(
                f,
                "a value of {size} bytes is over half the size limit of {max_size} bytes; raise \
                 `max_size` to store it"
            ),
            Problem::Io(error) => write!(f, "cannot create or reach the file: {error}"),
            Problem::Sqlite(error) => write!(f, "{error}{}", way_out(self.problem.code())),
        }
    }
}

fn way_out(code: Option<ErrorCode>) -> &'static str {
    match code {
        Some(ErrorCode::DatabaseBusy) => "; another writer held it for longer than `timeout`",
        Some(ErrorCode::DiskFull) => "; free some space or lower `max_size`",
        // The statements are fixed, so only damage makes one wrong for the tables or their rows.
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::ConstraintViolation | ErrorCode::Unknown)
        | None => match rusqlite::version_number() {
            ..FIRST_SOUND_VERSION => {
                "; delete the file to start an empty cache, and move to SQLite 3.51.3 or later, \
                 since earlier versions can damage a file that several processes write"
            }
            _ => "; delete the file to start an empty cache",
        },
        Some(ErrorCode::CannotOpen) => "; check the permissions of the file and its folder",
        _ => "",
    }
}

impl std::error::Error for FileError {}
