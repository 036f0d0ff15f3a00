//! `depends_on`, `bypass` and `when`, alone, together and under single loads.

use std::sync::Mutex;

use cache_api::{ManualClock, Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Backend, Down, Reply, Runs, Task, block_on, secs};

#[derive(Default)]
struct Index {
    runs: Runs,
    branch: Mutex<String>,
    backend: Backend,
}

#[cached_proxy(ttl = "1m", engine = engine())]
impl Index {
    #[cached(skip)]
    fn branch(&self) -> String {
        self.branch.lock().unwrap().clone()
    }

    fn switch(&self, branch: &str) {
        branch.clone_into(&mut self.branch.lock().unwrap());
    }

    #[cached(depends_on = self.branch())]
    fn head(&self) -> (String, u32) {
        (self.branch(), self.runs.next())
    }

    #[cached(ignore(modified), depends_on = modified)]
    fn parse(&self, _path: &str, modified: f64) -> u32 {
        let _ = modified;
        self.runs.next()
    }

    #[cached(ignore(force), bypass = force)]
    fn size(&self, force: bool) -> u32 {
        let _ = force;
        self.runs.next()
    }

    #[cached(when = |found| found.is_some())]
    fn find(&self, key: u32) -> Option<u32> {
        Some(self.runs.next()).filter(|_| key > 0)
    }

    #[cached(
        ignore(force),
        bypass = force,
        depends_on = self.branch(),
        when = |n| *n > 0,
        ttl_from = |n| secs(u64::from(*n)),
        weight = |n| *n,
        jitter = "10%",
        error_ttl = "5s",
        stale_if_error = "1h",
        tags("search"),
    )]
    async fn search(&self, force: bool) -> Reply {
        let _ = force;
        self.backend.load_async().await
    }
}

fn index() -> (CachedIndex, Backend, ManualClock) {
    let (inner, clock) = (Index::default(), ManualClock::new());
    let backend = inner.backend.clone();
    (CachedIndex::wrap(inner).clock(clock.clone()).build().unwrap(), backend, clock)
}

#[test]
fn an_entry_holds_only_while_its_dependency_is_unchanged() {
    let (index, ..) = index();
    for (run, branch) in (1..).zip(["main", "next", "main"]) {
        index.switch(branch);
        assert_eq!(index.entries().head().peek(), None);
        for _level in 0..3 {
            assert_eq!(index.head(), (branch.to_owned(), run));
        }
    }
}

#[test]
fn a_dependency_may_be_an_ignored_argument() {
    let (index, ..) = index();
    assert_eq!(
        [0.0, 0.0, 0.0, 1.5, 1.5].map(|modified| index.parse("a", modified)),
        [1, 1, 1, 2, 2]
    );
    index.entries().parse("a").invalidate().unwrap();
    assert_eq!(index.parse("a", 1.5), 3);
}

#[test]
fn bypass_neither_reads_nor_stores() {
    let (index, ..) = index();
    let forces = [true, false, false, false, true, true, false];
    assert_eq!(forces.map(|force| index.size(force)), [1, 2, 2, 2, 3, 4, 2]);
}

#[test]
fn when_stores_only_what_it_accepts() {
    let (index, ..) = index();
    assert_eq!([0, 0, 1, 1].map(|key| index.find(key)), [None, None, Some(3), Some(3)]);
}

#[test]
fn a_bypassing_call_neither_joins_a_load_nor_is_joined() {
    let (index, backend, _clock) = index();
    let calls = [true, false, true, false].map(|force| Task::start(index.search(force)));
    [10, 20, 30].into_iter().for_each(|n| backend.paused().reply(Ok(n)));
    assert_eq!(calls.map(Task::finish), [Ok(10), Ok(20), Ok(30), Ok(20)]);
    assert_eq!(block_on(index.search(false)), Ok(20));
}

#[test]
fn waiters_share_a_value_that_is_not_stored() {
    let (index, backend, _clock) = index();
    let calls = [(); 5].map(|()| Task::start(index.search(false)));
    backend.paused().reply(Ok(0));
    assert_eq!(calls.map(Task::finish), [Ok(0); 5]);
    backend.prepare(Ok(9));
    assert_eq!(block_on(index.search(false)), Ok(9));
}

#[test]
fn all_the_options_work_together() {
    let (index, backend, clock) = index();
    let search = |force, reply: Option<Reply>| {
        let loads = backend.loads() + usize::from(reply.is_some());
        reply.into_iter().for_each(|reply| backend.prepare(reply));
        let answer = block_on(index.search(force));
        assert_eq!(backend.loads(), loads);
        answer
    };
    assert_eq!(search(false, Some(Ok(100))), Ok(100));
    clock.advance(secs(89));
    assert_eq!(search(false, None), Ok(100));
    clock.advance(secs(11));
    assert_eq!(search(true, Some(Err(Down))), Err(Down), "a bypass has no stale value");
    assert_eq!(search(false, Some(Err(Down))), Ok(100));
    assert_eq!(search(false, None), Ok(100));

    index.switch("next");
    assert_eq!(search(false, Some(Err(Down))), Err(Down), "the stale value is of another branch");
    assert_eq!(search(false, None), Err(Down));
    index.switch("last");
    assert_eq!(search(false, Some(Ok(0))), Ok(0), "the error is of another branch");
    assert_eq!(search(false, Some(Ok(7))), Ok(7));
}

cache_derive_tests::repeat_on_other_engines!();
