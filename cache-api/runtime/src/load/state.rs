//! Who runs a load, who waits for it, and who takes over when a loader stops.

use std::any::Any;
use std::collections::BTreeMap;
use std::mem::take;
use std::sync::{Arc, Weak};
use std::task::{Wake, Waker};
use std::time::Duration;

use foldhash::HashSet;

use super::handoff::CancelGuard;
use super::monitor::PollMonitor;
use crate::entry::EntryRef;
use crate::sys::clock::Time;
use crate::sys::id::unique_id;
use crate::sys::sync::{Delay, Mutex};

/// How often a load with waiters checks for a loader or a successor that nobody polls.
const TICK: Duration = Duration::from_millis(75);

/// The most background jobs that one load keeps running, and the most that it keeps queued.
const MOST_JOBS: usize = 4;

/// Identifies a caller in a load. One that came later has a greater id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ParticipantId(u64);

impl ParticipantId {
    /// The caller who listed the entry has this id, so that it needs none until a `Load` is made.
    pub(crate) const FIRST: Self = Self(0);

    pub(super) fn new() -> Self {
        Self(unique_id() + 1)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    /// A background job will run the method, unless a caller needs the value first.
    Queued,
    Running,
    /// The newest loader was woken after this many polls, and has not been polled since.
    Stalled {
        polls: u64,
    },
    /// All loaders have given up, and a successor has been woken.
    Vacant,
    Ended,
}

/// Why a caller leaves a load.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Exit {
    /// The caller gave the entry its value.
    Served,
    /// The method returned something that does not go into the entry, such as an `Err`.
    Failed,
    Panicked,
    /// The caller was cancelled, or has no more need to wait.
    GaveUp,
    /// The caller found that the load may be needless, so waiters should look in the cache again.
    Withdrew,
}

impl Exit {
    /// The exit of a caller that is dropped while it still takes part in a load.
    pub(crate) fn on_drop() -> Self {
        if std::thread::panicking() { Self::Panicked } else { Self::GaveUp }
    }
}

/// A store's permission to write the result. All loaders of one load share it, and this layer,
/// which knows nothing of stores, only carries it.
type AnyPermit = Arc<dyn Any + Send + Sync>;

/// The entry of the reload that came after a load. The reloads that waited for that load hold this,
/// so that one which wakes late still finds the result that it may share.
pub(crate) type NextReload = Mutex<Option<EntryRef>>;

pub(crate) struct Load(pub(super) Mutex<LoadState>);

pub(super) struct LoadState {
    pub(super) phase: Phase,
    loaders: BTreeMap<ParticipantId, Loader>,
    /// The waiters that sleep.
    pub(super) waiters: BTreeMap<ParticipantId, Waker>,
    /// The waiters that were woken to take the load over, and have yet to be polled.
    pub(super) successors: HashSet<ParticipantId>,
    last_queued: Time,
    queued_jobs: usize,
    pub(super) failures: u32,
    /// Whether a loader failed with an error that `stale_when` turned down.
    forbids_stale: bool,
    next_reload: Weak<NextReload>,
    permit: Option<AnyPermit>,
    timer: Option<Delay>,
    unpolled_at_last_tick: Option<Unpolled>,
}

struct Loader {
    started: Time,
    /// A loader has this once its future has suspended.
    monitor: Option<Arc<PollMonitor>>,
    /// A loader has this if it is a background job.
    cancel_guard: Option<CancelGuard>,
}

impl Loader {
    fn new(started: Time) -> Self {
        Self { started, monitor: None, cancel_guard: None }
    }
}

/// A loader that has been woken, and waits to be polled.
#[derive(Clone, Copy, PartialEq)]
struct Unpolled {
    loader: ParticipantId,
    polls: u64,
}

/// The wake-ups and drops that a change has caused. They may run any code, so they happen only when
/// this is dropped. Declare it before taking a lock, so that it is dropped after that is released.
#[derive(Default)]
#[must_use]
pub(crate) struct Deferred {
    pub(super) to_wake: Vec<Waker>,
    pub(super) unused_waker: Option<Waker>,
    removed_loader: Option<Loader>,
    permit: Option<AnyPermit>,
    outrun_loaders: BTreeMap<ParticipantId, Loader>,
}

impl Drop for Deferred {
    fn drop(&mut self) {
        for waker in self.to_wake.drain(..) {
            waker.wake();
        }
    }
}

impl LoadState {
    fn wake_successor(&mut self, id: ParticipantId, waker: Waker, deferred: &mut Deferred) {
        self.successors.insert(id);
        deferred.to_wake.push(waker);
    }

    /// The newest waiters are chosen, because they have the most time before their own callers give
    /// up.
    fn wake_successors(&mut self, count: usize, deferred: &mut Deferred) {
        for _ in 0..count {
            let Some((id, waker)) = self.waiters.pop_last() else { return };
            self.wake_successor(id, waker, deferred);
        }
    }

