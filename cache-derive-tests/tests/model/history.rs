//! Runs one history on real proxies and on the model, side by side.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use cache_api::{BoxFuture, Builder, CacheEngine, Error, ManualClock, Object, Proxy, Scope};
use pollster::block_on;

use crate::engines::Faults;
use crate::reference::{Edit, Load, Owner, Ran, Reference, Retention, Seen};
use crate::source::{Backend, CachedSource, Method, Script, Serial, Source, with_entry};
use crate::step::{Action, Call, Change, Dice, Kind, Node, PROXIES, Side, Step, Tag};

const STEPS: u32 = 1000;
const HOUR: Duration = Duration::from_secs(3600);

type Connect =
    Box<dyn Fn(Builder<CachedSource, Arc<Source>>) -> Builder<CachedSource, Arc<Source>>>;

/// An engine, and what the model may assume of it.
pub struct Setup {
    connect: Connect,
    needs_name: bool,
    retention: Retention,
    faults: Option<Faults>,
    wipe: Option<Box<dyn Fn()>>,
    has_processes: bool,
}

impl Setup {
    fn new(connect: Connect, needs_name: bool) -> Self {
        let retention = Retention::Everything;
        Self { connect, needs_name, retention, faults: None, wipe: None, has_processes: false }
    }

    pub fn objects(engine: Arc<impl CacheEngine<Value = Object>>) -> Self {
        Self::new(Box::new(move |builder| builder.engine(Arc::clone(&engine))), false)
    }

    pub fn bytes<E: CacheEngine<Value = Vec<u8>>>(open: impl Fn() -> E + 'static) -> Self {
        Self::new(Box::new(move |builder| builder.engine(open())), true)
    }

    pub fn retaining(self, retention: Retention) -> Self {
        Self { retention, ..self }
    }

    pub fn with_faults(self, faults: Faults) -> Self {
        Self { faults: Some(faults), ..self }
    }

    #[cfg(feature = "redis")]
    pub fn wiped_by(self, wipe: impl Fn() + 'static) -> Self {
        Self { wipe: Some(Box::new(wipe)), ..self }
    }

    pub fn in_separate_processes(self) -> Self {
        Self { has_processes: true, ..self }
    }
}

/// Checks `histories` histories, each on a new engine.
pub fn check(histories: u64, setup: impl Fn() -> Setup) {
    let first = setting("SEED", 0) << 32;
    for seed in first..first + histories * setting("HISTORIES", 1) {
        // A starved machine can make the engine's faults slow. They then open the store's circuit
        // breaker, which runs on the real clock and which the model does not know. A real defect
        // shows again with the same seed.
        let mut outcome = run(seed, setup());
        for _retry in 0..2 {
            if outcome.as_ref().is_err_and(|failure| failure.time_in_faults >= BREAKER_BUDGET) {
                outcome = run(seed, setup());
            }
        }
        if let Err(Failure { report, .. }) = outcome {
            panic!("{report}");
        }
    }
}

/// How long failures in a row may take before the runtime leaves a store alone.
const BREAKER_BUDGET: Duration = Duration::from_millis(200);

struct Failure {
    report: String,
    time_in_faults: Duration,
}

