//! A load that began before an invalidation serves nobody who came after it.

use std::sync::Arc;
use std::time::Duration;

use cache_api::{ManualClock, Outcome, Proxy, Scope, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Backend, Caller, Down, Events, Reply, Runs, Task, block_on, secs};

#[derive(Default)]
struct Service {
    backend: Backend,
    revision: Runs,
}

#[cached_proxy(ttl = "1m", arc)]
impl Service {
    #[cached(tags("key:{key}"), depends_on = self.revision.count())]
    fn get(&self, key: u32) -> Reply {
        let _ = key;
        self.backend.load()
    }

    #[cached(tags("key:{key}"), depends_on = self.revision.count(), stale_if_error = "1h")]
    async fn fetch(&self, key: u32) -> Reply {
        let _ = key;
        self.backend.load_async().await
    }

    #[cached(tags("key:{key}"), depends_on = self.revision.count(), stale_while_revalidate = "1h")]
    fn eager(&self, key: u32) -> Reply {
        let _ = key;
        self.backend.load()
    }

    #[invalidates(get(key), fetch(key), eager(key))]
    fn write_entry(&self, key: u32) {
        let _ = key;
    }

    #[invalidates(get, fetch, eager)]
    fn write_method(&self) {}

    #[invalidates(tag = "key:{key}")]
    async fn write_tag(&self, key: u32) {
        let _ = key;
    }

    #[invalidates(all)]
    fn write_all(&self) {}
}

const OLD: Reply = Ok(1);
const NEW: Reply = Ok(2);

struct World {
    service: CachedService,
    /// Another proxy of the same name.
    twin: CachedService,
    backend: Backend,
    root: Scope,
    clock: ManualClock,
    events: Events,
}

impl World {
    fn new() -> Self {
        let (engine, inner) = (engine(), Arc::new(Service::default()));
        let (root, clock, events) = (Scope::new("root"), ManualClock::new(), Events::default());
        let named = || {
            let builder = CachedService::wrap(Arc::clone(&inner)).engine(Arc::clone(&engine));
            builder.name("service").clock(clock.clone()).max_wait(Duration::MAX)
        };
        let service = named().scope(&root.child("leaf")).observer(events.clone()).build().unwrap();
        let (twin, backend) = (named().build().unwrap(), inner.backend.clone());
        Self { service, twin, backend, root, clock, events }
    }
}

type Invalidate = fn(&World);

const INVALIDATIONS: [(&str, Invalidate); 13] = [
    ("entry", |World { service, .. }| {
        service.entries().get(1).invalidate().unwrap();
        service.entries().fetch(1).invalidate().unwrap();
        service.entries().eager(1).invalidate().unwrap();
    }),
    ("method", |it| {
        for method in ["get", "fetch", "eager"] {
            it.service.cache().invalidate_method(method).unwrap();
        }
    }),
    ("tag", |it| it.service.cache().invalidate_tag("key:1").unwrap()),
    ("all", |it| it.service.cache().invalidate_all().unwrap()),
    ("scope", |it| it.root.invalidate().unwrap()),
    ("scope's tag", |it| it.root.invalidate_tag("key:1").unwrap()),
    ("written entry", |it| it.service.write_entry(1)),
    ("written method", |it| it.service.write_method()),
    ("written tag", |it| block_on(it.service.write_tag(1))),
    ("written all", |it| it.service.write_all()),
    ("twin's entry", |it| it.twin.write_entry(1)),
    ("clone's inner_mut", |it| _ = it.service.clone().inner_mut()),
    ("depends_on", |it| _ = it.service.inner().revision.next()),
];

fn for_each_invalidation(test: impl Fn(&World, &dyn Fn())) {
    for (name, invalidate) in INVALIDATIONS {
        println!("invalidation: {name}");
        let world = World::new();
        test(&world, &|| invalidate(&world));
    }
}

#[test]
fn a_load_that_was_invalidated_is_not_stored() {
    for_each_invalidation(|World { service, backend, .. }, invalidate| {
        let early = Caller::start(service, |service| service.get(1));
        let load = backend.paused();
        invalidate();
        load.reply(OLD);
        assert_eq!(early.finish(), OLD);
        backend.prepare(NEW);
        assert_eq!([service.get(1), service.get(1)], [NEW; 2]);
    });
}

