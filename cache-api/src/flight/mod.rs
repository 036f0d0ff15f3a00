//! Single loads: callers of one key share one run of the method.
//!
//! Locks are taken in the order shard, then flight. Neither is held while user code runs.

mod nesting;
mod wait;

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::Waker;
use std::time::Instant;

use hashbrown::HashTable;

pub(crate) use self::nesting::{FlightId, Running};
pub(crate) use self::wait::{Patience, Waited};
use crate::clock::Moment;
use crate::key::CallKey;
use crate::rule::{Basis, Rule};
use crate::sync::{AtomicU64, Condvar, Mutex, MutexGuard, Sharded};

/// The loads under way for one method. A load that is not listed here is void or has ended.
#[derive(Default)]
pub(crate) struct Flights(Sharded<Shard>);

#[derive(Default)]
struct Shard {
    flights: Mutex<HashTable<Arc<Flight>>>,
    epoch: AtomicU64,
}

pub(crate) struct Flight {
    key: CallKey,
    basis: Basis,
    state: Mutex<State>,
    changed: Condvar,
}

/// A store's permission to write the result, which this layer only carries.
pub(crate) type Permit = Arc<dyn Any + Send + Sync>;

#[derive(Default)]
struct State {
    /// When each running loader began, oldest first. Empty once the flight has ended.
    loaders: Vec<Start>,
    /// The first loader is a refresh that has yet to get a thread or a task.
    is_queued: bool,
    failures: u32,
    void: bool,
    result: Option<Arc<Rule>>,
    permit: Option<Permit>,
    blocked_threads: usize,
    wakers: BTreeMap<u64, Waker>,
}

/// A moment in real time and on the proxy's clock.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Start {
    pub(crate) real: Instant,
    pub(crate) clock: Moment,
}

pub(crate) enum Role {
    Load(Loader),
    Wait(Arc<Flight>),
}

impl Flights {
    /// Changes whenever a load of this key may have ended or been invalidated. A leader that
    /// reads the same number as before its lookup need not look again.
    pub(crate) fn epoch(&self, key: &CallKey) -> u64 {
        self.0.of(key.hash()).epoch.load(Ordering::Acquire)
    }

    /// Joins the key's load if `may_join` agrees; otherwise voids it and starts another.
    pub(crate) fn enter(
        self: &Arc<Self>,
        key: &CallKey,
        basis: &Basis,
        start: Start,
        may_join: impl FnOnce(&Basis, Option<&Rule>) -> bool,
    ) -> Role {
        let _superseded;
        let mut flights = self.0.of(key.hash()).flights.lock();
        if let Ok(entry) = flights.find_entry(key.hash(), |flight| flight.key == *key) {
            let flight = entry.get();
            if may_join(&flight.basis, flight.state.lock().result.as_deref()) {
                return Role::Wait(Arc::clone(flight));
            }
            flight.void();
            _superseded = entry.remove().0;
        }
        let state = Mutex::new(State { loaders: vec![start], ..State::default() });
        let (key, basis) = (key.clone(), basis.clone());
        let flight = Arc::new(Flight { key, basis, state, changed: Condvar::new() });
        flights.insert_unique(flight.key.hash(), Arc::clone(&flight), |flight| flight.key.hash());
        Role::Load(Loader::new(self, flight, start))
    }

    /// Keeps the key's load from storing its result and from being joined.
    pub(crate) fn void_key(&self, key: &CallKey) {
        self.void(key, |flight| flight.key == *key);
    }

    pub(crate) fn void_flight(&self, flight: &Arc<Flight>) {
        self.void(&flight.key, |listed| Arc::ptr_eq(listed, flight));
    }

    fn void(&self, key: &CallKey, accept: impl FnMut(&Arc<Flight>) -> bool) {
        let _voided;
        let shard = self.0.of(key.hash());
        let mut flights = shard.flights.lock();
        shard.epoch.fetch_add(1, Ordering::AcqRel);
        if let Ok(entry) = flights.find_entry(key.hash(), accept) {
            entry.get().void();
            _voided = entry.remove().0;
        }
    }
}

