//! Who takes a load over when its loader is cancelled or is no longer polled, and at what cost.

use std::cell::Cell;
use std::future::poll_fn;
use std::sync::Arc;
use std::time::Duration;

use cache_api::{BoxFuture, ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Backend, Caller, Down, Reply, Task, secs};

struct Users(Backend);

#[cached_proxy(ttl = "1h", max_wait = "1h", engine = engine())]
impl Users {
    async fn user(&self) -> Reply {
        self.0.load_async().await
    }

    #[cached(max_wait = "0s")]
    async fn alone(&self) -> Reply {
        self.0.load_async().await
    }

    #[cached(max_wait = "5m")]
    async fn patient(&self) -> Reply {
        self.0.load_async().await
    }
}

fn users() -> (CachedUsers, Backend) {
    let backend = Backend::default();
    (CachedUsers::from(Users(backend.clone())), backend)
}

#[test]
fn a_loader_that_is_woken_and_not_polled_is_relieved() {
    let (users, backend) = users();
    let parked = Task::start(users.user());
    backend.paused().reply(Ok(1));
    backend.prepare(Ok(2));
    // `max_wait` is an hour, which is far beyond the patience of `finish`.
    assert_eq!(Task::start(users.user()).finish(), Ok(2));
    assert_eq!(parked.finish(), Ok(1));
    assert_eq!(backend.loads(), 2);
}

#[test]
fn waiters_that_are_not_polled_either_hold_nobody_up() {
    let (users, backend) = users();
    let (_loader, live) = (Task::start(users.user()), Task::start(users.user()));
    let _parked = [(); 3].map(|()| Task::start(users.user()));
    backend.paused().reply(Ok(1));
    backend.prepare(Ok(2));
    assert_eq!(live.finish(), Ok(2));
}

#[test]
fn a_loader_that_is_polled_beside_its_waiter_is_shared() {
    let (users, backend) = users();
    let (mut waiter, mut loader) = (Box::pin(users.user()), Box::pin(users.user()));
    let mut context = std::task::Context::from_waker(std::task::Waker::noop());
    assert!(loader.as_mut().poll(&mut context).is_pending());
    let both = Task::start(poll_fn(|context| {
        let answer = waiter.as_mut().poll(context);
        if answer.is_pending() && loader.as_mut().poll(context).is_ready() {
            return waiter.as_mut().poll(context);
        }
        answer
    }));
    backend.paused().reply(Ok(1));
    assert_eq!((both.finish(), backend.loads()), (Ok(1), 1));
}

#[test]
fn a_cancelled_load_goes_to_the_newest_waiter() {
    let (users, backend) = users();
    let loader = Task::start(users.user());
    let [mut oldest, mut newest] = [(); 2].map(|()| Task::start(users.user()));
    let _cancelled = backend.paused();
    drop(loader);
    oldest.advance();
    assert_eq!(backend.loads(), 1);
    newest.advance();
    backend.paused().reply(Ok(2));
    assert_eq!((newest.finish(), oldest.finish()), (Ok(2), Ok(2)));
}

/// How often 1,000 callers are polled in all, while `end` disposes of them.
fn polls(end: impl FnOnce(Vec<Task<'_, Reply>>, &Backend)) -> usize {
    let ((users, backend), polls) = (users(), Cell::new(0));
    let start = |_| {
        let (mut call, polls) = (Box::pin(users.user()), &polls);
        Task::start(poll_fn(move |context| {
            polls.set(polls.get() + 1);
            call.as_mut().poll(context)
        }))
    };
    end((0..1000).map(start).collect(), &backend);
    polls.get()
}

#[test]
fn cancelling_waiters_in_either_order_takes_linear_time() {
    for is_oldest_first in [true, false] {
        let polls = polls(|mut callers, _| {
            if is_oldest_first {
                callers.reverse();
            }
            while callers.pop().is_some() {
                callers.iter_mut().for_each(Task::advance);
            }
        });
        assert!(polls < 4000, "{polls} polls");
    }
}

#[test]
fn failing_every_waiter_takes_linear_time() {
    let polls = polls(|mut callers, backend| {
        (0..1000).for_each(|_| backend.prepare(Err(Down)));
        backend.paused().reply(Err(Down));
        while !callers.iter().all(Task::is_done) {
            callers.iter_mut().for_each(Task::advance);
        }
    });
    assert!(polls < 4000, "{polls} polls");
}

#[test]
fn a_chain_of_nested_waiters_is_built_and_ended_in_linear_time() {
    struct Chain(Backend);

    #[cached_proxy(ttl = "1h", max_wait = "1h", engine = engine())]
    impl Chain {
        #[cached(ignore(before))]
        async fn link(&self, _number: u32, before: Option<BoxFuture<'_, Reply>>) -> Reply {
            match before {
                Some(before) => before.await,
                None => self.0.load_async().await,
            }
        }
    }

    // Walking the chain for each new link would take minutes, and `finish` calls that a hang.
    let backend = Backend::default();
    let chain = CachedChain::from(Chain(backend.clone()));
    let caller = Caller::start(&Arc::new(chain), move |chain| {
        let before =
            |n: u32| Some(Box::pin(chain.link(n.checked_sub(1)?, None)) as BoxFuture<'_, _>);
        let links: Vec<_> = (0..30_000).map(|n| Task::start(chain.link(n, before(n)))).collect();
        backend.paused().reply(Ok(1));
        (links.into_iter().all(|link| link.finish() == Ok(1)), backend.loads())
    });
    assert_eq!(caller.finish(), (true, 1));
}

#[test]
fn with_a_max_wait_of_zero_nobody_waits_and_the_result_is_stored() {
    let (users, backend) = users();
    let (first, _hung) = (Task::start(users.alone()), backend.paused());
    backend.prepare(Ok(2));
    assert!(Task::start(users.alone()).is_done());
    assert_eq!((users.entries().alone().peek(), first.is_done()), (Some(2), false));
}

#[test]
fn max_wait_is_the_methods_or_else_the_builders_or_else_the_blocks() {
    let relieved_after = |configured: Option<Duration>, is_own: bool, expected: Duration| {
        let (backend, clock) = (Backend::default(), ManualClock::new());
        let builder = CachedUsers::wrap(Users(backend.clone())).clock(clock.clone());
        let users = configured.into_iter().fold(builder, |it, wait| it.max_wait(wait)).build();
        let users = users.unwrap();
        let call = async || if is_own { users.patient().await } else { users.user().await };
        let _loader = Task::start(call());
        clock.advance(expected - secs(40));
        let _early = Task::start(call());
        assert_eq!(backend.loads(), 1);
        clock.advance(secs(40));
        let _late = Task::start(call());
        assert_eq!(backend.loads(), 2);
    };
    relieved_after(Some(secs(100)), true, secs(300));
    relieved_after(Some(secs(100)), false, secs(100));
    relieved_after(None, false, secs(3600));
}

cache_derive_tests::repeat_on_other_engines!();
