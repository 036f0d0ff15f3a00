//! Runs the steps of one history, polling every future by hand.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::task::{Context, Waker};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use cache_api::{BoxFuture, Event, ManualClock, Observer, Outcome};

use crate::backend::{Backend, Caller};
use crate::engines::Setup;
use crate::ledger::{self, Ledger, Space};
use crate::options::Rules;
use crate::reader::Reader;
use crate::step::{Change, Ending, Route, Start, Step, Switch, Target, ValueTraits};
use crate::subject::{Flavour, Open, Settings};
use crate::world::World;

/// Only a broken cache makes a history wait this long.
const PATIENCE: Duration = Duration::from_secs(30);
const MOMENT: Duration = Duration::from_secs(5);

/// A subject, and what it runs on.
#[derive(Clone, Copy)]
pub struct Trial<'a> {
    pub open: Open,
    pub rules: Rules,
    pub flavour: Flavour,
    pub setup: &'a Setup,
}

struct Task {
    future: BoxFuture<'static, ()>,
    /// Whether the cache gave it to the spawner, so that no caller can cancel it.
    is_spawned: bool,
}

pub struct History {
    tasks: Vec<Task>,
    spawned: Arc<Mutex<Vec<BoxFuture<'static, ()>>>>,
    /// For a sync method that loads on the cache's threads: one message for each load that is over.
    background: Option<Receiver<()>>,
    reader: Arc<Reader>,
    world: Arc<World>,
}

/// Reports the end of each load that ran on another thread than the history's.
struct BackgroundLoads(ThreadId, Sender<()>);

impl Observer for BackgroundLoads {
    fn on_event(&self, event: &Event<'_>) {
        let is_call = !matches!(event.outcome, Outcome::Invalidated(_) | Outcome::EngineError);
        if is_call && event.method == Some("read") && thread::current().id() != self.0 {
            let _history_is_over = self.1.send(());
        }
    }
}

impl History {
    pub fn new(trial: Trial<'_>) -> Self {
        let Trial { open, rules, flavour, setup } = trial;
        let clock = ManualClock::new();
        let spawned = Arc::<Mutex<Vec<_>>>::default();
        let queue = Arc::clone(&spawned);
        // An observer takes hits off the fast path, so only the histories that need one have one.
        let leaves_caller = rules.stale_while_revalidate > 0.0 || rules.stale_if_slow.is_some();
        let uses_threads = flavour == Flavour::Sync && leaves_caller;
        let (sender, receiver) = mpsc::channel();
        let observer = BackgroundLoads(thread::current().id(), sender);
        let settings = Settings {
            engine: (setup.open)(flavour),
            clock: clock.clone(),
            spawner: Box::new(move |task| queue.lock().unwrap().push(task)),
            observer: uses_threads.then(|| Arc::new(observer) as _),
        };
        let backend = Backend::new(Ledger::new(rules, setup.capacity.is_none()));
        let world = Arc::new(World::new(open, backend, settings, flavour));
        let reader = Arc::new(Reader::new(&world, &clock));
        Self {
            tasks: Vec::new(),
            spawned,
            background: uses_threads.then_some(receiver),
            reader,
            world,
        }
    }

    pub fn backend(&self) -> &Backend {
        &self.world.backend
    }

    /// `Err` is the first broken promise.
    pub fn take(&mut self, step: &Step) -> Result<(), String> {
        match *step {
            Step::Start(ref start) => self.start(start.clone()),
            Step::Release(number, ending) => self.release(number, ending),
            Step::Poll(number) if !self.tasks.is_empty() => {
                _ = self.poll(number % self.tasks.len())
            }
            Step::Poll(_) => {}
            Step::Cancel(number) => self.cancel(number),
            Step::Settle => self.settle(),
            Step::Drain => self.drain()?,
            Step::Peek(space, id) => self.world.peek(space, id),
            Step::Change(change) => self.world.change(change),
        }
        let mut ledger = self.world.backend.ledger();
        if self.tasks.is_empty() {
            ledger.note_idle();
        }
        ledger.problem.take().map_or(Ok(()), Err)
    }

