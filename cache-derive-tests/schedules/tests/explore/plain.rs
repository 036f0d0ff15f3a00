//! An entry with no conditions takes the shortest way into the table and into L0.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cache_api::{ManualClock, Proxy};
use cache_macros::cached_proxy;
use futures_lite::future::yield_now;

use crate::scheduler::{block_on, cancel, explore, switch, together};
use crate::world::{A, B, Id, MAX_WAIT};

#[derive(Default)]
struct Versions(AtomicU32);

#[cached_proxy]
impl Versions {
    fn get(&self, id: Id) -> (Id, u32) {
        let version = self.0.load(SeqCst);
        switch();
        (id, version)
    }
}

#[derive(Clone, Copy, Debug)]
enum Change {
    Entry,
    Set,
    All,
}

#[test]
fn a_plain_entry_ends_on_every_thread() {
    explore(200, [Change::Entry, Change::Set, Change::All], |change| {
        let builder = CachedVersions::wrap(Versions::default());
        let proxy = builder.clock(ManualClock::new()).max_wait(MAX_WAIT).build().unwrap();
        // The oldest version that a call which starts now may get.
        let floor = AtomicU32::new(0);
        let read = |id| {
            let oldest = floor.load(SeqCst);
            let (answered, version) = proxy.get(id);
            assert_eq!(answered, id);
            assert!(id == B || version >= oldest, "a stale entry was served");
        };
        let write = || {
            (0..3).for_each(|_| read(A));
            proxy.inner().0.store(1, SeqCst);
            match change {
                Change::Entry => proxy.entries().get(A).invalidate().unwrap(),
                Change::Set => proxy.entries().get(A).set((A, 1)).unwrap(),
                Change::All => proxy.cache().invalidate_all().unwrap(),
            }
            floor.store(1, SeqCst);
            read(A);
        };
        let read_often = || [A, A, B, A, B, A, A, A].into_iter().for_each(read);
        together(&[&write, &read_often, &read_often]);
    });
}

/// How the first run of a method ends. Every later run gives a value that is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
enum FirstRun {
    Succeeds,
    Fails,
    Panics,
    IsNotStored,
}

struct Flaky {
    first_run: FirstRun,
    runs: AtomicU32,
}

impl Flaky {
    fn proxy(first_run: FirstRun) -> CachedFlaky {
        let builder = CachedFlaky::wrap(Self { first_run, runs: AtomicU32::new(0) });
        builder.clock(ManualClock::new()).max_wait(MAX_WAIT).build().unwrap()
    }

    /// Returns the number of this run, from 1.
    fn run(&self) -> Result<u32, ()> {
        let run = self.runs.fetch_add(1, SeqCst) + 1;
        switch();
        match (run, self.first_run) {
            (1, FirstRun::Fails) => Err(()),
            (1, FirstRun::Panics) => resume_unwind(Box::new(())),
            _ => Ok(run),
        }
    }
}

#[cached_proxy]
impl Flaky {
    #[cached(when = |run| *run > 1 || self.first_run != FirstRun::IsNotStored)]
    fn get(&self) -> Result<u32, ()> {
        self.run()
    }

    async fn fetch(&self) -> Result<u32, ()> {
        yield_now().await;
        self.run()
    }
}

#[test]
fn a_plain_load_serves_its_waiters_or_hands_over_to_one_of_them() {
    use FirstRun::{Fails, IsNotStored, Panics, Succeeds};
    explore(150, [Succeeds, Fails, Panics, IsNotStored], |first_run| {
        let proxy = Flaky::proxy(first_run);
        let unanswered = AtomicU32::new(0);
        let call = || {
            if !matches!(catch_unwind(AssertUnwindSafe(|| proxy.get())), Ok(Ok(_))) {
                unanswered.fetch_add(1, SeqCst);
            }
        };
        together(&[&call, &call, &call]);
        assert_eq!(unanswered.load(SeqCst), u32::from(matches!(first_run, Fails | Panics)));
        let runs = if first_run == Succeeds { 1 } else { 2 };
        assert_eq!(proxy.get(), Ok(runs));
        assert_eq!(proxy.inner().runs.load(SeqCst), runs);
        assert_eq!(proxy.cache().stats().total().calls, 4);
    });
}

#[test]
fn a_plain_load_that_is_cancelled_strands_nobody() {
    explore(300, [()], |()| {
        let proxy = Flaky::proxy(FirstRun::Succeeds);
        let call = || assert_eq!(block_on(proxy.fetch()), Ok(1));
        together(&[&|| cancel(proxy.fetch()), &call, &call]);
        assert_eq!(proxy.inner().runs.load(SeqCst), 1);
    });
}
