//! `share_errors`, `error_when` and `stale_when`.

use std::io::{self, ErrorKind};
use std::sync::Mutex;

use cache_api::{ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Backend, Down, Reply, Task, secs};

const NOT_FOUND: u16 = 404;
const REVOKED: u16 = 403;
const UNAVAILABLE: u16 = 503;

#[derive(Default)]
struct Api {
    backend: Backend,
    /// What an error is, when the backend is down.
    status: Mutex<u16>,
}

impl Api {
    async fn respond(&self) -> Result<u32, u16> {
        self.backend.load_async().await.map_err(|Down| *self.status.lock().unwrap())
    }

    fn fail_next(&self, status: u16) {
        *self.status.lock().unwrap() = status;
        self.backend.prepare(Err(Down));
    }
}

#[cached_proxy(ttl = "1m", engine = engine())]
impl Api {
    #[cached(share_errors)]
    async fn cloned(&self) -> Reply {
        self.backend.load_async().await
    }

    #[cached(share_errors = |e| io::Error::new(e.kind(), format!("copy of {e}")))]
    async fn copied(&self) -> io::Result<u32> {
        self.backend.load_async().await.map_err(|Down| io::Error::new(ErrorKind::TimedOut, "down"))
    }

    #[cached(share_errors = |e| e.kind().into(), error_ttl = "5s")]
    fn remembered(&self) -> io::Result<u32> {
        self.backend.load().map_err(|Down| ErrorKind::TimedOut.into())
    }

    #[cached(error_ttl = "5s", error_when = |status| *status == NOT_FOUND)]
    async fn page(&self) -> Result<u32, u16> {
        self.respond().await
    }

    #[cached(stale_if_error = "1h", stale_when = |status| *status >= 500)]
    async fn role(&self) -> Result<u32, u16> {
        self.respond().await
    }

    #[cached(
        stale_if_error = "1h",
        stale_when = |status| *status >= 500,
        error_ttl = "5s",
        error_when = |status| *status == NOT_FOUND,
        share_errors
    )]
    async fn everything(&self) -> Result<u32, u16> {
        self.respond().await
    }
}

fn api() -> (CachedApi, Backend, ManualClock) {
    let (api, clock) = (Api::default(), ManualClock::new());
    let backend = api.backend.clone();
    (CachedApi::wrap(api).clock(clock.clone()).build().unwrap(), backend, clock)
}

#[test]
fn a_hundred_callers_share_one_error_which_is_not_stored() {
    let (api, backend, _) = api();
    let callers = [(); 100].map(|()| Task::start(api.cloned()));
    backend.paused().reply(Err(Down));
    assert_eq!((callers.map(Task::finish), backend.loads()), ([Err(Down); 100], 1));
    backend.prepare(Ok(1));
    assert_eq!([(); 2].map(|()| Task::start(api.cloned()).finish()), [Ok(1); 2]);
}

#[test]
fn the_loader_keeps_its_own_error_and_the_waiters_get_copies() {
    let (api, backend, _) = api();
    let callers = [(); 2].map(|()| Task::start(api.copied()));
    backend.paused().reply(Err(Down));
    let [own, copy] = callers.map(|caller| caller.finish().unwrap_err());
    assert_eq!((own.to_string().as_str(), copy.kind()), ("down", ErrorKind::TimedOut));
    assert!(copy.to_string().starts_with("copy of") && backend.loads() == 1);
}

#[test]
fn with_the_copy_error_ttl_needs_no_clone() {
    let (api, backend, clock) = api();
    backend.prepare(Err(Down));
    assert_eq!([(); 3].map(|()| api.remembered().unwrap_err().kind()), [ErrorKind::TimedOut; 3]);
    clock.advance(secs(5));
    backend.prepare(Ok(1));
    assert_eq!((api.remembered().unwrap(), backend.loads()), (1, 2));
    (*api.entries().remembered()).set(Err(ErrorKind::NotFound.into())).unwrap();
    assert_eq!(api.remembered().unwrap_err().kind(), ErrorKind::NotFound);
}

#[test]
fn error_when_picks_the_errors_that_are_stored() {
    let (api, backend, _) = api();
    let page = || Task::start(api.page()).finish();
    api.inner().fail_next(UNAVAILABLE);
    assert_eq!(page(), Err(UNAVAILABLE));
    api.inner().fail_next(NOT_FOUND);
    assert_eq!(([page(), page()], backend.loads()), ([Err(NOT_FOUND); 2], 2));
}

#[test]
fn an_error_that_is_not_stored_is_not_shared_either() {
    let (api, backend, _) = api();
    let callers = [(); 2].map(|()| Task::start(api.page()));
    *api.inner().status.lock().unwrap() = UNAVAILABLE;
    backend.prepare(Ok(1));
    backend.paused().reply(Err(Down));
    assert_eq!(callers.map(Task::finish), [Err(UNAVAILABLE), Ok(1)]);
}

#[test]
fn an_error_that_stale_when_turns_down_ends_the_old_value() {
    let (api, _, clock) = api();
    api.entries().role().set(7).unwrap();
    clock.advance(secs(60));
    let answers = [UNAVAILABLE, REVOKED, UNAVAILABLE].map(|status| {
        api.inner().fail_next(status);
        Task::start(api.role()).finish()
    });
    assert_eq!(answers, [Ok(7), Err(REVOKED), Err(UNAVAILABLE)]);
}

#[test]
fn a_waiter_gets_no_old_value_after_an_error_that_was_turned_down() {
    let (api, backend, clock) = api();
    api.entries().role().set(7).unwrap();
    clock.advance(secs(60));
    let callers = [(); 2].map(|()| Task::start(api.role()));
    api.inner().fail_next(REVOKED);
    backend.paused().reply(Err(Down));
    assert_eq!(callers.map(Task::finish), [Err(REVOKED); 2]);
}

#[test]
fn the_options_work_together() {
    let (api, backend, clock) = api();
    api.entries().everything().set(7).unwrap();
    clock.advance(secs(60));
    let pair = |status| {
        let callers = [(); 2].map(|()| Task::start(api.everything()));
        *api.inner().status.lock().unwrap() = status;
        backend.paused().reply(Err(Down));
        callers.map(Task::finish)
    };
    assert_eq!(pair(UNAVAILABLE), [Ok(7); 2]);
    assert_eq!(pair(NOT_FOUND), [Err(NOT_FOUND); 2]);
    assert_eq!(Task::start(api.everything()).finish(), Err(NOT_FOUND));
    clock.advance(secs(5));
    assert_eq!((pair(UNAVAILABLE), backend.loads()), ([Err(UNAVAILABLE); 2], 3));
}

cache_derive_tests::repeat_on_other_engines!();
