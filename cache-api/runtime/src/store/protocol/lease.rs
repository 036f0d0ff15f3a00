//! A key in the store that asks other processes to wait for a load.
//!
//! Only tokens decide which entries are valid. So a lease that is lost, or that two processes
//! believe they hold, costs a second load and nothing else.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::engine::{ByteOperation, Operation};
use crate::error::EngineError;
use crate::key::Key;
use crate::store::connection::Connection;
use crate::store::format::address::internal_key;
use crate::store::format::token::{Seal, Token};
use crate::sys::mode::{Mode, complete};

/// One caller's bid for a lease. If it is dropped while the store may still show it, it is freed
/// in the background.
pub(super) struct Lease {
    pub(super) key: Key,
    /// The value under `key` while this caller has the lease.
    pub(super) holder: Token,
    connection: Arc<Connection>,
    /// Whether the store may still show this holder.
    is_held: AtomicBool,
}

impl Lease {
    /// The key is made from the entry's seal. An invalidation changes the seal, so nobody waits
    /// for a load that has been invalidated.
    ///
    /// The lease counts as held from the start, because a request that is cancelled may still
    /// take effect.
    pub(super) fn new(connection: &Arc<Connection>, seal: Seal) -> Self {
        let holder = connection.process_token().random_with_same_prefix();
        connection.local_locks().note_running(holder);
        Self {
            key: internal_key("lease", &seal.0),
            holder,
            connection: Arc::clone(connection),
            is_held: AtomicBool::new(true),
        }
    }

    /// Whether `holder` is from a load of this process that has ended, and whose release is late
    /// or was lost. Nobody need wait for such a lease.
    pub(super) fn is_abandoned(connection: &Connection, holder: Token) -> bool {
        holder.has_prefix_of(connection.process_token())
            && !connection.local_locks().is_running(holder)
    }

    /// Notes that the store does not show this holder, so that there is nothing to free.
    pub(super) fn note_not_held(&self) {
        self.is_held.store(false, Ordering::Relaxed);
    }

    /// The operation that frees the lease without a look at its holder. It is for the request
    /// that stores the entry: if the lease has passed to another process, that one's waiters will
    /// find the entry.
    pub(super) fn removal(&self) -> Option<ByteOperation> {
        self.is_held.load(Ordering::Relaxed).then(|| Operation::Remove(self.key.clone()))
    }

    /// Frees the lease, unless it has passed to another holder. After a failure, the lease's
    /// `Drop` tries once more.
    pub(super) async fn release(&self, mode: Mode) {
        self.connection.local_locks().note_ended(self.holder);
        if self.is_held.load(Ordering::Relaxed)
            && free(&self.connection, mode, &self.key, self.holder).await.is_ok()
        {
            self.note_not_held();
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.connection.local_locks().note_ended(self.holder);
        if *self.is_held.get_mut() {
            let key = self.key.clone();
            let holder = self.holder;
            self.connection.run_in_background(move |connection| {
                // If this fails, the lease expires.
                let _ = complete(free(connection, Mode::Sync, &key, holder));
            });
        }
    }
}

async fn free(
    connection: &Connection,
    mode: Mode,
    key: &Key,
    holder: Token,
) -> Result<(), EngineError> {
    let replies = connection.run(mode, vec![Operation::Get(key.clone())]).await?;
    if Token::parse(replies[0].as_deref()) == Some(holder) {
        connection.run(mode, vec![Operation::Remove(key.clone())]).await?;
    }
    Ok(())
}
