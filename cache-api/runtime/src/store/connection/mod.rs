//! Sends requests to a store, and keeps its failures from the caller.
//!
//! Each proxy has a [`Connection`] of its own, around the engine that it was given. All the
//! connections to one store share a [`StoreState`], which is made of the other files here:
//!
//! | file | job |
//! |---|---|
//! | `guarded` | calls the engine in either mode, and turns its panics into errors |
//! | `breaker` | stops callers from waiting for a store that fails slowly |
//! | `local_locks` | records which callers of this process are loading, or creating a token |
//! | `memo` | answers repeated hits while the store has not changed |
//!
//! An invalidation leaves the outbox through [`Connection::flush`] alone, and three parties call
//! that. A caller does, before it reads or writes an entry. A background job does, if the
//! invalidation's caller was cancelled. After a failure, the store's recovery thread does until it
//! succeeds. Recovery has a thread of its own because each try may wait for a whole timeout, and
//! in the shared pool that would hold up the jobs of stores that are healthy.

mod breaker;
mod guarded;
pub(super) mod local_locks;
mod memo;

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use self::breaker::Breaker;
use self::guarded::GuardedEngine;
use self::local_locks::LocalLocks;
use self::memo::Memo;
use super::format::address::{ProxyKeys, internal_key};
use super::format::change::{self, Change};
use super::format::token::Token;
use super::invalidation::listeners::ListenerSet;
use super::invalidation::outbox::{ChangeBatch, Matters, Outbox};
use crate::engine::{
    Broadcast, ByteOperation, CacheEngine, Identity, Operation, Reply, ShardError, Stamp,
};
use crate::error::EngineError;
use crate::key::Key;
use crate::sys::clock::Instant;
use crate::sys::fork::PerProcess;
use crate::sys::mode::{Mode, complete};
use crate::sys::pool::STORE_THREADS;
use crate::sys::sleep::POLL_INTERVAL;
use crate::sys::sorted_map::SortedMap;
use crate::sys::sync::{Mutex, sleep, spawn};

/// How long a proxy that is dropped waits for its background jobs.
const LONGEST_WAIT_AT_DROP: Duration = Duration::from_secs(1);
const FIRST_RETRY: Duration = Duration::from_millis(25);
const SLOWEST_RETRY: Duration = Duration::from_millis(500);

/// A store stays here while it has a connection or an undelivered invalidation.
static STORES: Mutex<SortedMap<Identity, Arc<StoreState>>> = Mutex::new(SortedMap::new());

/// One handle of an engine, with what the process knows about the store behind it.
pub(crate) struct Connection {
    engine: GuardedEngine,
    store: Arc<StoreState>,
    identity: Identity,
    /// Each unfinished background job holds a clone, so the reference count counts the jobs.
    background_jobs: PerProcess<Arc<()>>,
}

/// What all the connections to one store share.
#[derive(Default)]
struct StoreState {
    /// Invalidations whose tokens may still be in the store.
    outbox: Outbox,
    /// Invalidations whose tokens are gone, and that other processes have yet to hear of. They
    /// leave `outbox` because deleting a token again would invalidate what was loaded since.
    notices: Outbox,
    listeners: Arc<ListenerSet>,
    activity: PerProcess<Activity>,
    /// The live connections, by their place in memory.
    connections: Mutex<HashMap<usize, Weak<Connection>>>,
}

/// What this process's threads are doing with one store. A forked child starts afresh.
#[derive(Default)]
struct Activity {
    locks: Arc<LocalLocks>,
    memo: Memo,
    breaker: Breaker,
    has_recovery_thread: Mutex<bool>,
}

impl Connection {
    pub(crate) fn new(engine: Arc<dyn CacheEngine<Value = Vec<u8>>>) -> Arc<Self> {
        let identity = (*engine).identity().unwrap_or_else(|| Identity::of_arc(&engine));
        let mut stores = STORES.lock();
        let store = stores.get(&identity).cloned().unwrap_or_default();
        stores.insert(identity.clone(), Arc::clone(&store));
        let connection = Arc::new(Self {
            engine: GuardedEngine(engine),
            store,
            identity,
            background_jobs: PerProcess::new(),
        });
        let place = Arc::as_ptr(&connection).addr();
        connection.store.connections.lock().insert(place, Arc::downgrade(&connection));
        connection
    }

    pub(crate) fn identity(&self) -> &Identity {
        &self.identity
    }

    pub(super) fn supports_leases(&self) -> bool {
        self.engine.0.supports_leases()
    }