fn run(seed: u64, setup: Setup) -> Result<(), Failure> {
    let mut history = History::new(setup);
    let methods = if history.setup.needs_name { Method::STORED } else { &Method::ALL };
    let mut dice = Dice::new(seed, methods);
    let mut log = Vec::new();
    for number in 0..STEPS {
        let step = dice.step();
        log.push(step);
        if let Err(problem) = history.take(step, number) {
            let mut report = format!("history {seed}, step {number}: {problem}");
            for (number, step) in log.iter().enumerate().skip(log.len().saturating_sub(30)) {
                report += &format!("\n{number}: {step:?}");
            }
            return Err(Failure { report, time_in_faults: history.time_in_faults });
        }
    }
    let proves_hits = history.model.required_hits > 20;
    assert!(proves_hits || history.setup.retention == Retention::Nothing, "too few hits");
    Ok(())
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

#[derive(Clone)]
struct Actor {
    proxy: CachedSource,
    owner: Owner,
    /// The model's side of `set_enabled`, which clones share.
    is_enabled: Arc<Mutex<bool>>,
}

/// What all proxies have in common.
#[derive(Clone)]
struct Surroundings {
    backend: Arc<Mutex<Backend>>,
    clock: ManualClock,
    root: Scope,
}

struct History {
    actors: Vec<Actor>,
    surroundings: Surroundings,
    refreshes: Arc<Mutex<Vec<BoxFuture<'static, ()>>>>,
    model: Reference,
    owners: u32,
    /// The real time that the steps with a faulty engine have taken.
    time_in_faults: Duration,
    setup: Setup,
}

impl History {
    fn new(setup: Setup) -> Self {
        let (clock, root) = (ManualClock::new(), Scope::new("root"));
        let mut history = Self {
            actors: Vec::new(),
            surroundings: Surroundings { backend: Arc::default(), clock, root },
            refreshes: Arc::default(),
            model: Reference::new(setup.retention),
            owners: 1,
            time_in_faults: Duration::ZERO,
            setup,
        };
        let (left, right) = (Side::Left, Side::Right);
        let kinds: [_; PROXIES] =
            [Kind::Named(left), Kind::Named(left), Kind::Named(right), Kind::Unnamed(left)];
        history.actors = kinds.map(|kind| history.open(kind)).into();
        history
    }

    fn new_owner(&mut self) -> u32 {
        self.owners += 1;
        self.owners
    }

    fn open(&mut self, kind: Kind) -> Actor {
        let (Kind::Named(side) | Kind::Unnamed(side)) = kind;
        let is_named = kind == Kind::Named(side) || self.setup.needs_name;
        let group = if is_named { side as u32 } else { self.new_owner() };
        let Surroundings { backend, clock, root } = self.surroundings.clone();
        let (refreshes, name) = (Arc::clone(&self.refreshes), format!("{side:?}"));
        let builder = (self.setup.connect)(CachedSource::wrap(Source(backend)))
            .clock(clock)
            .scope(&root.child(&name))
            .spawner(move |refresh| refreshes.lock().unwrap().push(refresh));
        let proxy = if is_named { builder.name(name) } else { builder }.build().unwrap();
        let owner = Owner { side, group, space: group };
        Actor { proxy, owner, is_enabled: Arc::new(Mutex::new(true)) }
    }

    fn take(&mut self, step: Step, number: u32) -> Result<(), String> {
        let faults = self.setup.faults.clone().filter(|_| step.is_faulty);
        let Some(faults) = faults else { return self.act(step, number, false) };
        self.model.doubt_everything();
        faults.set(Some(number.into()));
        let began = Instant::now();
        let outcome = self.act(step, number, true);
        self.time_in_faults += began.elapsed();
        faults.set(None);
        self.model.doubt_everything();
        outcome
    }

    fn act(&mut self, step: Step, number: u32, may_fail: bool) -> Result<(), String> {
        let (index, serial) = (step.proxy, Serial(number));
        let actor = &self.actors[index];
        match step.action {
            Action::Call { call, fails, meanwhile } => {
                let answer = if fails { Err(serial) } else { Ok(serial) };
                let meanwhile = meanwhile.map(|(index, change)| {
                    let author = self.actors[index].clone();
                    (author.edit(change, Serial(number + STEPS)), author)
                });
                let is_unheard = self.setup.has_processes;
                let load =
                    Load { answer, meanwhile: meanwhile.as_ref().map(|it| it.0), is_unheard };
                let seen = self.call(actor, call, load, meanwhile.map(|it| it.1));
                if actor.is_enabled() {
                    return self.model.call(actor.owner, call, load, seen);
                }
                assert_eq!(seen, Seen { answer, ran: Ran::Yes }, "the cache is off");
                load.meanwhile.into_iter().for_each(|edit| self.model.apply(edit));
            }
            Action::Peek(call) => {
                let seen = with_entry!(actor.proxy, call.0, call.1, |entry| match step.is_async {
                    true => block_on(entry.peek_async()),
                    false => entry.peek(),
                });
                if actor.is_enabled() {
                    return self.model.peek(actor.owner, call, seen);
                }
                assert_eq!(seen, None, "the cache is off");
            }
            Action::Change(change) => {
                let edit = actor.edit(change, serial);
                let done = self.surroundings.perform(&actor.proxy, edit, step.is_async);
                self.model.apply(edit);
                return done.or_else(|error| may_fail.then_some(()).ok_or(error.to_string()));
            }
            Action::Mutate => {
                self.model.apply(actor.edit(Change::All, serial));
                let space = self.new_owner();
                let actor = &mut self.actors[index];
                actor.proxy.inner_mut();
                actor.owner.space = space;
            }
            Action::Clone(original) => self.actors[index] = self.actors[original].clone(),
            Action::Open(kind) => {
                self.actors.remove(index);
                let actor = self.open(kind);
                self.actors.insert(index, actor);
            }
            Action::Enable(enabled) => {
                actor.proxy.cache().set_enabled(enabled);
                *actor.is_enabled.lock().unwrap() = enabled;
            }
            Action::Wipe => {
                if let Some(wipe) = &self.setup.wipe {
                    wipe();
                    self.model.doubt_everything();
                }
            }
        }
        Ok(())
    }

    fn call(&self, actor: &Actor, call: Call, load: Load, author: Option<Actor>) -> Seen {
        let (backend, surroundings) = (&self.surroundings.backend, self.surroundings.clone());
        let reader = (call.0 == Method::Tracking).then(|| actor.proxy.clone());
        let meanwhile = Box::new(move || {
            let _read = reader.and_then(|proxy| proxy.entries().revised(call.1).peek());
            if let Some((author, edit)) = author.zip(load.meanwhile) {
                // It fails only with the engine, and holds in this process even then.
                let _ = surroundings.perform(&author.proxy, edit, false);
            }
        });
        backend.lock().unwrap().script = Some(Script { answer: load.answer, meanwhile });
        let run_tasks = || {
            let tasks = std::mem::take(&mut *self.refreshes.lock().unwrap());
            tasks.into_iter().for_each(block_on);
        };
        let answer = actor.proxy.call(call.0, call.1, run_tasks);
        let ran_at_once = backend.lock().unwrap().script.is_none();
        run_tasks();
        let unused = backend.lock().unwrap().script.take();
        let ran = match unused {
            Some(_) => Ran::No,
            None if ran_at_once => Ran::Yes,
            None => Ran::InBackground,
        };
        Seen { answer, ran }
    }
}

impl Actor {
    fn is_enabled(&self) -> bool {
        *self.is_enabled.lock().unwrap()
    }

    fn edit(&self, change: Change, value: Serial) -> Edit {
        Edit { author: self.owner, change, value: self.is_enabled().then_some(value) }
    }
}

impl Surroundings {
    fn perform(&self, proxy: &CachedSource, edit: Edit, is_async: bool) -> Result<(), Error> {
        let cache = proxy.cache();
        let text = |tag| match tag {
            Tag::Common => "common".to_owned(),
            Tag::Id(id) => format!("id:Colliding({id})"),
        };
        macro_rules! either {
            ($on:expr, $blocking:ident, $twin:ident $(, $argument:expr)?) => {
                if is_async { block_on($on.$twin($($argument)?)) } else { $on.$blocking($($argument)?) }
            };
        }
        match edit.change {
            Change::Hours(hours) => self.clock.advance(HOUR * hours),
            Change::Revise => self.backend.lock().unwrap().revision += 1,
            Change::Write(id) => proxy.write(id),
            Change::Entry(Call(method, id)) => {
                with_entry!(proxy, method, id, |it| either!(it, invalidate, invalidate_async))?;
            }
            Change::Set(Call(Method::Plain, id)) if is_async => {
                proxy.write_through(id, edit.value.unwrap_or(Serial(u32::MAX)));
            }
            Change::Set(Call(method, id)) => {
                let value = edit.value.unwrap_or(Serial(u32::MAX));
                with_entry!(proxy, method, id, |it| either!(it, set, set_async, value))?;
            }
            Change::Method(method) => {
                let name = format!("{method:?}").to_lowercase();
                either!(cache, invalidate_method, invalidate_method_async, &name)?;
            }
            Change::Tag(tag) => either!(cache, invalidate_tag, invalidate_tag_async, &text(tag))?,
            Change::All => either!(cache, invalidate_all, invalidate_all_async)?,
            Change::Purge => either!(cache, purge, purge_async)?,
            Change::Scope(node, tag) => {
                let scope = match node {
                    Node::Root => self.root.clone(),
                    leaf => self.root.child(format!("{leaf:?}")),
                };
                match tag {
                    Some(tag) => either!(scope, invalidate_tag, invalidate_tag_async, &text(tag))?,
                    None => either!(scope, invalidate, invalidate_async)?,
                }
            }
        }
        Ok(())
    }
}
