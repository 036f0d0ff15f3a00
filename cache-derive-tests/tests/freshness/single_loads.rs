//! One load for a key, however many ask; and no waiting between keys.

use std::sync::{Arc, Barrier};
use std::time::Duration;

use cache_api::{ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Backend, Caller, Reply, Runs, Task, secs};

#[derive(Clone, Default)]
struct Service {
    backend: Backend,
    runs: Runs,
}

#[cached_proxy(ttl = "1h", engine = engine())]
impl Service {
    fn get(&self, _key: u32) -> Reply {
        self.backend.load()
    }

    async fn fetch(&self, _key: u32) -> Reply {
        self.backend.load_async().await
    }

    fn quick(&self, key: u32) -> u32 {
        self.runs.next();
        std::thread::yield_now();
        key
    }
}

/// With no `max_wait` to come to the rescue, a lost wake-up is a hang.
fn service() -> (CachedService, Backend) {
    let service = CachedService::wrap(Service::default()).max_wait(Duration::MAX).build().unwrap();
    let backend = service.inner().backend.clone();
    (service, backend)
}

#[test]
fn a_hundred_threads_run_the_method_once() {
    let (service, backend) = service();
    let ready = Arc::new(Barrier::new(101));
    let callers = [(); 100].map(|()| {
        let ready = Arc::clone(&ready);
        Caller::start(&service, move |service| (ready.wait(), service.get(1)).1)
    });
    ready.wait();
    backend.paused().reply(Ok(7));
    assert_eq!(callers.map(Caller::finish), [Ok(7); 100]);
    assert_eq!(backend.loads(), 1);
}

#[test]
fn a_hundred_tasks_run_the_method_once() {
    let (service, backend) = service();
    let tasks = [(); 100].map(|()| Task::start(service.fetch(1)));
    backend.paused().reply(Ok(7));
    assert_eq!(tasks.map(Task::finish), [Ok(7); 100]);
    assert_eq!(backend.loads(), 1);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn a_hundred_tokio_tasks_run_the_method_once() {
    let (service, backend) = service();
    let tasks: tokio::task::JoinSet<_> =
        (0..100).map(|_| service.clone()).map(|it| async move { it.fetch(1).await }).collect();
    backend.paused().reply(Ok(7));
    assert_eq!(tasks.join_all().await, [Ok(7); 100]);
    assert_eq!(backend.loads(), 1);
}

#[test]
fn an_expired_key_is_loaded_once_too() {
    let clock = ManualClock::new();
    let service = CachedService::wrap(Service::default()).clock(clock.clone()).build().unwrap();
    service.entries().fetch(1).set(1).unwrap();
    clock.advance(secs(3600));
    let tasks = [(); 10].map(|()| Task::start(service.fetch(1)));
    service.inner().backend.paused().reply(Ok(2));
    assert_eq!(tasks.map(Task::finish), [Ok(2); 10]);
}

#[test]
fn threads_that_race_over_many_keys_load_each_once() {
    let (service, _) = service();
    let sweep = |service: &CachedService| (0..2000).all(|key| service.quick(key) == key);
    assert_eq!([(); 4].map(|()| Caller::start(&service, sweep)).map(Caller::finish), [true; 4]);
    assert_eq!(service.inner().runs.count(), 2000);
}

#[test]
fn two_hundred_threads_are_inside_the_method_at_once() {
    let (service, backend) = service();
    let callers: Vec<_> =
        (0..200).map(|key| Caller::start(&service, move |it| it.get(key))).collect();
    let loads: Vec<_> = (0..200).map(|_| backend.paused()).collect();
    loads.into_iter().for_each(|load| load.reply(Ok(7)));
    assert!(callers.into_iter().all(|caller| caller.finish() == Ok(7)));
}

#[test]
fn two_hundred_tasks_are_inside_the_method_at_once() {
    let (service, backend) = service();
    let tasks: Vec<_> = (0..200).map(|key| Task::start(service.fetch(key))).collect();
    assert_eq!(backend.loads(), 200);
    (0..200).for_each(|key| backend.paused().reply(Ok(key)));
    assert!(tasks.into_iter().map(Task::finish).eq((0..200).map(Ok)));
}

#[test]
fn a_load_holds_up_no_control() {
    let (service, backend) = service();
    let caller = Caller::start(&service, |service| service.get(1));
    let load = backend.paused();
    let controls = Caller::start(&service, |service| {
        service.cache().purge().unwrap();
        (service.entries().get(1).peek(), service.cache().stats().total().calls)
    });
    assert_eq!(controls.finish(), (None, 0));
    load.reply(Ok(7));
    assert_eq!(caller.finish(), Ok(7));
}

#[test]
fn a_future_that_is_never_polled_starts_no_load() {
    let (service, backend) = service();
    let _unpolled = service.fetch(1);
    backend.prepare(Ok(7));
    assert!(Task::start(service.fetch(1)).is_done());
}

cache_derive_tests::repeat_on_other_engines!();
