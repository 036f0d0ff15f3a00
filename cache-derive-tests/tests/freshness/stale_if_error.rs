//! `stale_if_error`: an old value answers for an error, for a while.

use cache_api::{ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Backend, Down, NANOSECOND, Reply, Task, panics, secs};

struct Rates(Backend);

#[cached_proxy(ttl = "1m", engine = engine())]
impl Rates {
    #[cached(stale_if_error = "1h")]
    fn get(&self) -> Reply {
        self.0.load()
    }

    #[cached(stale_if_error = "1h")]
    async fn fetch(&self) -> Reply {
        self.0.load_async().await
    }

    #[cached(stale_if_error = "1h", error_ttl = "5s")]
    fn patient(&self) -> Reply {
        self.0.load()
    }
}

/// Each method has the value 1, which has just expired.
fn expired(replies: &[Reply]) -> (CachedRates, Backend, ManualClock) {
    let (backend, clock) = (Backend::default(), ManualClock::new());
    replies.iter().for_each(|&reply| backend.prepare(reply));
    let rates = CachedRates::wrap(Rates(backend.clone())).clock(clock.clone()).build().unwrap();
    rates.entries().get().set(1).unwrap();
    rates.entries().fetch().set(1).unwrap();
    rates.entries().patient().set(1).unwrap();
    clock.advance(secs(60));
    (rates, backend, clock)
}

#[test]
fn the_old_value_answers_until_the_window_ends() {
    let (rates, backend, clock) = expired(&[Err(Down); 3]);
    assert_eq!(rates.get(), Ok(1));
    clock.advance(secs(3600) - NANOSECOND);
    rates.cache().purge().unwrap();
    assert_eq!(rates.get(), Ok(1));
    clock.advance(NANOSECOND);
    assert_eq!(rates.get(), Err(Down));
    assert_eq!(backend.loads(), 3);
}

#[test]
fn a_good_load_is_preferred_and_becomes_the_next_stale_value() {
    let (rates, _backend, clock) = expired(&[Ok(2), Err(Down)]);
    assert_eq!(rates.entries().get().peek(), None);
    assert_eq!(rates.get(), Ok(2));
    clock.advance(secs(60));
    assert_eq!(rates.get(), Ok(2));
}

#[test]
fn the_window_is_measured_when_the_load_fails() {
    let (rates, backend, clock) = expired(&[]);
    let call = Task::start(rates.fetch());
    clock.advance(secs(3600));
    backend.paused().reply(Err(Down));
    assert_eq!(call.finish(), Err(Down));
}

#[test]
fn one_failed_load_gives_every_waiter_the_old_value() {
    let (rates, backend, _clock) = expired(&[]);
    let calls = [(); 10].map(|()| Task::start(rates.fetch()));
    backend.paused().reply(Err(Down));
    assert_eq!(calls.map(Task::finish), [Ok(1); 10]);
    assert_eq!(backend.loads(), 1);
}

#[test]
fn a_panic_is_not_hidden_and_does_not_lose_the_old_value() {
    let (rates, backend, _clock) = expired(&[]);
    let [loader, waiter] = [(); 2].map(|()| Task::start(rates.fetch()));
    backend.paused().panic();
    assert!(panics(|| loader.finish()));
    backend.prepare(Err(Down));
    assert_eq!(waiter.finish(), Ok(1));
}

#[test]
fn error_ttl_spares_the_service_while_the_old_value_answers() {
    let (rates, backend, clock) = expired(&[Err(Down), Ok(2)]);
    assert_eq!(rates.patient(), Ok(1));
    clock.advance(secs(5) - NANOSECOND);
    assert_eq!((rates.patient(), backend.loads()), (Ok(1), 1));
    assert_eq!(rates.entries().patient().peek(), None);
    clock.advance(NANOSECOND);
    assert_eq!(rates.patient(), Ok(2));
}

#[test]
fn error_ttl_does_not_stretch_the_window() {
    let (rates, backend, clock) = expired(&[Err(Down); 2]);
    clock.advance(secs(3599));
    assert_eq!(rates.patient(), Ok(1));
    clock.advance(secs(1));
    assert_eq!([rates.patient(), rates.patient()], [Err(Down); 2]);
    assert_eq!(backend.loads(), 2);
}

#[test]
fn an_expired_error_is_no_stale_value() {
    let (rates, backend, clock) = expired(&[Err(Down), Err(Down), Ok(2)]);
    rates.entries().patient().invalidate().unwrap();
    for reply in [Err(Down), Err(Down), Ok(2)] {
        assert_eq!(rates.patient(), reply);
        clock.advance(secs(5));
    }
    assert_eq!((backend.loads(), rates.cache().stats().total().stale), (3, 0));
}

cache_derive_tests::repeat_on_other_engines!();
