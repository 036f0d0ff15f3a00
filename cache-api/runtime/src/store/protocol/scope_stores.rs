//! The stores that the proxies of one tree of scopes have used.
//!
//! Entries in a store outlive their proxies, so a scope keeps a connection to each store in order
//! to invalidate them later. But an engine of the user's is known only by the address of its
//! handle, and a program may make a new handle for each request. To keep the list short, it is
//! pruned in the background: a probe key shows which handles lead to the same store.

use std::sync::Arc;
use std::time::Duration;

use crate::engine::Operation;
use crate::error::EngineError;
use crate::store::connection::Connection;
use crate::store::format::address::{ScopePath, internal_key};
use crate::store::format::token::Token;
use crate::sys::mode::{Mode, complete};
use crate::sys::sync::Mutex;

/// The list is pruned when it holds this many handles that the program has dropped.
const MOST_UNUSED: usize = 16;
/// How many different stores pruning keeps an unused handle of.
const MOST_KEPT: usize = MOST_UNUSED / 2;
const PROBE_TTL: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(crate) struct ScopeStores(Mutex<ConnectionList>);

#[derive(Default)]
struct ConnectionList {
    /// Oldest first.
    connections: Vec<Arc<Connection>>,
    is_pruning: bool,
}

impl ScopeStores {
    pub(crate) fn all(&self) -> Vec<Arc<Connection>> {
        self.0.lock().connections.clone()
    }

    /// `root` gives the path of the tree's root. Building a proxy must not wait for a store, so
    /// any pruning is left to a background job.
    pub(crate) fn add(
        self: &Arc<Self>,
        connection: &Arc<Connection>,
        root: impl FnOnce() -> ScopePath,
    ) {
        let mut list = self.0.lock();
        if list.connections.iter().any(|known| known.identity() == connection.identity()) {
            return;
        }
        let unused: Vec<_> = list.connections.iter().filter(|it| is_unused(it)).cloned().collect();
        list.connections.push(Arc::clone(connection));
        if unused.len() < MOST_UNUSED || list.is_pruning {
            return;
        }
        list.is_pruning = true;
        drop(list);
        let stores = Arc::clone(self);
        let root = root();
        connection.run_in_background(move |_| stores.prune(unused, &root));
    }

    /// Keeps one of the `unused` connections for each of the newest stores, and lets the rest go.
    fn prune(&self, mut unused: Vec<Arc<Connection>>, root: &ScopePath) {
        let mut spare = Vec::new();
        for _ in 0..MOST_KEPT {
            let Some(newest) = unused.pop() else { break };
            spare.extend(take_same_store(&newest, &mut unused).unwrap_or_default());
        }
        // No later invalidation will reach the older stores, so the tree's entries in them end now.
        for connection in unused {
            if complete(connection.invalidate_scope(root, None).send(Mode::Sync)).is_ok() {
                spare.push(connection);
            }
        }
        // `spare` outlives the guard, so that the user's engines are dropped after the unlock.
        let mut list = self.0.lock();
        list.connections.retain(|known| !spare.iter().any(|spare| Arc::ptr_eq(spare, known)));
        list.is_pruning = false;
    }
}

/// Whether only this list still holds the connection and its engine, and nothing is left to send.
fn is_unused(connection: &Arc<Connection>) -> bool {
    Arc::strong_count(connection) == 1
        && connection.identity().is_last_handle()
        && connection.has_delivered_everything()
}

/// Takes out of `others` the connections that can read what `connection` writes.
fn take_same_store(
    connection: &Connection,
    others: &mut Vec<Arc<Connection>>,
) -> Result<Vec<Arc<Connection>>, EngineError> {
    let run = |on: &Connection, operation| complete(on.run(Mode::Sync, vec![operation]));
    let value = Token::random().to_bytes();
    let key = internal_key("probe", &blake3::hash(&value));
    run(connection, Operation::Set { key: key.clone(), value: value.clone(), ttl: PROBE_TTL })?;
    let sees_probe = |other: &mut Arc<Connection>| {
        let replies = run(other, Operation::Get(key.clone()));
        replies.is_ok_and(|replies| replies[0].as_ref() == Some(&value))
    };
    let same_store = others.extract_if(.., sees_probe).collect();
    // If this fails, the probe expires.
    let _ = run(connection, Operation::Remove(key));
    Ok(same_store)
}
