//! `#[updates]` and `reload`.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::engines::each;
use cache_derive_tests::table::{Call, Table};
use cache_derive_tests::{Backend, Caller, Down, Runs, Task, block_on, panics};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Record {
    name: String,
    version: u32,
}

fn record(version: u32) -> Record {
    Record { name: "a".to_owned(), version }
}

#[derive(Clone, Default)]
struct Db {
    /// Answers the writes.
    backend: Backend,
    reads: Runs,
    revision: std::sync::Arc<AtomicU32>,
}

impl Db {
    fn commit(&self) -> Result<u32, Down> {
        self.revision.fetch_add(1, SeqCst);
        self.backend.load()
    }
}

#[cached_proxy(serde, ttl = "1h")]
impl Db {
    #[cached(tags("records"), when = |record| record.version != 13)]
    fn load(&self, name: &str) -> Result<Record, Down> {
        Ok(Record { name: name.to_owned(), version: 100 + self.reads.next() })
    }

    #[cached(depends_on = self.revision.load(SeqCst))]
    fn version(&self, _name: String) -> u32 {
        100 + self.reads.next()
    }

    #[cached(reload = force, ignore(force), error_ttl = "1h", when = |n| *n > 0)]
    fn polled(&self, force: bool) -> Result<u32, String> {
        let _ = force;
        self.backend.load().map_err(|Down| "down".to_owned())
    }

    #[updates(load(&record.name) = record.clone(), version(record.name) = record.version)]
    fn save(&self, record: Record) -> Result<(), Down> {
        let _ = record;
        self.commit().map(drop)
    }

    #[updates(load(record.name.as_str()) = Record { version: *result, ..record.clone() })]
    async fn save_async(&self, record: Record) -> Result<u32, Down> {
        let _ = record;
        self.backend.load_async().await
    }

    #[invalidates(tag = "records")]
    #[updates(load(&record.name) = record.clone())]
    fn replace_all(&mut self, record: &Record) {
        let _ = record;
    }

    fn save_default(&self) {
        let _ = self.save(record(1));
    }
}

fn on_each_engine(check: impl Fn(CachedDb, Backend)) {
    each(|| CachedDb::wrap(Db::default()), |db| check(db.clone(), db.inner().backend.clone()));
}

#[test]
fn a_write_sets_its_entries_so_that_no_read_loads() {
    on_each_engine(|db, backend| {
        for version in 1..4 {
            backend.prepare(Ok(0));
            db.save(record(version)).unwrap();
            assert_eq!(db.load("a"), Ok(record(version)));
            // The revision moved during the write, and nothing tells who moved it last.
            assert_eq!(db.entries().version("a".into()).peek(), None);
        }
        backend.prepare(Ok(7));
        assert_eq!(block_on(db.save_async(record(0))), Ok(7));
        assert_eq!((db.load("a"), db.inner().reads.count()), (Ok(record(7)), 0));
    });
}

#[test]
fn a_write_that_does_not_succeed_only_invalidates() {
    on_each_engine(|db, backend| {
        let leaves_nothing = |write: &dyn Fn()| {
            backend.prepare(Ok(0));
            db.save(record(1)).unwrap();
            assert_eq!(db.entries().load("a").peek(), Some(record(1)));
            write();
            assert_eq!(db.entries().load("a").peek(), None);
        };
        leaves_nothing(&|| {
            backend.prepare(Err(Down));
            db.save(record(2)).unwrap_err();
        });
        leaves_nothing(&|| {
            let write = Caller::start(&db, |db| panics(|| db.save(record(2))));
            backend.paused().panic();
            assert!(write.finish());
        });
        leaves_nothing(&|| {
            backend.prepare(Ok(0));
            db.save(record(13)).unwrap();
        });
        leaves_nothing(&|| {
            backend.prepare(Ok(0));
            db.save_default();
        });
    });
}