    pub(super) fn broadcast(&self) -> Option<&dyn Broadcast> {
        self.engine.0.broadcast()
    }

    pub(super) fn stamp(&self) -> Option<Stamp> {
        self.engine.0.__stamp()
    }

    pub(super) fn listeners(&self) -> &Arc<ListenerSet> {
        &self.store.listeners
    }

    pub(super) fn process_token(&self) -> Token {
        self.store.listeners.process_token()
    }

    pub(super) fn local_locks(&self) -> &Arc<LocalLocks> {
        &self.store.activity().locks
    }

    pub(super) fn memo(&self) -> &Memo {
        &self.store.activity().memo
    }

    /// Sends `operations` in one round trip. Returns one reply for each `Get`.
    pub(super) async fn run(
        &self,
        mode: Mode,
        operations: Vec<ByteOperation>,
    ) -> Result<Vec<Reply>, EngineError> {
        self.through_breaker(self.engine.batch(mode, operations)).await
    }

    pub(super) async fn purge(&self, mode: Mode) -> Result<(), EngineError> {
        self.through_breaker(self.engine.purge(mode)).await
    }

    async fn through_breaker<T>(
        &self,
        request: impl Future<Output = Result<T, EngineError>>,
    ) -> Result<T, EngineError> {
        let breaker = &self.store.activity().breaker;
        if breaker.is_open() {
            let refusal = breaker.refusal();
            self.store.recover_in_background();
            return Err(refusal);
        }
        let began = Instant::now();
        let outcome = request.await;
        match &outcome {
            Ok(_) => breaker.succeeded(),
            Err(error) => {
                breaker.failed(error, began.elapsed());
                self.store.recover_in_background();
            }
        }
        outcome
    }
}

/// Delivering invalidations.
impl Connection {
    /// Queues `change` for [`flush`](Self::flush). `wider` is the token of a change that includes
    /// it.
    pub(super) fn queue(&self, change: Change, wider: Key) {
        self.store.outbox.push(change, wider);
    }

    pub(super) fn has_delivered_everything(&self) -> bool {
        self.store.has_delivered_everything()
    }

    /// Deletes the tokens of the invalidations that are queued so far.
    ///
    /// If another caller is sending a change, or its shard refuses it, this waits or fails only
    /// if the change's token `matters`.
    pub(super) async fn flush(&self, mode: Mode, matters: Matters<'_>) -> Result<(), EngineError> {
        let Some(flush) = self.store.outbox.flush() else { return Ok(()) };
        while let Some(mut batch) = flush.next_batch(mode, matters).await {
            let keys = batch.changes().flat_map(Change::keys_to_delete);
            let removals = keys.cloned().map(Operation::Remove).collect();
            let Err(error) = self.run(mode, removals).await else {
                self.confirm_deleted(batch);
                continue;
            };
            let Some(ShardError { keys: failed, .. }) = ShardError::of(&error) else {
                return Err(error);
            };
            // Only some shards failed. The changes on the others have taken effect.
            let concerns_caller =
                batch.changes().any(|it| failed.contains(&it.token) && matters(&it.token));
            batch.stall(|token| failed.contains(token));
            self.confirm_deleted(batch);
            if concerns_caller {
                return Err(error);
            }
        }
        Ok(())
    }

    fn confirm_deleted(&self, batch: ChangeBatch<'_>) {
        for taken in batch.contents() {
            self.queue_notice(&taken.change, &taken.wider);
        }
        batch.confirm();
    }

    /// The store must already show the change, or a process that hears of it could read the old
    /// entry back into its `near` level.
    fn queue_notice(&self, change: &Change, wider: &Key) {
        if self.broadcast().is_some() {
            self.store.notices.push(change.clone(), wider.clone());
        }
    }

    /// Publishes the notices that are queued so far. If another caller is publishing one, this
    /// waits only if its token `matters`.
    pub(super) async fn send_notices(
        &self,
        mode: Mode,
        matters: Matters<'_>,
    ) -> Result<(), EngineError> {
        let Some(flush) = self.store.notices.flush() else { return Ok(()) };
        while let Some(batch) = flush.next_batch(mode, matters).await {
            let message = change::encode(self.process_token(), batch.changes());
            if let Err(error) = self.through_breaker(self.engine.publish(mode, message)).await {
                return Err(EngineError::new(format!(
                    "the store has the change, but other processes' `near` levels are yet to be \
                     told: {error}"
                )));
            }
            batch.confirm();
        }
        Ok(())
    }

