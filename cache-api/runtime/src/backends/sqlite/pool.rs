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

static PROCESS: PerProcess<Process> = PerProcess::new();

type Idle = Mutex<Vec<Session>>;

#[derive(Default)]
struct Process {
    permits: AtomicUsize,
    pools: Mutex<Vec<Weak<Idle>>>,
    /// It was forked while a thread was in SQLite. That thread's connection cannot be closed, and
    /// its mutexes will never be released.
    is_unusable: bool,
}

/// Held by whoever uses SQLite or a pool.
pub(super) struct Permit(&'static Process);

pub(super) struct Pool {
    idle: Arc<Idle>,
    log_index: Mutex<Option<Arc<LogIndex>>>,
}

impl Permit {
    pub(super) fn take() -> Result<Self, Problem> {
        let process = PROCESS.get_or_init(|parent| Process {
            is_unusable: parent.is_some_and(|parent| !parent.close_connections()),
            ..Process::default()
        });
        if process.is_unusable {
            return Err(Problem::ForkedInUse);
        }
        process.permits.fetch_add(1, Ordering::SeqCst);
        Ok(Self(process))
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.0.permits.fetch_sub(1, Ordering::SeqCst);
    }
}

impl Process {
    /// In a child of this process. False if that cannot be done.
    fn close_connections(&self) -> bool {
        let was_idle = !self.is_unusable && self.permits.load(Ordering::SeqCst) == 0;
        if was_idle {
            for pool in self.pools.lock().iter().filter_map(Weak::upgrade) {
                pool.lock().drain(..).for_each(Session::abandon);
            }
        }
        was_idle
    }
}

impl Pool {
    pub(super) fn new(permit: &Permit) -> Self {
        let (idle, mut pools) = (Arc::default(), permit.0.pools.lock());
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

    /// That of the connection that was used last. It needs no permit.
    pub(super) fn log_index(&self) -> Option<Arc<LogIndex>> {
        self.log_index.lock().clone()
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let _permit = Permit::take();
        self.idle.lock().clear();
        log_index::close_deleted();
    }
}
