//! Single loads: callers of one key share one run of the method.
//!
//! A load that ends at once and that nobody waits for is only its entry in the table. Any other
//! gets a [`Load`], the state machine that `docs/architecture.md` draws.

mod cycles;
mod handoff;
mod wait;
mod watch;

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;
use std::sync::{Arc, Weak};
use std::task::{Wake, Waker};
use std::time::Duration;

pub(crate) use self::cycles::{Bundle, Running, Waiting};
pub(crate) use self::handoff::{Handoff, Job, Leash, News, Output};
pub(crate) use self::wait::{Patience, Waited};
pub(crate) use self::watch::Watch;
use crate::entry::EntryRef;
use crate::sys::clock::Time;
use crate::sys::id::unique_id;
use crate::sys::sync::{Delay, Mutex};

/// How often a load with waiters looks for a loader or an heir that nobody polls.
const TICK: Duration = Duration::from_millis(75);

/// The most background jobs that one load keeps running, and the most that it keeps queued.
const MOST_JOBS: usize = 4;

/// A caller's place in a load. A later one is greater.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Seat(u64);

impl Seat {
    /// That of the caller who listed the entry.
    pub(crate) const FIRST: Self = Self(0);

    fn new() -> Self {
        Self(unique_id() + 1)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// A background job will run the method, unless a caller needs the value first.
    Queued,
    Running,
    /// The latest loader was woken, at this count of its polls, and has not been polled since.
    Stalled(u64),
    /// The loaders have given up, and an heir has been called.
    Vacant,
    Ended,
}

/// Why a caller leaves a load.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Exit {
    /// It gave the entry its value.
    Served,
    /// The method returned `Err`.
    Failed,
    Panicked,
    /// It was cancelled, or has no more need to wait.
    GaveUp,
    /// Nobody should take its place before looking in the cache again.
    Withdrew,
}

/// A store's permission to write the result, which this layer only carries.
pub(crate) type Permit = Arc<dyn Any + Send + Sync>;

/// The entry of the reload that came after a load. The reloads that waited for that load hold it,
/// so that one which wakes late still finds the result that it may share.
pub(crate) type NextReload = Mutex<Option<EntryRef>>;

pub(crate) struct Load(Mutex<State>);

struct State {
    phase: Phase,
    loaders: BTreeMap<Seat, Loader>,
    /// Waiters that sleep.
    waiters: BTreeMap<Seat, Waker>,
    /// Waiters that were woken to take the load over, and have yet to be polled.
    heirs: BTreeSet<Seat>,
    /// When a job was last queued, and how many are.
    queued: (Time, usize),
    failures: u32,
    /// Whether a loader failed with an error that `stale_when` turned down.
    forbids_stale: bool,
    next_reload: Weak<NextReload>,
    permit: Option<Permit>,
    timer: Option<Delay>,
    /// The loader that the last tick found woken, with its count of polls.
    suspect: Option<(Seat, u64)>,
}

struct Loader {
    started: Time,
    /// For a future that has suspended.
    watch: Option<Arc<Watch>>,
    /// For a background job.
    leash: Option<Leash>,
}

impl Loader {
    fn new(started: Time) -> Self {
        Self { started, watch: None, leash: None }
    }
}

/// What a change leaves to do once no lock is held, since a waker or a permit may run any code.
#[derive(Default)]
#[must_use]
pub(crate) struct Aftermath {
    pub(crate) has_ended: bool,
    woken: Vec<Waker>,
    _dropped: (Option<Waker>, Option<Loader>, Option<Permit>),
    _losers: BTreeMap<Seat, Loader>,
}

impl Drop for Aftermath {
    fn drop(&mut self) {
        self.woken.drain(..).for_each(Waker::wake);
    }
}

impl State {
    fn call_heir(&mut self, (seat, waker): (Seat, Waker), after: &mut Aftermath) {
        self.heirs.insert(seat);
        after.woken.push(waker);
    }

