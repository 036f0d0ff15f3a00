//! Whatever becomes of a load, those who wait for it get an answer.

use std::sync::{Arc, Barrier};
use std::time::Duration;

use cache_api::{ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Backend, Caller, Down, Reply, Task, block_on, panics, secs};

#[derive(Clone)]
struct Service(Backend);

#[cached_proxy(ttl = "never", engine = engine())]
impl Service {
    fn get(&self) -> Reply {
        self.0.load()
    }

    #[cached(when = |n| *n != 13 || panic!("unlucky"))]
    async fn fetch(&self) -> Reply {
        self.0.load_async().await
    }
}

fn service(max_wait: Duration) -> (CachedService, Backend) {
    let backend = Backend::default();
    (CachedService::wrap(Service(backend.clone())).max_wait(max_wait).build().unwrap(), backend)
}

fn threads<const N: usize>(service: &CachedService) -> [Caller<Reply>; N] {
    let ready = Arc::new(Barrier::new(N + 1));
    let callers = [(); N].map(|()| {
        let ready = Arc::clone(&ready);
        Caller::start(service, move |service| (ready.wait(), service.get()).1)
    });
    ready.wait();
    callers
}

#[test]
fn one_thread_takes_over_from_a_loader_that_panics() {
    let (service, backend) = service(Duration::MAX);
    let callers = threads::<20>(&service);
    (0..3).for_each(|_| backend.paused().panic());
    backend.paused().reply(Ok(7));
    let answered: Vec<_> = callers.into_iter().filter_map(Caller::outcome).collect();
    assert_eq!(answered, [Ok(7); 17]);
    assert_eq!(backend.loads(), 4);
}

#[test]
fn one_task_takes_over_from_a_loader_or_a_predicate_that_panics() {
    for in_predicate in [false, true] {
        let (service, backend) = service(Duration::MAX);
        let loader = Task::start(service.fetch());
        let mut waiters = [(); 10].map(|()| Task::start(service.fetch()));
        let load = backend.paused();
        if in_predicate {
            load.reply(Ok(13))
        } else {
            load.panic()
        }
        assert!(panics(|| loader.finish()));
        waiters.iter_mut().for_each(Task::advance);
        backend.paused().reply(Ok(7));
        assert_eq!(waiters.map(Task::finish), [Ok(7); 10]);
        assert_eq!(backend.loads(), 2);
    }
}

#[test]
fn a_loader_may_be_cancelled_again_and_again() {
    let (service, backend) = service(Duration::MAX);
    let mut loader = Task::start(service.fetch());
    let mut waiter = Task::start(service.fetch());
    for _cancellation in 0..1000 {
        drop((loader, backend.paused()));
        loader = Task::start(service.fetch());
        waiter.advance();
    }
    assert_eq!(backend.loads(), 1001);
    drop((loader, backend.paused()));
    backend.prepare(Ok(7));
    assert_eq!(waiter.finish(), Ok(7));
}

#[test]
fn a_waiter_that_is_cancelled_or_parked_holds_up_nobody() {
    let (service, backend) = service(Duration::MAX);
    let [loader, cancelled, _parked, waiter] = [(); 4].map(|()| Task::start(service.fetch()));
    drop((cancelled, loader));
    backend.prepare(Ok(7));
    assert_eq!(waiter.finish(), Ok(7));
}

#[test]
fn a_loader_that_is_polled_once_and_parked_is_relieved() {
    let (service, backend) = service(Duration::from_millis(20));
    let parked = Task::start(service.fetch());
    backend.prepare(Ok(2));
    assert_eq!(block_on(service.fetch()), Ok(2));

    backend.paused().reply(Ok(1));
    parked.finish().unwrap();
    assert_eq!(block_on(service.fetch()), Ok(2), "the late result replaced the first");
}

#[test]
fn a_loader_that_is_leaked_is_relieved() {
    let (service, backend) = service(Duration::from_millis(20));
    std::mem::forget(Task::start(service.fetch()));
    backend.prepare(Ok(2));
    assert_eq!(block_on(service.fetch()), Ok(2));

    service.entries().fetch().invalidate().unwrap();
    backend.prepare(Ok(3));
    assert_eq!(block_on(service.fetch()), Ok(3));
}

#[test]
fn a_stuck_thread_is_relieved() {
    let (service, backend) = service(Duration::from_millis(20));
    let [stuck] = threads(&service);
    let load = backend.paused();
    backend.prepare(Ok(2));
    assert_eq!(threads(&service).map(Caller::finish), [Ok(2)]);
    load.reply(Ok(1));
    stuck.finish().unwrap();
    assert_eq!(service.get(), Ok(2));
}

#[test]
fn after_max_wait_one_waiter_loads_and_the_first_to_finish_serves_everyone() {
    for winner in [0, 1] {
        let (backend, clock) = (Backend::default(), ManualClock::new());
        let service = CachedService::wrap(Service(backend.clone())).clock(clock.clone());
        let service = service.max_wait(secs(600)).build().unwrap();
        let mut tasks = Vec::from([(); 10].map(|()| Task::start(service.fetch())));
        clock.advance(secs(599));
        tasks[1..].iter_mut().for_each(Task::step);
        assert_eq!(backend.loads(), 1);
        clock.advance(secs(1));
        tasks[1..].iter_mut().for_each(Task::step);
        assert_eq!(backend.loads(), 2);

        let mut loads = vec![backend.paused(), backend.paused()];
        loads.remove(winner).reply(Ok(7));
        assert_eq!(tasks.remove(winner).finish(), Ok(7));
        assert!(tasks.drain(1..).all(|waiter| waiter.finish() == Ok(7)));
    }
}

#[test]
fn max_wait_is_ten_seconds_by_default() {
    let (backend, clock) = (Backend::default(), ManualClock::new());
    let service = CachedService::wrap(Service(backend.clone())).clock(clock.clone());
    let service = service.build().unwrap();
    let _parked = Task::start(service.fetch());
    clock.advance(secs(10));
    backend.prepare(Ok(7));
    assert!(Task::start(service.fetch()).is_done());
}

#[test]
fn no_waiter_sits_through_more_than_two_failed_loads() {
    let (service, backend) = service(Duration::MAX);
    let mut tasks = [(); 20].map(|()| Task::start(service.fetch()));
    for _failure in 0..2 {
        backend.paused().reply(Err(Down));
        tasks.iter_mut().for_each(Task::advance);
    }
    assert_eq!(backend.loads(), 20);
    (0..18).for_each(|_| backend.paused().reply(Err(Down)));
    assert_eq!(tasks.map(Task::finish), [Err(Down); 20]);
}

#[test]
fn an_error_reaches_only_the_caller_that_met_it() {
    let (service, backend) = service(Duration::MAX);
    let callers = threads::<20>(&service);
    backend.paused().reply(Err(Down));
    backend.paused().reply(Ok(7));
    let replies = callers.map(Caller::finish);
    assert_eq!(replies.iter().filter(|reply| **reply == Ok(7)).count(), 19);
}

cache_derive_tests::repeat_on_other_engines!();
