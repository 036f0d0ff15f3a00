//! What the proxies of one process settle among themselves about one store.
//!
//! An engine without leases has no atomic operations, so processes cannot agree on anything
//! through it. The locks here give the same guarantees inside one process. For an engine with
//! leases, this only records which of the leases in the store belong to a load that still runs.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use crate::key::Key;
use crate::store::format::token::{Seal, Token};
use crate::sys::clock::Instant;
use crate::sys::mode::Mode;
use crate::sys::sleep::POLL_INTERVAL;
use crate::sys::sync::Mutex;

/// How long to wait for another caller to create a token. That caller may be a future that nobody
/// polls any more.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(in crate::store) struct LocalLocks {
    /// Without leases: the keys of the tokens that callers are creating.
    creating: Mutex<HashSet<Key>>,
    /// Without leases: who is loading the entry with each seal.
    local_leases: Mutex<HashMap<Seal, LocalHolder>>,
    /// With leases: the holders of this process's leases whose loads still run.
    running_holders: Mutex<HashSet<Token>>,
}

struct LocalHolder {
    token: Token,
    since: Instant,
}

/// The sole right in this process to create some tokens.
///
/// Without leases, `SetIfAbsent` is a `get` and then a `set`. Two first calls with different
/// arguments could both find no method token, and the second would overwrite the first's and so
/// invalidate its entry.
pub(in crate::store) struct CreationGuard<'a> {
    locks: &'a LocalLocks,
    keys: Vec<Key>,
}

/// Asks this process's other proxies to wait for a load, until it is dropped.
pub(in crate::store) struct LocalLease {
    locks: Arc<LocalLocks>,
    seal: Seal,
    holder: Token,
}

impl LocalLocks {
    /// Locks those of `keys` that are free, and waits until the others have been created by the
    /// callers who hold them.
    pub(in crate::store) async fn lock_creation(
        &self,
        mode: Mode,
        keys: &[Key],
    ) -> CreationGuard<'_> {
        let mut guard = CreationGuard { locks: self, keys: Vec::new() };
        let mut held_by_others = Vec::new();
        {
            let mut creating = self.creating.lock();
            for key in keys {
                if creating.insert(key.clone()) {
                    guard.keys.push(key.clone());
                } else {
                    held_by_others.push(key.clone());
                }
            }
        }
        let began = Instant::now();
        while !held_by_others.is_empty() && began.elapsed() < LONGEST_WAIT {
            mode.sleep(POLL_INTERVAL).await;
            let creating = self.creating.lock();
            held_by_others.retain(|key| creating.contains(key));
        }
        guard
    }

    /// Takes the local lease for `seal`. Fails with the token of its holder, if another caller
    /// took it less than `ttl` ago.
    pub(in crate::store) fn lease(
        self: &Arc<Self>,
        seal: Seal,
        ttl: Duration,
    ) -> Result<LocalLease, Token> {
        let holder = Token::random();
        let mut leases = self.local_leases.lock();
        if let Some(rival) = leases.get(&seal)
            && rival.since.elapsed() < ttl
        {
            return Err(rival.token);
        }
        leases.insert(seal, LocalHolder { token: holder, since: Instant::now() });
        Ok(LocalLease { locks: Arc::clone(self), seal, holder })
    }

    pub(in crate::store) fn note_running(&self, holder: Token) {
        self.running_holders.lock().insert(holder);
    }

    pub(in crate::store) fn note_ended(&self, holder: Token) {
        self.running_holders.lock().remove(&holder);
    }

    pub(in crate::store) fn is_running(&self, holder: Token) -> bool {
        self.running_holders.lock().contains(&holder)
    }
}

impl Drop for CreationGuard<'_> {
    fn drop(&mut self) {
        let mut creating = self.locks.creating.lock();
        for key in &self.keys {
            creating.remove(key);
        }
    }
}

impl Drop for LocalLease {
    fn drop(&mut self) {
        let mut leases = self.locks.local_leases.lock();
        // The lease may have expired and passed to another caller.
        if leases.get(&self.seal).is_some_and(|holder| holder.token == self.holder) {
            leases.remove(&self.seal);
        }
    }
}