#[test]
fn a_cancelled_write_only_invalidates() {
    let db = CachedDb::default();
    db.entries().load("a").set(record(1)).unwrap();
    drop(Task::start(db.save_async(record(2))));
    assert_eq!(db.entries().load("a").peek(), None);
}

#[test]
fn of_two_writes_that_overlap_neither_is_left() {
    on_each_engine(|db, backend| {
        for first_to_end in [0, 1] {
            let start = |version| {
                (Caller::start(&db, move |db| db.save(record(version))), backend.paused())
            };
            let mut writes = vec![start(1), start(2)];
            for (write, commit) in [writes.remove(first_to_end), writes.remove(0)] {
                commit.reply(Ok(0));
                write.finish().unwrap();
                assert_eq!(db.entries().load("a").peek(), None);
            }
        }
    });
}

#[test]
fn an_invalidation_during_the_write_keeps_it_from_setting_and_a_read_does_not() {
    on_each_engine(|db, backend| {
        let left_after = |meanwhile: &dyn Fn()| {
            let (write, commit) = (Caller::start(&db, |db| db.save(record(1))), backend.paused());
            meanwhile();
            commit.reply(Ok(0));
            write.finish().unwrap();
            db.entries().load("a").peek()
        };
        assert_eq!(left_after(&|| db.entries().load("a").invalidate().unwrap()), None);
        assert_eq!(left_after(&|| db.cache().invalidate_tag("records").unwrap()), None);
        assert_eq!(left_after(&|| db.cache().invalidate_all().unwrap()), None);
        assert_eq!(left_after(&|| drop(db.load("a"))), Some(record(1)));
        assert_eq!(left_after(&|| db.entries().load("b").invalidate().unwrap()), Some(record(1)));
    });
}

#[test]
fn its_own_invalidations_do_not_count_as_another_write() {
    on_each_engine(|mut db, _| {
        db.load("b").unwrap();
        db.replace_all(&record(5));
        let peek = |name| db.entries().load(name).peek();
        assert_eq!((peek("a"), peek("b")), (Some(record(5)), None));
    });
}

#[test]
fn a_reload_stores_its_result_and_an_error_leaves_the_entry() {
    on_each_engine(|db, backend| {
        [Ok(1), Ok(2), Err(Down), Ok(0), Ok(3)].into_iter().for_each(|it| backend.prepare(it));
        assert_eq!([false, true, false].map(|force| db.polled(force)), [Ok(1), Ok(2), Ok(2)]);
        assert_eq!((db.polled(true), db.polled(false)), (Err("down".into()), Ok(2)));
        assert_eq!((db.polled(true), db.polled(false)), (Ok(0), Ok(3)), "`when` turned 0 down");
    });
}

#[test]
fn others_hit_during_a_reload_and_an_earlier_load_does_not_undo_it() {
    on_each_engine(|db, backend| {
        let (early, slow) = (Caller::start(&db, |db| db.polled(false)), backend.paused());
        backend.prepare(Ok(2));
        assert_eq!(db.polled(true), Ok(2));
        slow.reply(Ok(1));
        assert_eq!((early.finish(), db.polled(false)), (Ok(1), Ok(2)));

        let (forced, load) = (Caller::start(&db, |db| db.polled(true)), backend.paused());
        assert_eq!(db.polled(false), Ok(2));
        load.reply(Ok(3));
        assert_eq!((forced.finish(), db.polled(false)), (Ok(3), Ok(3)));
    });
}

#[test]
fn a_set_invalidates_the_store_once() {
    let removals = Runs::default();
    let counted = removals.clone();
    let store = Table::default().hooked(move |call, key| {
        (call == Call::Remove && key.contains("~entry")).then(|| counted.next());
        Ok(())
    });
    let db = CachedDb::wrap(Db::default()).name("db").engine(store).build().unwrap();
    db.entries().load("a").set(record(1)).unwrap();
    assert_eq!((db.load("a"), removals.count()), (Ok(record(1)), 1));
}
