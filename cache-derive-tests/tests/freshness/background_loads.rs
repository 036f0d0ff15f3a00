//! Loads that leave their caller: `detach`, `stale_if_slow`, and refreshes that hang or move.

use std::cell::Cell;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use cache_api::{BoxFuture, ManualClock, Outcome, Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Backend, Caller, Down, Events, Reply, Task, panics, secs};

const MAX_WAIT: Duration = secs(600);
const SLOW: Duration = secs(100);

thread_local!(static TENANT: Cell<u32> = const { Cell::new(0) });

struct Reports(Backend);

#[cached_proxy(ttl = "1m", max_wait = MAX_WAIT, arc, engine = engine())]
impl Reports {
    #[cached(detach)]
    async fn detached(&self, _name: &str) -> Reply {
        self.0.load_async().await
    }

    #[cached(stale_if_error = "1h", stale_if_slow = SLOW)]
    async fn hurried(&self) -> Reply {
        self.0.load_async().await
    }

    #[cached(stale_if_error = "1h", stale_if_slow = "1ms")]
    fn hurried_sync(&self) -> Reply {
        self.0.load()
    }

    #[cached(stale_while_revalidate = "30d")]
    async fn eager(&self) -> Reply {
        self.0.load_async().await
    }

    #[cached(stale_while_revalidate = "30d")]
    fn eager_sync(&self, _key: u32) -> Reply {
        self.0.load()
    }

    #[cached(stale_while_revalidate = "1h", key = format!("{}/{}", TENANT.get(), name.as_ref()))]
    fn by_tenant(&self, name: impl AsRef<str>) -> usize {
        TENANT.get() as usize * name.as_ref().len()
    }

    #[cached(detach, depends_on = TENANT.get())]
    async fn detached_by_tenant(&self) -> u32 {
        TENANT.get()
    }
}

struct World {
    reports: CachedReports,
    backend: Backend,
    clock: ManualClock,
    events: Events,
    spawned: Receiver<BoxFuture<'static, ()>>,
}

impl World {
    /// The entries with a stale window have the value 1, which has just expired.
    fn new() -> Self {
        let (backend, clock, events) = (Backend::default(), ManualClock::new(), Events::default());
        let (spawn, spawned) = mpsc::channel();
        let builder = CachedReports::wrap(Reports(backend.clone())).clock(clock.clone());
        let builder = builder.observer(events.clone());
        let reports = builder.spawner(move |task| spawn.send(task).unwrap()).build().unwrap();
        reports.entries().hurried().set(1).unwrap();
        reports.entries().hurried_sync().set(1).unwrap();
        reports.entries().eager().set(1).unwrap();
        (0..4).for_each(|key| reports.entries().eager_sync(key).set(1).unwrap());
        clock.advance(secs(60));
        Self { reports, backend, clock, events, spawned }
    }

    #[track_caller]
    fn task(&self) -> Task<'static, ()> {
        Task::start(self.spawned.try_recv().expect("nothing was spawned"))
    }

    #[track_caller]
    fn assert_fault(&self, text: &str) {
        let error = self.events.wait_for(Outcome::EngineError).error.unwrap();
        assert!(error.contains(text), "{error}");
    }
}

#[test]
fn a_detached_load_is_stored_after_every_caller_has_given_up() {
    let world = World::new();
    drop([(); 3].map(|()| Task::start(world.reports.detached("a"))));
    let load = world.task();
    world.backend.paused().reply(Ok(5));
    load.finish();
    assert_eq!((world.reports.entries().detached("a").peek(), world.backend.loads()), (Some(5), 1));
}

#[test]
fn a_detached_load_gives_its_caller_the_value_or_the_error_and_counts_once() {
    let world = World::new();
    for reply in [Err(Down), Ok(5)] {
        world.backend.prepare(reply);
        let caller = Task::start(world.reports.detached("a"));
        world.task().finish();
        assert_eq!(caller.finish(), reply);
    }
    let stats = world.reports.cache().stats().total();
    assert_eq!((stats.calls, stats.errors), (2, 1));
}

#[test]
fn a_panic_in_a_detached_load_reaches_its_caller() {
    let world = World::new();
    let (caller, load) = (Task::start(world.reports.detached("a")), world.task());
    world.backend.paused().panic();
    load.finish();
    assert!(panics(|| caller.finish()));
}

#[test]
fn a_task_that_is_dropped_or_never_run_leaves_the_load_to_its_caller() {
    let world = World::new();
    let caller = Task::start(world.reports.detached("dropped"));
    drop(world.task());
    world.backend.paused().reply(Ok(5));
    assert_eq!(caller.finish(), Ok(5));

    let caller = Task::start(world.reports.detached("never run"));
    world.backend.prepare(Ok(6));
    world.clock.advance(MAX_WAIT);
    assert_eq!(caller.finish(), Ok(6));
}

#[test]
fn with_no_spawner_the_caller_loads_and_is_told_the_fix() {
    let (backend, events) = (Backend::default(), Events::default());
    let reports = CachedReports::wrap(Reports(backend.clone())).observer(events.clone());
    backend.prepare(Ok(5));
    assert_eq!(Task::start(reports.build().unwrap().detached("a")).finish(), Ok(5));
    let error = events.wait_for(Outcome::EngineError).error.unwrap();
    assert!(error.contains("`detach`") && error.contains(".spawner(..)"), "{error}");
}