    fn wake_all(&mut self, deferred: &mut Deferred) {
        deferred.to_wake.extend(take(&mut self.waiters).into_values());
    }

    fn has_waiters(&self) -> bool {
        !self.waiters.is_empty() || !self.successors.is_empty()
    }

    fn end(&mut self, deferred: &mut Deferred) {
        self.phase = Phase::Ended;
        self.timer = None;
        deferred.permit = self.permit.take();
        deferred.outrun_loaders = take(&mut self.loaders);
        self.wake_all(deferred);
    }

    pub(super) fn add_loader(&mut self, started: Time, deferred: &mut Deferred) -> ParticipantId {
        // With too many jobs, the one in the middle is cancelled. The oldest may be merely slow,
        // and the newest are needed in case those hang.
        if self.loaders.len() >= MOST_JOBS
            && let Some((&middle, loader)) = self.loaders.iter().nth(MOST_JOBS / 2)
            && loader.cancel_guard.is_some()
        {
            deferred.removed_loader = self.loaders.remove(&middle);
        }
        let id = ParticipantId::new();
        self.loaders.insert(id, Loader::new(started));
        self.phase = Phase::Running;
        self.queued_jobs = 0;
        id
    }

    pub(super) fn loader_count(&self) -> usize {
        self.loaders.len()
    }

    /// When the newest loader began.
    pub(super) fn last_started(&self) -> Option<Time> {
        self.loaders.last_key_value().map(|(_, loader)| loader.started)
    }

    /// The newest loader, if it waits to be polled.
    fn unpolled(&self) -> Option<Unpolled> {
        let (&id, loader) = self.loaders.last_key_value()?;
        let polls = loader.monitor.as_ref()?.polls_if_woken()?;
        Some(Unpolled { loader: id, polls })
    }

    /// Whether a waiter should load, however little it has waited.
    pub(super) fn needs_loader(&self) -> bool {
        match self.phase {
            Phase::Queued | Phase::Vacant => true,
            Phase::Stalled { polls } => self.unpolled().is_some_and(|now| now.polls == polls),
            Phase::Running | Phase::Ended => false,
        }
    }
}

impl Load {
    /// The state of a load whose first loader began at `started`.
    pub(crate) fn new(started: Time) -> Arc<Self> {
        Arc::new(Self(Mutex::new(LoadState {
            phase: Phase::Running,
            loaders: BTreeMap::from([(ParticipantId::FIRST, Loader::new(started))]),
            waiters: BTreeMap::new(),
            successors: HashSet::default(),
            last_queued: started,
            queued_jobs: 0,
            failures: 0,
            forbids_stale: false,
            next_reload: Weak::new(),
            permit: None,
            timer: None,
            unpolled_at_last_tick: None,
        })))
    }

    /// Takes a participant out, and returns true if that ends the load. The caller holds the lock
    /// of the entry's shard, so that it can unlist the entry in the same step.
    pub(crate) fn leave(
        self: &Arc<Self>,
        id: ParticipantId,
        exit: Exit,
        deferred: &mut Deferred,
    ) -> bool {
        let mut state = self.0.lock();
        deferred.unused_waker = state.waiters.remove(&id);
        deferred.removed_loader = state.loaders.remove(&id);
        let was_to_load = state.successors.remove(&id) || deferred.removed_loader.is_some();
        if exit == Exit::Failed {
            state.failures += 1;
            state.wake_all(deferred);
        }
        let is_deserted = state.loaders.is_empty() && state.phase != Phase::Queued;
        let has_ended = match exit {
            Exit::Served => true,
            Exit::Failed | Exit::Withdrew => is_deserted,
            Exit::GaveUp | Exit::Panicked => is_deserted && !state.has_waiters(),
        };
        if has_ended {
            state.end(deferred);
        } else if was_to_load {
            if is_deserted {
                state.phase = Phase::Vacant;
            }
            // A successor is woken even while others load, because those may be overdue. A loader
            // that gave up may have timed out, so the newest waiter follows it. After a panic the
            // oldest does.
            let successor = match exit {
                Exit::Panicked => state.waiters.pop_first(),
                _ => state.waiters.pop_last(),
            };
            if let Some((id, waker)) = successor {
                state.wake_successor(id, waker, deferred);
            }
            self.start_timer(&mut state);
        }
        has_ended
    }

    /// The loader calls this once the entry has its value.
    pub(crate) fn wake_waiters(&self) {
        let mut deferred = Deferred::default();
        self.0.lock().wake_all(&mut deferred);
    }

