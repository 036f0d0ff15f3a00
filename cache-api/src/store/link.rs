//! A proxy's way to a store, and what all the ways to one store have in common.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use super::address::helper_key;
use super::breaker::Breaker;
use super::change::{self, Change};
use super::guarded::{Guarded, Reply, Step};
use super::local::{Agreements, GLANCE};
use super::notice::Audience;
use super::outbox::{Outbox, Work};
use super::token::Token;
use crate::background::ERRANDS;
use crate::engine::{CacheEngine, Identity};
use crate::error::EngineError;
use crate::key::Key;
use crate::mode::{Mode, complete};
use crate::sync::{Mutex, sleep, spawn};

/// How long to leave a change to the caller who is sending it. That may be a future which cannot
/// go on until this thread does.
const COURTESY: Duration = Duration::from_millis(100);
/// How long a proxy that is dropped waits for its errands.
const LAST_CALL: Duration = Duration::from_secs(1);
const FIRST_RETRY: Duration = Duration::from_millis(25);
const SLOWEST_RETRY: Duration = Duration::from_millis(500);

/// A store stays here while it has a link or an undelivered invalidation.
static STORES: Mutex<BTreeMap<Identity, Arc<Common>>> = Mutex::new(BTreeMap::new());

/// One engine with its circuit breaker and its undelivered invalidations.
pub(crate) struct Link {
    pub(super) engine: Guarded,
    pub(super) common: Arc<Common>,
    identity: Identity,
    /// Cloned by each unfinished errand.
    errands: Arc<()>,
}

/// What the process knows about one store.
#[derive(Default)]
pub(super) struct Common {
    pub(super) outbox: Outbox,
    pub(super) audience: Arc<Audience>,
    /// The holders of this process's leases whose loads are still running.
    pub(super) loading: Mutex<HashSet<Token>>,
    pub(super) agreements: Arc<Agreements>,
    breaker: Breaker,
    /// By address.
    links: Mutex<HashMap<usize, Weak<Link>>>,
    recovering: Mutex<bool>,
}

impl Link {
    pub(crate) fn new(engine: Arc<dyn CacheEngine<Value = Vec<u8>>>) -> Arc<Self> {
        let identity = (*engine).identity().unwrap_or_else(|| Identity::of_arc(&engine));
        let mut stores = STORES.lock();
        let common = stores.entry(identity.clone()).or_default().clone();
        let link =
            Arc::new(Self { engine: Guarded(engine), common, identity, errands: Arc::new(()) });
        link.common.links.lock().insert(Arc::as_ptr(&link).addr(), Arc::downgrade(&link));
        link
    }

    pub(crate) fn identity(&self) -> &Identity {
        &self.identity
    }

    pub(super) async fn run(
        &self,
        mode: Mode,
        steps: Vec<Step>,
    ) -> Result<Vec<Reply>, EngineError> {
        self.through_breaker(self.engine.batch(mode, steps)).await
    }

    /// Tells other processes' memory levels. The store must already show the changes.
    pub(super) async fn publish(&self, mode: Mode, changes: &[&Change]) -> Result<(), EngineError> {
        let message = || change::encode(self.common.audience.sender, changes.iter().copied());
        self.through_breaker(self.engine.publish(mode, message)).await
    }

    pub(super) async fn through_breaker<T>(
        &self,
        request: impl Future<Output = Result<T, EngineError>>,
    ) -> Result<T, EngineError> {
        let breaker = &self.common.breaker;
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

    /// Applies the invalidations queued so far. Of those that others are sending, it waits for
    /// the ones whose token `matters`.
    pub(super) async fn flush(
        &self,
        mode: Mode,
        matters: impl Fn(&Key) -> bool,
    ) -> Result<(), EngineError> {
        let outbox = &self.common.outbox;
        if outbox.is_empty() {
            return Ok(());
        }
        let (horizon, began) = (outbox.latest(), Instant::now());
        loop {
            match outbox.take(horizon, began.elapsed() > COURTESY, &matters) {
                Work::Done => return Ok(()),
                Work::Wait => mode.sleep(GLANCE).await,
                Work::Send(parcel) => {
                    let changes: Vec<_> = parcel.changes().collect();
                    let keys = changes.iter().flat_map(|change| change.doomed_keys());
                    let removals = keys.cloned().map(Step::Remove).collect();
                    self.run(mode, removals).await?;
                    self.publish(mode, &changes).await?;
                    parcel.confirm();
                }
            }
        }
    }

    /// For requests that a `Drop` owes the store.
    pub(super) fn run_errand(self: &Arc<Self>, errand: impl FnOnce(&Self) + Send + 'static) {
        let (link, unfinished) = (self.clone(), self.errands.clone());
        ERRANDS.run(move || {
            errand(&link);
            drop((link, unfinished));
        });
    }

    /// Waits briefly for errands, which would be lost if the program ended next: a lease left
    /// behind would hold up its next run.
    pub(super) fn await_errands(&self) {
        let began = Instant::now();
        while Arc::strong_count(&self.errands) > 1
            && !self.common.breaker.is_open()
            && began.elapsed() < LAST_CALL
        {
            sleep(GLANCE);
        }
    }

    /// One attempt to close the breaker and empty the outbox.
    fn retry(&self) {
        let breaker = &self.common.breaker;
        if breaker.is_open() {
            let probe = Step::Get(helper_key("probe", &blake3::Hash::from_bytes([0; 32])));
            if complete(self.engine.batch(Mode::Sync, vec![probe])).is_err() {
                return;
            }
            breaker.succeeded();
        }
        let _ = complete(self.flush(Mode::Sync, |_| true));
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        let mut stores = STORES.lock();
        let mut links = self.common.links.lock();
        links.remove(&std::ptr::from_ref(self).addr());
        if !links.is_empty() {
            return;
        }
        if self.common.outbox.is_empty() {
            stores.remove(&self.identity);
        } else {
            // The outbox waits for the next link, unless there can be none.
            self.common.breaker.succeeded();
            stores.retain(|identity, _| !identity.is_gone());
        }
    }
}

impl Common {
    fn needs_recovery(&self) -> bool {
        self.breaker.is_open() || !self.outbox.is_empty()
    }

    /// Keeps trying the store, so that no caller has to and an idle process still delivers.
    fn recover_in_background(self: &Arc<Self>) {
        let mut recovering = self.recovering.lock();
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
                let mut recovering = self.recovering.lock();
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