#[test]
fn a_later_thread_does_not_join_the_old_load_nor_lose_its_entry_to_it() {
    for_each_invalidation(|World { service, backend, .. }, invalidate| {
        let early = Caller::start(service, |service| service.get(1));
        let load = backend.paused();
        invalidate();
        backend.prepare(NEW);
        assert_eq!(Caller::start(service, |service| service.get(1)).finish(), NEW);
        load.reply(OLD);
        assert_eq!(early.finish(), OLD);
        assert_eq!(service.entries().get(1).peek(), NEW.ok());
    });
}

#[test]
fn later_tasks_share_a_load_of_their_own() {
    for_each_invalidation(|World { service, backend, .. }, invalidate| {
        let early = [(); 3].map(|()| Task::start(service.fetch(1)));
        invalidate();
        let late = [(); 3].map(|()| Task::start(service.fetch(1)));
        backend.paused().reply(OLD);
        assert_eq!(early.map(Task::finish), [OLD; 3]);
        let latest = Task::start(service.fetch(1));
        backend.paused().reply(NEW);
        assert_eq!((late.map(Task::finish), latest.finish()), ([NEW; 3], NEW));
        assert_eq!((block_on(service.fetch(1)), backend.loads()), (NEW, 2));
    });
}

#[test]
fn a_refresh_that_was_invalidated_is_not_stored_and_its_stale_value_is_gone() {
    for_each_invalidation(|World { service, backend, clock, events, .. }, invalidate| {
        service.entries().eager(1).set(0).unwrap();
        clock.advance(secs(60));
        assert_eq!(service.eager(1), Ok(0));
        let refresh = backend.paused();
        invalidate();
        backend.prepare(NEW);
        assert_eq!(service.eager(1), NEW);
        refresh.reply(OLD);
        events.wait_for(Outcome::Refreshed);
        assert_eq!(service.eager(1), NEW);
    });
}

#[test]
fn an_invalidated_entry_is_never_served_as_stale() {
    for_each_invalidation(|World { service, backend, clock, .. }, invalidate| {
        service.entries().fetch(1).set(0).unwrap();
        service.entries().eager(1).set(0).unwrap();
        clock.advance(secs(60));
        invalidate();
        [Err(Down), NEW].into_iter().for_each(|reply| backend.prepare(reply));
        assert_eq!([block_on(service.fetch(1)), service.eager(1)], [Err(Down), NEW]);
    });
}

#[test]
fn an_entry_that_is_invalidated_during_a_failing_load_does_not_answer_for_it() {
    // A change of `depends_on` is seen only by the calls that begin after it.
    for (name, invalidate) in &INVALIDATIONS[..12] {
        let world = World::new();
        let World { service, backend, clock, .. } = &world;
        service.entries().fetch(1).set(0).unwrap();
        clock.advance(secs(60));
        let calls = [(); 2].map(|()| Task::start(service.fetch(1)));
        invalidate(&world);
        backend.paused().reply(Err(Down));
        backend.prepare(Err(Down));
        assert_eq!(calls.map(Task::finish), [Err(Down); 2], "{name}");
    }
}

#[test]
fn set_wins_over_a_load_under_way() {
    let World { service, backend, .. } = World::new();
    let thread = Caller::start(&service, |service| service.get(1));
    let blocked = backend.paused();
    let task = Task::start(service.fetch(1));
    service.entries().get(1).set(2).unwrap();
    service.entries().fetch(1).set(2).unwrap();
    assert_eq!([service.get(1), block_on(service.fetch(1))], [NEW; 2]);

    blocked.reply(OLD);
    backend.paused().reply(OLD);
    assert_eq!([thread.finish(), task.finish()], [OLD; 2]);
    assert_eq!([service.get(1), block_on(service.fetch(1))], [NEW; 2]);
}

#[test]
fn invalidating_one_key_spares_the_load_of_another() {
    let World { service, backend, .. } = World::new();
    let first = Task::start(service.fetch(2));
    service.write_entry(1);
    service.cache().invalidate_tag("key:1").unwrap();
    service.cache().invalidate_method("get").unwrap();
    let second = Task::start(service.fetch(2));
    backend.paused().reply(OLD);
    assert_eq!([first.finish(), second.finish()], [OLD; 2]);
    assert_eq!(service.entries().fetch(2).peek(), OLD.ok());
}

cache_derive_tests::repeat_on_other_engines!();
