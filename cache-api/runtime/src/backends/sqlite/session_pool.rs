//! Idle connections, and what a `fork` does to them.
//!
//! SQLite notes the process's locks on each file in one place, for all its connections. A child
//! inherits the notes but not the locks, so even a connection that it opens itself would hold
//! none, and another process could delete the log under it. The notes go with the last inherited
//! connection, so a child closes them all before it opens any.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};

use super::log_index::{self, LogIndex};
use super::problem::Problem;
use super::session::Session;
use crate::sys::fork::PerProcess;
use crate::sys::sync::Mutex;

const MOST_IDLE: usize = 8;

static PROCESS: PerProcess<ProcessSessions> = PerProcess::new();

type IdleSessions = Mutex<Vec<Session>>;

#[derive(Default)]
struct ProcessSessions {
    /// How many [`SqliteInUse`] exist.
    users: AtomicUsize,
    pools: Mutex<Vec<Weak<IdleSessions>>>,
    /// Whether this process was forked while a thread was in SQLite. That thread's connection
    /// cannot be closed, and its mutexes will never be released.
    is_unusable: bool,
}

/// Held by every thread that is using SQLite or a pool, so that a forked child can tell whether
/// one was at the time of the fork.
pub(super) struct SqliteInUse(&'static ProcessSessions);

pub(super) struct SessionPool {
    idle: Arc<IdleSessions>,
    log_index: Mutex<Option<Arc<LogIndex>>>,
}

impl SqliteInUse {
    pub(super) fn begin() -> Result<Self, Problem> {
        let process = PROCESS.get_or_init(|parent| ProcessSessions {
            is_unusable: parent.is_some_and(|parent| !parent.close_connections()),
            ..ProcessSessions::default()
        });
        if process.is_unusable {
            return Err(Problem::ForkedInUse);
        }
        process.users.fetch_add(1, Ordering::SeqCst);
        Ok(Self(process))
    }
}

impl Drop for SqliteInUse {
    fn drop(&mut self) {
        self.0.users.fetch_sub(1, Ordering::SeqCst);
    }
}

impl ProcessSessions {
    /// Called in a child, on what it inherited from its parent. Returns false if the parent was
    /// using SQLite at the fork, and so its connections cannot be closed.
    fn close_connections(&self) -> bool {
        let was_idle = !self.is_unusable && self.users.load(Ordering::SeqCst) == 0;
        if was_idle {
            for pool in self.pools.lock().iter().filter_map(Weak::upgrade) {
                for session in pool.lock().drain(..) {
                    session.abandon();
                }
            }
        }
        was_idle
    }
}

impl SessionPool {
    pub(super) fn new(in_use: &SqliteInUse) -> Self {
        let idle = Arc::default();
        let mut pools = in_use.0.pools.lock();
        pools.retain(|pool| pool.strong_count() > 0);
        pools.push(Arc::downgrade(&idle));
        Self { idle, log_index: Mutex::default() }
    }

    pub(super) fn take(&self) -> Option<Session> {
        self.idle.lock().pop()
    }

    pub(super) fn give_back(&self, session: Session) {
        *self.log_index.lock() = session.log_index.as_ref().map(|used| used.index.clone());
        let mut idle = self.idle.lock();
        if idle.len() < MOST_IDLE {
            idle.push(session);
        }
    }

    /// The log index of the session that was used last. This does not enter SQLite, so the caller
    /// needs no [`SqliteInUse`].
    pub(super) fn log_index(&self) -> Option<Arc<LogIndex>> {
        self.log_index.lock().clone()
    }
}

impl Drop for SessionPool {
    fn drop(&mut self) {
        let _in_use = SqliteInUse::begin();
        self.idle.lock().clear();
        log_index::close_deleted();
    }
}