    /// Tells every `near` level but the `author`'s of `changes`, which the author has made in the
    /// store by itself and not through the outbox.
    pub(super) async fn notify_near_levels(
        &self,
        mode: Mode,
        changes: &[Change],
        author: &Arc<ProxyKeys>,
    ) -> Result<(), EngineError> {
        for change in changes {
            self.listeners().notify(std::slice::from_ref(change), &Arc::downgrade(author));
            self.queue_notice(change, &author.proxy);
        }
        self.send_notices(mode, &|token| changes.iter().any(|change| change.token == *token)).await
    }
}

/// Work that no caller waits for.
impl Connection {
    /// Runs `job` on another thread. A `Drop` uses this for the requests that it owes the store.
    pub(super) fn run_in_background(self: &Arc<Self>, job: impl FnOnce(&Self) + Send + 'static) {
        let connection = Arc::clone(self);
        let unfinished = Arc::clone(self.background_jobs.get_or_default());
        STORE_THREADS.run(move || {
            job(&connection);
            // The connection goes first, so that a proxy that waits for this job holds the
            // engine's last handle when the wait ends.
            drop(connection);
            drop(unfinished);
        });
    }

    /// Waits briefly for the background jobs, which would be lost if the program ended next. A
    /// lease that was left behind would hold up the program's next run.
    pub(super) fn wait_for_background_jobs(&self) {
        let began = Instant::now();
        while Arc::strong_count(self.background_jobs.get_or_default()) > 1
            && !self.store.activity().breaker.is_open()
            && began.elapsed() < LONGEST_WAIT_AT_DROP
        {
            sleep(POLL_INTERVAL);
        }
    }

    /// Makes one attempt to close the breaker and to empty the outboxes.
    fn try_to_recover(&self) {
        let breaker = &self.store.activity().breaker;
        if breaker.is_open() {
            let probe = Operation::Get(internal_key("probe", &blake3::Hash::from_bytes([0; 32])));
            let answer = complete(self.engine.batch(Mode::Sync, vec![probe]));
            // The failure of one shard shows that the store as a whole answers.
            if answer.is_err_and(|error| ShardError::of(&error).is_none()) {
                return;
            }
            breaker.succeeded();
        }
        // What fails stays queued for the next attempt.
        let _ = complete(self.flush(Mode::Sync, &|_| true));
        let _ = complete(self.send_notices(Mode::Sync, &|_| true));
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let mut stores = STORES.lock();
        let mut connections = self.store.connections.lock();
        connections.remove(&std::ptr::from_ref(self).addr());
        if !connections.is_empty() {
            return;
        }
        if self.store.has_delivered_everything() {
            stores.remove(&self.identity);
        } else {
            // The undelivered invalidations wait for the next connection to this store, which
            // starts with a closed breaker. Stores that can never be opened again are forgotten.
            self.store.activity().breaker.succeeded();
            stores.retain(|identity, _| !identity.is_gone());
        }
    }
}

impl StoreState {
    fn activity(&self) -> &Activity {
        self.activity.get_or_default()
    }

    /// A change moves from `outbox` to `notices`, so looking in that order cannot miss one.
    fn has_delivered_everything(&self) -> bool {
        self.outbox.is_empty() && self.notices.is_empty()
    }

    fn needs_recovery(&self) -> bool {
        self.activity().breaker.is_open() || !self.has_delivered_everything()
    }

    /// Starts a thread that keeps trying the store, so that no caller has to, and so that a
    /// process that makes no more calls still delivers its invalidations.
    fn recover_in_background(self: &Arc<Self>) {
        let mut has_thread = self.activity().has_recovery_thread.lock();
        if !*has_thread && self.needs_recovery() {
            let store = Arc::clone(self);
            *has_thread = spawn("cache-recovery", move || store.recover());
        }
    }

    fn recover(&self) {
        let mut pause = FIRST_RETRY;
        loop {
            sleep(pause);
            pause = SLOWEST_RETRY.min(pause * 2);
            let Some(connection) = self.connection_to_try() else { return };
            if let Some(connection) = connection.upgrade() {
                connection.try_to_recover();
            }
        }
    }

    /// The connection for the next attempt. `None` if the recovery thread is to end, which is
    /// recorded under the same lock, so that a later failure starts a new thread.
    fn connection_to_try(&self) -> Option<Weak<Connection>> {
        let mut has_thread = self.activity().has_recovery_thread.lock();
        // The choice is random because connections may differ in their password or timeout.
        let connection = fastrand::choice(self.connections.lock().values()).cloned();
        *has_thread = connection.is_some() && self.needs_recovery();
        if *has_thread { connection } else { None }
    }
}