impl Flight {
    pub(crate) fn id(&self) -> FlightId {
        std::ptr::from_ref(self).addr()
    }

    pub(crate) fn basis(&self) -> &Basis {
        &self.basis
    }

    pub(crate) fn permit(&self) -> Option<Permit> {
        self.state.lock().permit.clone()
    }

    pub(crate) fn has_result(&self) -> bool {
        self.state.lock().result.is_some()
    }

    pub(crate) fn is_void(&self) -> bool {
        self.state.lock().void
    }

    /// Killing the result covers a loader that has it half stored.
    fn void(&self) {
        let mut state = self.state.lock();
        state.void = true;
        if let Some(rule) = &state.result {
            rule.kill();
        }
    }

    /// Wakes every waiter: one that is never polled again must not swallow the only wake-up.
    fn announce(&self, mut state: MutexGuard<'_, State>) {
        if state.blocked_threads == 0 && state.wakers.is_empty() {
            return;
        }
        let wakers = std::mem::take(&mut state.wakers);
        let any_blocked = state.blocked_threads > 0;
        drop(state);
        if any_blocked {
            self.changed.notify_all();
        }
        wakers.into_values().for_each(Waker::wake);
    }
}

/// The duty to run the method. Dropping it, as a panic or a cancellation does, passes it on.
pub(crate) struct Loader {
    flights: Arc<Flights>,
    flight: Arc<Flight>,
    start: Start,
    is_queued: bool,
    won: bool,
    failed: bool,
}

impl Loader {
    fn new(flights: &Arc<Flights>, flight: Arc<Flight>, start: Start) -> Self {
        let flights = Arc::clone(flights);
        Self { flights, flight, start, is_queued: false, won: false, failed: false }
    }

    pub(crate) fn flight(&self) -> &Flight {
        &self.flight
    }

    /// Keeps this load from storing its result and from being joined.
    pub(crate) fn void(&self) {
        self.flights.void_flight(&self.flight);
    }

    /// Until [`dequeue`](Self::dequeue), a caller takes this load over rather than wait for it:
    /// the queue may be held up by other keys.
    pub(crate) fn queue(&mut self) {
        let mut state = self.flight.state.lock();
        // A flight that another loader has ended has no place left to give away.
        self.is_queued = !state.loaders.is_empty();
        state.is_queued = self.is_queued;
        self.flight.announce(state);
    }

    /// False if a caller has taken the load over.
    pub(crate) fn dequeue(&mut self) -> bool {
        let is_ours = std::mem::take(&mut self.flight.state.lock().is_queued);
        self.is_queued &= !is_ours;
        is_ours
    }

    pub(crate) fn set_permit(&self, permit: Permit) {
        let _replaced = self.flight.state.lock().permit.replace(permit);
    }

    /// Serves the waiters. True if `rule` is the first result and may be stored.
    pub(crate) fn publish(&mut self, rule: &Arc<Rule>) -> bool {
        let mut state = self.flight.state.lock();
        if state.result.is_some() {
            return false;
        }
        self.won = true;
        state.result = Some(Arc::clone(rule));
        let may_store = !state.void;
        self.flight.announce(state);
        may_store
    }

    pub(crate) fn fail(mut self) {
        self.failed = true;
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        if self.is_queued && !self.dequeue() {
            return;
        }
        let _permit;
        let hash = self.flight.key.hash();
        let shard = self.flights.0.of(hash);
        let mut flights = shard.flights.lock();
        let mut state = self.flight.state.lock();
        state.failures += u32::from(self.failed);
        if let Some(index) = state.loaders.iter().position(|start| *start == self.start) {
            state.loaders.remove(index);
        }
        if self.won || state.loaders.is_empty() {
            state.loaders.clear();
            _permit = state.permit.take();
            shard.epoch.fetch_add(1, Ordering::AcqRel);
            if let Ok(entry) = flights.find_entry(hash, |listed| Arc::ptr_eq(listed, &self.flight))
            {
                entry.remove();
            }
        }
        drop(flights);
        self.flight.announce(state);
    }
}
