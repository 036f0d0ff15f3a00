//! A proxy's way to a store, and what all the ways to one store have in common.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::breaker::Breaker;
use super::guarded::{Guarded, Reply, Step};
use crate::engine::ShardError;
use crate::engine::{CacheEngine, Identity};
use crate::error::EngineError;
use crate::key::Key;
use crate::store::format::address::helper_key;
use crate::store::format::change::{self, Change};
use crate::store::format::token::Token;
use crate::store::invalidation::notice::Audience;
use crate::store::invalidation::outbox::{Outbox, Round};
use crate::store::protocol::local::{Agreements, GLANCE};
use crate::store::protocol::memo::Memo;
use crate::sys::clock::Instant;
use crate::sys::fork::PerProcess;
use crate::sys::mode::{Mode, complete};
use crate::sys::pool::STORE_THREADS;
use crate::sys::sync::{Mutex, sleep, spawn};

/// How long a proxy that is dropped waits for its errands.
const LAST_CALL: Duration = Duration::from_secs(1);
const FIRST_RETRY: Duration = Duration::from_millis(25);
const SLOWEST_RETRY: Duration = Duration::from_millis(500);

/// A store stays here while it has a link or an undelivered invalidation.
static STORES: Mutex<BTreeMap<Identity, Arc<Common>>> = Mutex::new(BTreeMap::new());

/// One engine with its circuit breaker and its undelivered invalidations.
pub(crate) struct Connection {
    pub(crate) engine: Guarded,
    pub(crate) common: Arc<Common>,
    identity: Identity,
    /// Cloned by each unfinished errand.
    errands: PerProcess<Arc<()>>,
}

/// What the process knows about one store.
#[derive(Default)]
pub(crate) struct Common {
    /// Invalidations whose tokens may still be in the store.
    pub(crate) outbox: Outbox,
    /// Those whose tokens are gone, and that other processes' memory levels have yet to hear of.
    /// They are apart, since a second delete would void what was loaded after the first.
    notices: Outbox,
    pub(crate) audience: Arc<Audience>,
    activity: PerProcess<Activity>,
    /// By address.
    links: Mutex<HashMap<usize, Weak<Connection>>>,
}

/// What this process's threads are doing with one store.
#[derive(Default)]
pub(crate) struct Activity {
    /// The holders of this process's leases whose loads are still running.
    pub(crate) loading: Mutex<HashSet<Token>>,
    pub(crate) agreements: Arc<Agreements>,
    pub(crate) memo: Memo,
    breaker: Breaker,
    recovering: Mutex<bool>,
}

impl Connection {
    pub(crate) fn new(engine: Arc<dyn CacheEngine<Value = Vec<u8>>>) -> Arc<Self> {
        let identity = (*engine).identity().unwrap_or_else(|| Identity::of_arc(&engine));
        let mut stores = STORES.lock();
        let common = stores.entry(identity.clone()).or_default().clone();
        let link = Arc::new(Self {
            engine: Guarded(engine),
            common,
            identity,
            errands: PerProcess::new(),
        });
        link.common.links.lock().insert(Arc::as_ptr(&link).addr(), Arc::downgrade(&link));
        link
    }

    pub(crate) fn identity(&self) -> &Identity {
        &self.identity
    }

    pub(crate) async fn run(
        &self,
        mode: Mode,
        steps: Vec<Step>,
    ) -> Result<Vec<Reply>, EngineError> {
        self.through_breaker(self.engine.batch(mode, steps)).await
    }

    pub(crate) async fn through_breaker<T>(
        &self,
        request: impl Future<Output = Result<T, EngineError>>,
    ) -> Result<T, EngineError> {
        let breaker = &self.common.activity().breaker;
        let outcome = if breaker.is_open() {
            Err(breaker.refusal())
        } else {
            let began = Instant::now();
            let outcome = request.await;
            outcome
                .inspect(|_| breaker.succeeded())
                .inspect_err(|error| breaker.failed(error, began.elapsed()))
        };
        outcome.inspect_err(|_| self.common.recover_in_background())
    }

    /// Applies the invalidations queued so far. Of those that others are sending, or that a shard
    /// refuses, it minds only the ones whose token `matters`.
    pub(crate) async fn flush(
        &self,
        mode: Mode,
        matters: impl Fn(&Key) -> bool,
    ) -> Result<(), EngineError> {
        let Some(round) = Round::of(&self.common.outbox) else { return Ok(()) };
        while let Some(mut parcel) = round.next(mode, &matters).await {
            let keys = parcel.changes().flat_map(Change::doomed_keys);
            let removals = keys.cloned().map(Step::Remove).collect();
            let mut outcome = self.run(mode, removals).await.map(drop);
            if let Err(error) = &outcome {
                let Some(ShardError { keys: failed, .. }) = ShardError::of(error) else {
                    return outcome;
                };
                let is_harmless = |it: &Change| !(failed.contains(&it.token) && matters(&it.token));
                let is_harmless = parcel.changes().all(is_harmless);
                parcel.stall(|token| failed.contains(token));
                if is_harmless {
                    outcome = Ok(());
                }
            }
            parcel.contents().iter().for_each(|sent| self.queue_notice(&sent.change, &sent.wider));
            parcel.confirm();
            outcome?;
        }
        Ok(())
    }