    /// The newest waiters have the most time before their own callers give up.
    fn call_heirs(&mut self, count: usize, after: &mut Aftermath) {
        for _ in 0..count {
            let Some(heir) = self.waiters.pop_last() else { return };
            self.call_heir(heir, after);
        }
    }

    fn wake_all(&mut self, after: &mut Aftermath) {
        after.woken.extend(take(&mut self.waiters).into_values());
    }

    fn has_waiters(&self) -> bool {
        !self.waiters.is_empty() || !self.heirs.is_empty()
    }

    fn seat_loader(&mut self, started: Time, after: &mut Aftermath) -> Seat {
        // The oldest stay, since they may be merely slow; so do the newest, since those may hang.
        let middle = self.loaders.iter().nth(MOST_JOBS / 2).filter(|it| it.1.leash.is_some());
        if let Some((&seat, _)) = middle.filter(|_| self.loaders.len() >= MOST_JOBS) {
            after._dropped.1 = self.loaders.remove(&seat);
        }
        let seat = Seat::new();
        self.loaders.insert(seat, Loader::new(started));
        (self.phase, self.queued.1) = (Phase::Running, 0);
        seat
    }

    /// The latest loader and its count of polls, if it is woken and waits for the next.
    fn unpolled(&self) -> Option<(Seat, u64)> {
        let (&seat, loader) = self.loaders.last_key_value()?;
        Some((seat, loader.watch.as_ref()?.unpolled()?))
    }

    /// Whether a waiter should load, however little it has waited.
    fn needs_loader(&self) -> bool {
        match self.phase {
            Phase::Queued | Phase::Vacant => true,
            Phase::Stalled(polls) => self.unpolled().is_some_and(|(_, now)| now == polls),
            Phase::Running | Phase::Ended => false,
        }
    }
}

impl Load {
    pub(crate) fn new(started: Time) -> Arc<Self> {
        Arc::new(Self(Mutex::new(State {
            phase: Phase::Running,
            loaders: BTreeMap::from([(Seat::FIRST, Loader::new(started))]),
            waiters: BTreeMap::new(),
            heirs: BTreeSet::new(),
            queued: (started, 0),
            failures: 0,
            forbids_stale: false,
            next_reload: Weak::new(),
            permit: None,
            timer: None,
            suspect: None,
        })))
    }

    /// The caller holds the lock of the entry's shard, and unlists the entry if the load ends.
    pub(crate) fn leave(self: &Arc<Self>, seat: Seat, exit: Exit) -> Aftermath {
        let mut after = Aftermath::default();
        let mut state = self.0.lock();
        after._dropped = (state.waiters.remove(&seat), state.loaders.remove(&seat), None);
        let had_duty = state.heirs.remove(&seat) || after._dropped.1.is_some();
        if exit == Exit::Failed {
            state.failures += 1;
            state.wake_all(&mut after);
        }
        let is_deserted = state.loaders.is_empty() && state.phase != Phase::Queued;
        let passes_on = matches!(exit, Exit::GaveUp | Exit::Panicked) && state.has_waiters();
        if exit == Exit::Served || is_deserted && !passes_on {
            (state.phase, state.timer, after.has_ended) = (Phase::Ended, None, true);
            (after._dropped.2, after._losers) = (state.permit.take(), take(&mut state.loaders));
            state.wake_all(&mut after);
        } else if had_duty {
            state.phase = if is_deserted { Phase::Vacant } else { state.phase };
            // Also while others load: they may be overdue.
            // A panic says nothing of deadlines, so there it is first come, first served.
            let waiters = &mut state.waiters;
            let heir =
                if exit == Exit::Panicked { waiters.pop_first() } else { waiters.pop_last() };
            heir.into_iter().for_each(|heir| state.call_heir(heir, &mut after));
            self.arm(&mut state);
        }
        after
    }

