//! An entry with no conditions takes the shortest way into the table and into L0.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cache_api::{ManualClock, Proxy};
use cache_macros::cached_proxy;

use crate::scheduler::{explore, switch, together};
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