    /// Ends every entry and frees it. Returns how many keys and values are alive even so.
    pub fn clear(&mut self) -> (usize, usize) {
        self.world.change(Change::Invalidate(Space::Main, Target::All));
        self.world.change(Change::Purge);
        self.reader.cache().purge().unwrap();
        let alive = || (self.backend().keys.copies(), self.backend().values.copies());
        // A background thread lets go of its call a moment after it has reported it.
        let began = Instant::now();
        while self.background.is_some() && alive() != (0, 0) && began.elapsed() < MOMENT {
            thread::yield_now();
        }
        alive()
    }

    fn start(&mut self, start: Start) {
        let Start { route, ids, switch, ending, meanwhile } = start;
        let history_thread = thread::current().id();
        let (away, runs_away) = mpsc::channel();
        let world = Arc::clone(&self.world);
        let meanwhile = Arc::new(move || {
            if thread::current().id() != history_thread {
                let _history_is_over = away.send(());
            }
            meanwhile.into_iter().for_each(|change| world.change(change));
        });
        let reloads = switch == Switch::Reload;
        let caller =
            Caller { call: 0, reloads, bypasses: switch == Switch::Bypass, ending, meanwhile };
        let world = Arc::clone(&self.world);
        let reader = Arc::clone(&self.reader);
        let future = Box::pin(async move {
            match route {
                Route::Direct(space) => drop(world.call(space, &ids, switch, caller).await),
                Route::Reader => reader.call(ids[0], switch, caller).await,
                Route::Write(space) => world.write(space, ids[0], caller).await,
            }
        });
        self.tasks.push(Task { future, is_spawned: false });
        self.poll(self.tasks.len() - 1);
        if let Some(background) = &self.background {
            // The channel closes with the last copy of the caller, which a background load holds.
            for () in runs_away {
                background.recv_timeout(PATIENCE).expect("a background load never ended");
            }
        }
    }

    /// Returns whether the task ended.
    fn poll(&mut self, index: usize) -> bool {
        let mut context = Context::from_waker(Waker::noop());
        let has_ended = self.tasks[index].future.as_mut().poll(&mut context).is_ready();
        if has_ended {
            self.tasks.remove(index);
        }
        let spawned = std::mem::take(&mut *self.spawned.lock().unwrap());
        self.tasks.extend(spawned.into_iter().map(|future| Task { future, is_spawned: true }));
        has_ended
    }

    fn release(&mut self, number: usize, ending: Ending) {
        let mut ledger = self.world.backend.ledger();
        let pending = ledger.runs.iter().filter(|run| run.ended.is_none() && run.release.is_none());
        let calls: Vec<_> = pending.map(|run| run.call).collect();
        let Some(call) = calls.get(number % calls.len().max(1)) else { return };
        for run in ledger.runs.iter_mut().filter(|run| run.call == *call) {
            run.release.get_or_insert(ending);
        }
    }

    fn cancel(&mut self, number: usize) {
        let callers: Vec<_> =
            (0..self.tasks.len()).filter(|&it| !self.tasks[it].is_spawned).collect();
        if let Some(&index) = callers.get(number % callers.len().max(1)) {
            self.backend().ledger().note(ledger::Event::Cancelled);
            self.tasks.remove(index);
        }
    }

    fn settle(&mut self) {
        let mut index = 0;
        while index < self.tasks.len() {
            index = if self.poll(index) { 0 } else { index + 1 };
        }
    }

    fn drain(&mut self) -> Result<(), String> {
        let began = Instant::now();
        while !self.tasks.is_empty() {
            if began.elapsed() > PATIENCE {
                return Err("a call never ended".to_owned());
            }
            self.release(0, Ending::Value(ValueTraits::default()));
            self.settle();
            // A caller that waits for a store's lease sleeps in real time.
            thread::yield_now();
        }
        Ok(())
    }
}

/// A pending task holds the world, whose proxy holds the queue of tasks.
impl Drop for History {
    fn drop(&mut self) {
        self.tasks.clear();
        let _spawned = std::mem::take(&mut *self.spawned.lock().unwrap());
    }
}