    /// The store must already show the change.
    pub(crate) fn queue_notice(&self, change: &Change, wider: &Key) {
        if self.engine.0.broadcast().is_some() {
            self.common.notices.push(change.clone(), wider.clone());
        }
    }

    /// Sends the notices queued so far, and waits for those under way whose token `matters`.
    pub(crate) async fn announce(
        &self,
        mode: Mode,
        matters: impl Fn(&Key) -> bool,
    ) -> Result<(), EngineError> {
        let Some(round) = Round::of(&self.common.notices) else { return Ok(()) };
        while let Some(parcel) = round.next(mode, &matters).await {
            let message = || change::encode(self.common.audience.sender(), parcel.changes());
            self.through_breaker(self.engine.publish(mode, message)).await.map_err(|error| {
                EngineError::new(format!(
                    "the store has the change, but other processes' `near` levels are yet to be \
                     told: {error}"
                ))
            })?;
            parcel.confirm();
        }
        Ok(())
    }

    /// For requests that a `Drop` owes the store.
    pub(crate) fn run_errand(self: &Arc<Self>, errand: impl FnOnce(&Self) + Send + 'static) {
        let (link, unfinished) = (self.clone(), self.errands.get_or_default().clone());
        STORE_THREADS.run(move || {
            errand(&link);
            drop((link, unfinished));
        });
    }

    /// Waits briefly for errands, which would be lost if the program ended next: a lease left
    /// behind would hold up its next run.
    pub(crate) fn await_errands(&self) {
        let began = Instant::now();
        while Arc::strong_count(self.errands.get_or_default()) > 1
            && !self.common.activity().breaker.is_open()
            && began.elapsed() < LAST_CALL
        {
            sleep(GLANCE);
        }
    }

    /// One attempt to close the breaker and empty the outboxes.
    fn retry(&self) {
        let breaker = &self.common.activity().breaker;
        if breaker.is_open() {
            let probe = Step::Get(helper_key("probe", &blake3::Hash::from_bytes([0; 32])));
            let answer = complete(self.engine.batch(Mode::Sync, vec![probe]));
            if answer.is_err_and(|error| ShardError::of(&error).is_none()) {
                return;
            }
            breaker.succeeded();
        }
        let _ = complete(self.flush(Mode::Sync, |_| true));
        let _ = complete(self.announce(Mode::Sync, |_| true));
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let mut stores = STORES.lock();
        let mut links = self.common.links.lock();
        links.remove(&std::ptr::from_ref(self).addr());
        if !links.is_empty() {
            return;
        }
        if self.common.owes_nothing() {
            stores.remove(&self.identity);
        } else {
            // The outbox waits for the next link, unless there can be none.
            self.common.activity().breaker.succeeded();
            stores.retain(|identity, _| !identity.is_gone());
        }
    }
}

impl Common {
    pub(crate) fn activity(&self) -> &Activity {
        self.activity.get_or_default()
    }

    /// In this order, which is the one in which a change passes through them.
    pub(crate) fn owes_nothing(&self) -> bool {
        self.outbox.is_empty() && self.notices.is_empty()
    }

    fn needs_recovery(&self) -> bool {
        self.activity().breaker.is_open() || !self.owes_nothing()
    }

    /// Keeps trying the store, so that no caller has to and an idle process still delivers.
    fn recover_in_background(self: &Arc<Self>) {
        let mut recovering = self.activity().recovering.lock();
        if !*recovering && self.needs_recovery() {
            let common = self.clone();
            *recovering = spawn("cache-recovery", move || common.recover());
        }
    }

    fn recover(&self) {
        let mut pause = FIRST_RETRY;
        loop {
            sleep(pause);
            pause = SLOWEST_RETRY.min(pause * 2);
            let link = {
                let mut recovering = self.activity().recovering.lock();
                // Any link, since they may differ in password or timeout.
                let link = fastrand::choice(self.links.lock().values()).cloned();
                *recovering = link.is_some() && self.needs_recovery();
                if !*recovering {
                    return;
                }
                link
            };
            if let Some(link) = link.and_then(|link| link.upgrade()) {
                link.retry();
            }
        }
    }
}
