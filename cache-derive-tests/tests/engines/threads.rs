//! What one thread has cached is no secret from the others.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;

use cache_api::{ManualClock, Proxy, Scope, cached_proxy};
use cache_derive_tests::engines::engine_of;
use cache_derive_tests::{Tracked, secs};

#[derive(Default)]
struct Source {
    version: AtomicU32,
    value: Tracked,
}

#[cached_proxy(ttl = "1h")]
impl Source {
    #[cached(tags("version"))]
    fn version(&self) -> u32 {
        self.version.load(Ordering::SeqCst)
    }

    fn value(&self, _key: u32) -> Tracked {
        self.value.clone()
    }
}

struct World {
    source: CachedSource,
    scope: Scope,
    clock: ManualClock,
}

impl World {
    fn new() -> Self {
        let (scope, clock) = (Scope::new("world"), ManualClock::new());
        let source = CachedSource::wrap(Source::default()).engine(engine_of(100));
        let source = source.scope(&scope.child("a")).clock(clock.clone()).build().unwrap();
        Self { source, scope, clock }
    }

    fn change(&self) -> u32 {
        self.source.inner().version.fetch_add(1, Ordering::SeqCst) + 1
    }
}

const INVALIDATIONS: [fn(&World); 7] = [
    |world| world.source.entries().version().invalidate().unwrap(),
    |world| world.source.entries().version().set(world.source.inner().version()).unwrap(),
    |world| world.source.cache().invalidate_method("version").unwrap(),
    |world| world.source.cache().invalidate_tag("version").unwrap(),
    |world| world.source.cache().invalidate_all().unwrap(),
    |world| world.scope.invalidate().unwrap(),
    |world| world.scope.invalidate_tag("version").unwrap(),
];

/// A thread that lives on between jobs.
struct Worker(mpsc::Sender<Box<dyn FnOnce() + Send>>);

impl Worker {
    fn new() -> Self {
        let (jobs, queue) = mpsc::channel::<Box<dyn FnOnce() + Send>>();
        thread::spawn(|| queue.into_iter().for_each(|job| job()));
        Self(jobs)
    }

    fn run<T: Send + 'static>(&self, world: &Arc<World>, job: fn(&CachedSource) -> T) -> T {
        let (world, (sender, output)) = (Arc::clone(world), mpsc::channel());
        let job = move || {
            let output = job(&world.source);
            drop(world);
            sender.send(output).unwrap();
        };
        self.0.send(Box::new(job)).unwrap();
        output.recv().unwrap()
    }
}

#[test]
fn the_next_call_on_every_thread_sees_an_invalidation_an_expiry_or_an_eviction() {
    let (world, workers) = (Arc::new(World::new()), [(); 3].map(|()| Worker::new()));
    let others: [fn(&World); 2] = [
        |world| world.clock.advance(secs(3600)),
        |world| (0..2000).for_each(|key| _ = [(); 3].map(|()| world.source.value(key))),
    ];
    for end_entry in INVALIDATIONS.into_iter().chain(others) {
        let version = world.change();
        end_entry(&world);
        for worker in &workers {
            assert_eq!(
                worker.run(&world, |source| [(); 3].map(|()| source.version())),
                [version; 3]
            );
        }
    }
}

#[test]
fn readers_that_race_with_invalidations_never_go_back() {
    let (world, published, done) = (World::new(), AtomicU32::new(0), AtomicBool::new(false));
    thread::scope(|threads| {
        for _reader in 0..3 {
            threads.spawn(|| {
                while !done.load(Ordering::SeqCst) {
                    let oldest_allowed = published.load(Ordering::SeqCst);
                    assert!(world.source.version() >= oldest_allowed);
                }
            });
        }
        for invalidate in INVALIDATIONS.iter().cycle().take(3500) {
            let version = world.change();
            invalidate(&world);
            published.store(version, Ordering::SeqCst);
            world.source.version();
        }
        done.store(true, Ordering::SeqCst);
    });
}

fn warm(source: &CachedSource) {
    (0..50).for_each(|key| _ = [(); 3].map(|()| source.value(key)));
}

#[test]
fn values_go_with_the_proxy_though_its_threads_live_on() {
    let (world, workers) = (Arc::new(World::new()), [(); 3].map(|()| Worker::new()));
    let value = world.source.inner().value.clone();
    workers.iter().for_each(|worker| worker.run(&world, warm));
    assert_eq!(value.copies(), 1 + 50);
    drop(world);
    assert_eq!(value.copies(), 0);
}

#[test]
fn idle_threads_do_not_keep_evicted_values_alive() {
    let (world, workers) = (Arc::new(World::new()), [(); 20].map(|()| Worker::new()));
    for worker in &workers {
        worker.run(&world, warm);
        (1000..1200).for_each(|key| _ = world.source.value(key));
        assert!(world.source.inner().value.copies() <= 160);
    }
    world.source.cache().purge().unwrap();
    assert_eq!(world.source.inner().value.copies(), 100);
}

#[test]
fn counts_and_values_are_right_after_thousands_of_threads() {
    let world = World::new();
    let value = world.source.inner().value.clone();
    for key in 0..2000 {
        let read = || _ = [(); 3].map(|()| world.source.value(key % 10));
        thread::scope(|threads| threads.spawn(read).join().unwrap());
    }
    let total = world.source.cache().stats().total();
    assert_eq!((total.misses, total.hits), (10, 5990));
    drop(world);
    assert_eq!(value.copies(), 0);
}

cache_derive_tests::repeat_on_other_engines!();
