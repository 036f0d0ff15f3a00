//! Loaders of one entry share its lease in a store.

use cache_api::{ManualClock, Proxy, cached_proxy};
use cache_derive_tests::table::Table;
use cache_derive_tests::{Backend, Down, Reply, Task, secs};

struct Feed(Backend);

#[cached_proxy(serde, ttl = "1h", max_wait = "1h")]
impl Feed {
    async fn quote(&self) -> Reply {
        self.0.load_async().await
    }
}

#[test]
fn a_loader_does_not_wait_for_the_lease_that_its_relief_has_taken() {
    let store = Table::default().with_leases();
    let clock = ManualClock::new();
    let backend = Backend::default();
    let [here, there] = [(); 2].map(|()| {
        let feed = CachedFeed::wrap(Feed(backend.clone())).name("feed").clock(clock.clone());
        feed.engine(store.clone()).build().unwrap()
    });
    let holder = Task::start(there.quote());
    let first = Task::start(here.quote());
    clock.advance(secs(3600));
    let mut relief = Task::start(here.quote());
    backend.paused().reply(Err(Down));
    assert_eq!(holder.finish(), Err(Down));
    while backend.loads() < 2 {
        relief.step();
    }
    drop((relief, backend.paused()));
    backend.prepare(Ok(1));
    assert_eq!(first.finish(), Ok(1));
}