    /// Hands a loader's part to a background job. Other keys may hold up the job's queue, so a
    /// waiter is woken to load in its place.
    pub(crate) fn queue(self: &Arc<Self>, loader: ParticipantId, now: Time) {
        let mut deferred = Deferred::default();
        let mut state = self.0.lock();
        deferred.removed_loader = state.loaders.remove(&loader);
        if state.phase != Phase::Ended {
            state.phase = Phase::Queued;
            state.last_queued = now;
            state.queued_jobs = 1;
            state.wake_successors(1, &mut deferred);
            self.start_timer(&mut state);
        }
    }

    /// Returns true if no job has begun or been queued for `limit`. The caller must then queue one
    /// more.
    pub(crate) fn queue_if_overdue(&self, now: Time, limit: Duration) -> bool {
        let mut state = self.0.lock();
        let is_old = |time: Time| now.since(time) >= limit;
        let is_overdue = is_old(state.last_queued) && state.last_started().is_none_or(is_old);
        if !is_overdue || state.phase == Phase::Ended || state.queued_jobs >= MOST_JOBS {
            return false;
        }
        state.phase = Phase::Queued;
        state.last_queued = now;
        state.queued_jobs += 1;
        true
    }

    /// Makes a queued job a loader. Returns `None` if a caller or another job has taken the load
    /// over.
    pub(crate) fn dequeue(&self, now: Time) -> Option<ParticipantId> {
        let mut deferred = Deferred::default();
        let mut state = self.0.lock();
        (state.phase == Phase::Queued).then(|| state.add_loader(now, &mut deferred))
    }

    /// Lets the load cancel a job once it has no more need of it.
    pub(crate) fn set_cancel_guard(&self, loader: ParticipantId, guard: CancelGuard) {
        if let Some(loader) = self.0.lock().loaders.get_mut(&loader) {
            loader.cancel_guard = Some(guard);
        }
    }

    /// Notes that a loader's future has suspended, so that it may now stall.
    pub(crate) fn monitor(self: &Arc<Self>, loader: ParticipantId, monitor: Arc<PollMonitor>) {
        let mut state = self.0.lock();
        let replaced = state.loaders.get_mut(&loader).map(|loader| loader.monitor.replace(monitor));
        self.start_timer(&mut state);
        // A monitor holds a waker, whose `Drop` may run any code.
        drop(state);
        drop(replaced);
    }

    pub(crate) fn forbid_stale(&self) {
        self.0.lock().forbids_stale = true;
    }

    pub(crate) fn forbids_stale(&self) -> bool {
        self.0.lock().forbids_stale
    }

    pub(crate) fn next_reload(&self) -> Arc<NextReload> {
        let mut state = self.0.lock();
        let next = state.next_reload.upgrade().unwrap_or_else(|| Arc::new(Mutex::new(None)));
        state.next_reload = Arc::downgrade(&next);
        next
    }

    pub(crate) fn permit(&self) -> Option<AnyPermit> {
        self.0.lock().permit.clone()
    }

    pub(crate) fn set_permit(&self, permit: AnyPermit) {
        let replaced = self.0.lock().permit.replace(permit);
        drop(replaced);
    }

    /// Starts the timer if sleeping waiters depend on some future being polled. The timer runs on
    /// no caller's task, because any of those may be the one that is not polled.
    pub(super) fn start_timer(self: &Arc<Self>, state: &mut LoadState) {
        let newest = state.loaders.last_key_value();
        let may_stall = newest.is_some_and(|(_, loader)| loader.monitor.is_some());
        if state.timer.is_none() && !state.waiters.is_empty() && (may_stall || state.needs_loader())
        {
            let waker = Waker::from(Arc::new(Tick(Arc::downgrade(self))));
            state.timer = Some(Delay::waking(TICK, waker));
        }
    }

    fn tick(self: &Arc<Self>) {
        let mut deferred = Deferred::default();
        let mut state = self.0.lock();
        let unpolled = state.unpolled();
        let at_last_tick = std::mem::replace(&mut state.unpolled_at_last_tick, unpolled);
        if let Phase::Running | Phase::Stalled { .. } = state.phase {
            state.phase = match unpolled {
                Some(Unpolled { polls, .. }) if unpolled == at_last_tick => {
                    Phase::Stalled { polls }
                }
                _ => Phase::Running,
            };
        }
        if state.needs_loader() {
            // The successors may not be polled either. Doubling their number gets past any number
            // of such waiters in a few ticks.
            let count = state.successors.len() + 1;
            state.wake_successors(count, &mut deferred);
        }
        state.timer = None;
        self.start_timer(&mut state);
    }
}

/// The waker that a load's timer wakes.
struct Tick(Weak<Load>);

impl Wake for Tick {
    fn wake(self: Arc<Self>) {
        if let Some(load) = self.0.upgrade() {
            load.tick();
        }
    }
}