#[test]
fn slow_callers_take_the_old_value_while_the_load_goes_on() {
    let world = World::new();
    let callers = [(); 3].map(|()| Task::start(world.reports.hurried()));
    let load = world.task();
    assert!(!callers.iter().any(Task::is_done));
    world.clock.advance(SLOW);
    assert_eq!(callers.map(Task::finish), [Ok(1); 3]);
    world.backend.paused().reply(Ok(2));
    load.finish();
    assert_eq!(world.reports.entries().hurried().peek(), Some(2));
    let stats = world.reports.cache().stats().total();
    assert_eq!((stats.calls, stats.stale, stats.refreshes), (3, 3, 1));
}

#[test]
fn a_load_that_is_quick_enough_answers_with_the_new_value() {
    let world = World::new();
    world.backend.prepare(Ok(2));
    let caller = Task::start(world.reports.hurried());
    world.task().finish();
    assert_eq!(caller.finish(), Ok(2));
}

#[test]
fn an_old_value_that_was_invalidated_answers_no_slow_caller() {
    let world = World::new();
    let (mut caller, load) = (Task::start(world.reports.hurried()), world.task());
    world.reports.entries().hurried().invalidate().unwrap();
    world.clock.advance(SLOW);
    caller.step();
    world.backend.paused().reply(Ok(2));
    load.finish();
    assert_eq!(caller.finish(), Ok(2));
}

#[test]
fn a_sync_caller_takes_the_old_value_too() {
    let world = World::new();
    assert_eq!(Caller::start(&world.reports, CachedReports::hurried_sync).finish(), Ok(1));
    world.backend.paused().reply(Ok(2));
    world.events.wait_for(Outcome::Refreshed);
    assert_eq!(world.reports.hurried_sync(), Ok(2));
}

#[test]
fn a_hung_refresh_is_reported_and_replaced_and_few_stay_alive() {
    let world = World::new();
    let mut refreshes = Vec::new();
    for round in 0..20 {
        assert_eq!([(); 2].map(|()| Task::start(world.reports.eager()).finish()), [Ok(1); 2]);
        refreshes.push(world.task());
        assert!(world.spawned.try_recv().is_err());
        if round > 0 {
            world.assert_fault("`max_wait`");
        }
        refreshes.iter_mut().for_each(Task::advance);
        assert!(refreshes.iter().filter(|it| !it.is_done()).count() <= 4);
        world.clock.advance(MAX_WAIT);
    }
    world.backend.prepare(Ok(2));
    assert_eq!(Task::start(world.reports.eager()).finish(), Ok(1));
    world.task().finish();
    assert_eq!(world.reports.entries().eager().peek(), Some(2));
    refreshes.into_iter().for_each(Task::finish);
}

#[test]
fn hung_sync_refreshes_are_replaced_and_hold_up_no_other_proxy() {
    let [sick, healthy] = [(); 2].map(|()| World::new());
    let hung = [0, 1, 2, 3].map(|key| (sick.reports.eager_sync(key), sick.backend.paused()));
    sick.clock.advance(MAX_WAIT);
    for world in [&healthy, &sick] {
        world.backend.prepare(Ok(2));
        assert_eq!(world.reports.eager_sync(0), Ok(1));
        world.events.wait_for(Outcome::Refreshed);
        assert_eq!(world.reports.eager_sync(0), Ok(2));
    }
    hung.into_iter().for_each(|(_, load)| load.reply(Err(Down)));
}

#[test]
fn a_refresh_whose_key_is_another_where_it_runs_stores_nothing() {
    let world = World::new();
    for (tenant, outcome, stored) in
        [(7, Outcome::RefreshFailed, None), (0, Outcome::Refreshed, Some(0))]
    {
        TENANT.set(tenant);
        let first = world.reports.by_tenant("a");
        world.clock.advance(secs(60));
        assert_eq!(world.reports.by_tenant("a"), first);
        world.events.wait_for(outcome);
        assert_eq!(world.reports.entries().by_tenant("a").peek(), stored);
    }
    world.assert_fault("another value in the background");
}

#[test]
fn a_detached_load_whose_dependency_is_another_where_it_runs_goes_back_to_its_caller() {
    let world = World::new();
    TENANT.set(7);
    let caller = Task::start(world.reports.detached_by_tenant());
    TENANT.set(0);
    world.task().finish();
    TENANT.set(7);
    assert_eq!(caller.finish(), 7);
    assert_eq!(world.reports.entries().detached_by_tenant().peek(), Some(7));
}

#[cfg(feature = "tracing")]
#[test]
fn a_load_runs_in_its_callers_span() {
    struct Spans;

    #[cached_proxy(ttl = "1m", arc, engine = engine())]
    impl Spans {
        #[cached(stale_while_revalidate = "1h")]
        fn refreshed(&self) -> Option<&'static str> {
            tracing::Span::current().metadata().map(tracing::Metadata::name)
        }
    }

    let (clock, events) = (ManualClock::new(), Events::default());
    let spans = CachedSpans::wrap(Spans).clock(clock.clone()).observer(events.clone());
    let spans = spans.build().unwrap();
    cache_derive_tests::subscriber::logged(|| {
        assert_eq!(spans.refreshed(), None);
        clock.advance(secs(60));
        tracing::info_span!("request").in_scope(|| spans.refreshed());
        events.wait_for(Outcome::Refreshed);
    });
    assert_eq!(spans.refreshed(), Some("request"));
}

cache_derive_tests::repeat_on_other_engines!();
