//! Once a caller has got a value, no error brings an older one back, though the new one was not
//! stored.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use cache_api::{BoxFuture, EngineError, ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::each;
use cache_derive_tests::table::{Call, Table, is_entry};
use cache_derive_tests::{Backend, Down, Reply, Task, block_on, secs};

const REFUSED: u32 = 13;
const NO_STORE: u32 = 14;

#[derive(Clone, Default)]
struct Api(Backend);

#[cached_proxy(serde, arc, ttl = "1m")]
impl Api {
    #[cached(
        when = |page| *page != REFUSED,
        ttl_from = |page| (*page == NO_STORE).then_some(Duration::ZERO),
        stale_if_error = "1h",
    )]
    fn page(&self) -> Reply {
        self.0.load()
    }

    #[cached(when = |page| *page != REFUSED, stale_while_revalidate = "1m", stale_if_error = "1h")]
    async fn eager(&self) -> Reply {
        self.0.load_async().await
    }
}

#[test]
fn a_value_that_its_options_refuse() {
    let clock = ManualClock::new();
    each(
        || CachedApi::wrap(Api::default()).clock(clock.clone()),
        |api| {
            for unstored in [REFUSED, NO_STORE] {
                [Ok(1), Ok(unstored), Err(Down)]
                    .into_iter()
                    .for_each(|it| api.inner().0.prepare(it));
                assert_eq!(api.page(), Ok(1));
                clock.advance(secs(61));
                assert_eq!([api.page(), api.page()], [Ok(unstored), Err(Down)]);
            }
        },
    );
}

#[test]
fn a_value_that_the_store_does_not_take() {
    let is_full = Arc::new(AtomicBool::new(false));
    let refuses = Arc::clone(&is_full);
    let store = Table::default().hooked(move |call, key| {
        match call == Call::Set && is_entry(key) && refuses.load(SeqCst) {
            true => Err(EngineError::new("out of memory")),
            false => Ok(()),
        }
    });
    let clock = ManualClock::new();
    let api = CachedApi::wrap(Api::default()).clock(clock.clone()).name("api").engine(store);
    let api = api.build().unwrap();
    [Ok(1), Ok(2), Err(Down)].into_iter().for_each(|it| api.inner().0.prepare(it));
    assert_eq!(api.page(), Ok(1));
    clock.advance(secs(61));
    is_full.store(true, SeqCst);
    assert_eq!([api.page(), api.page()], [Ok(2), Err(Down)]);
}

#[test]
fn a_refused_refresh_that_a_caller_waited_for() {
    let clock = ManualClock::new();
    let (spawner, spawned) = std::sync::mpsc::channel::<BoxFuture<'static, ()>>();
    let api = CachedApi::wrap(Api::default()).clock(clock.clone());
    let api = api.spawner(move |task| spawner.send(task).unwrap()).max_wait(secs(3600));
    let api = api.build().unwrap();
    let backend = &api.inner().0;
    backend.prepare(Ok(1));
    assert_eq!(block_on(api.eager()), Ok(1));
    clock.advance(secs(61));
    assert_eq!(block_on(api.eager()), Ok(1));
    let refresh = Task::start(spawned.recv().unwrap());
    clock.advance(secs(60));
    let waiter = Task::start(api.eager());
    backend.paused().reply(Ok(REFUSED));
    refresh.finish();
    assert_eq!(waiter.finish(), Ok(REFUSED));
    backend.prepare(Err(Down));
    assert_eq!(block_on(api.eager()), Err(Down));
}