    /// Wakes the waiters, now that the entry has its value.
    pub(crate) fn announce(&self) {
        let mut after = Aftermath::default();
        self.0.lock().wake_all(&mut after);
    }

    /// Hands the loader's part to a background job, whose queue may be held up by other keys.
    pub(crate) fn queue(self: &Arc<Self>, seat: Seat, now: Time) {
        let mut after = Aftermath::default();
        let mut state = self.0.lock();
        after._dropped.1 = state.loaders.remove(&seat);
        if state.phase != Phase::Ended {
            (state.phase, state.queued) = (Phase::Queued, (now, 1));
            state.call_heirs(1, &mut after);
            self.arm(&mut state);
        }
    }

    /// True if nothing has begun for `limit`, and the caller must now queue one more job.
    pub(crate) fn requeue(&self, now: Time, limit: Duration) -> bool {
        let mut state = self.0.lock();
        let latest = state.loaders.last_key_value().map(|it| it.1.started);
        let is_overdue =
            latest.into_iter().chain([state.queued.0]).all(|it| now.since(it) >= limit);
        let may = is_overdue && state.phase != Phase::Ended && state.queued.1 < MOST_JOBS;
        if may {
            (state.phase, state.queued) = (Phase::Queued, (now, state.queued.1 + 1));
        }
        may
    }

    /// `None` if a caller or another job has taken the load over.
    pub(crate) fn dequeue(&self, now: Time) -> Option<Seat> {
        let mut after = Aftermath::default();
        let mut state = self.0.lock();
        (state.phase == Phase::Queued).then(|| state.seat_loader(now, &mut after))
    }

    pub(crate) fn leash(&self, seat: Seat, leash: Leash) {
        if let Some(loader) = self.0.lock().loaders.get_mut(&seat) {
            loader.leash = Some(leash);
        }
    }

    /// Notes that the loader in `seat` has suspended.
    pub(crate) fn watch(self: &Arc<Self>, seat: Seat, watch: Arc<Watch>) {
        let _replaced;
        let mut state = self.0.lock();
        _replaced = state.loaders.get_mut(&seat).map(|loader| loader.watch.replace(watch));
        self.arm(&mut state);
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

    pub(crate) fn permit(&self) -> Option<Permit> {
        self.0.lock().permit.clone()
    }

    pub(crate) fn set_permit(&self, permit: Permit) {
        let _replaced = self.0.lock().permit.replace(permit);
    }

    /// Starts the timer if sleeping waiters depend on a future being polled. It runs on no
    /// caller's task, because any of those may be the one that is not polled.
    fn arm(self: &Arc<Self>, state: &mut State) {
        let is_watched = state.loaders.last_key_value().is_some_and(|it| it.1.watch.is_some());
        if state.timer.is_none()
            && !state.waiters.is_empty()
            && (is_watched || state.needs_loader())
        {
            let waker = Waker::from(Arc::new(Tick(Arc::downgrade(self))));
            state.timer = Some(Delay::waking(TICK, waker));
        }
    }

    fn tick(self: &Arc<Self>) {
        let mut after = Aftermath::default();
        let mut state = self.0.lock();
        let unpolled = state.unpolled();
        let suspect = std::mem::replace(&mut state.suspect, unpolled);
        if let Phase::Running | Phase::Stalled(_) = state.phase {
            let stalled = unpolled.filter(|_| suspect == unpolled);
            state.phase = stalled.map_or(Phase::Running, |(_, polls)| Phase::Stalled(polls));
        }
        if state.needs_loader() {
            // Doubling gets past any number of parked waiters in a few ticks.
            let count = state.heirs.len() + 1;
            state.call_heirs(count, &mut after);
        }
        state.timer = None;
        self.arm(&mut state);
    }
}

struct Tick(Weak<Load>);

impl Wake for Tick {
    fn wake(self: Arc<Self>) {
        if let Some(load) = self.0.upgrade() {
            load.tick();
        }
    }
}
