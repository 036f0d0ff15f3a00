//! What the proxies of one process agree among themselves, for an engine with no atomic steps.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use crate::key::Key;
use crate::store::format::token::{Seal, Token};
use crate::sys::clock::Instant;
use crate::sys::mode::Mode;
use crate::sys::sync::Mutex;

/// How often to look whether another caller of this process has finished a request.
pub(crate) const GLANCE: Duration = Duration::from_millis(1);
/// After this long, whoever has a turn may be a future that nobody polls.
const LONGEST_TURN: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct Agreements {
    creating: Mutex<HashSet<Key>>,
    /// Each lease's holder, and when it was taken.
    leases: Mutex<HashMap<Seal, (Token, Instant)>>,
}

/// The sole right in this process to create some tokens. Without it, first calls for different
/// keys would overwrite each other's method token, and so void each other's entries.
pub(crate) struct Turn<'a> {
    agreements: &'a Agreements,
    keys: Vec<Key>,
}

/// Asks this process's other proxies to wait for a load, until it is dropped.
pub(crate) struct LocalLease {
    agreements: Arc<Agreements>,
    seal: Seal,
    holder: Token,
}

impl Agreements {
    /// Takes the keys that are free. Whoever has the others creates them, so it waits for that.
    pub(crate) async fn turn(&self, mode: Mode, keys: Vec<Key>) -> Turn<'_> {
        let (keys, mut others): (Vec<_>, Vec<_>) = {
            let mut creating = self.creating.lock();
            keys.into_iter().partition(|key| creating.insert(key.clone()))
        };
        let (turn, began) = (Turn { agreements: self, keys }, Instant::now());
        while !others.is_empty() && began.elapsed() < LONGEST_TURN {
            mode.sleep(GLANCE).await;
            let creating = self.creating.lock();
            others.retain(|key| creating.contains(key));
        }
        turn
    }

    /// The lease, or its holder if that has had it for less than `ttl`.
    pub(crate) fn lease(self: &Arc<Self>, seal: Seal, ttl: Duration) -> Result<LocalLease, Token> {
        let holder = Token::random();
        let mut leases = self.leases.lock();
        if let Some(&(rival, _)) = leases.get(&seal).filter(|(_, taken)| taken.elapsed() < ttl) {
            return Err(rival);
        }
        leases.insert(seal, (holder, Instant::now()));
        Ok(LocalLease { agreements: self.clone(), seal, holder })
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut creating = self.agreements.creating.lock();
        for key in &self.keys {
            creating.remove(key);
        }
    }
}

impl Drop for LocalLease {
    fn drop(&mut self) {
        let mut leases = self.agreements.leases.lock();
        if leases.get(&self.seal).is_some_and(|&(holder, _)| holder == self.holder) {
            leases.remove(&self.seal);
        }
    }
}
