//! A process that forks with a SQLite file open.

use cache_derive_tests::eventually;
use cache_derive_tests::process::alone;
use cache_derive_tests::shop::forking::{self, fork};
use cache_derive_tests::shop::{Client, Kind, Local};

fn with_file(test: impl FnOnce(&std::path::Path, &str)) {
    alone(|| {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("cache.db");
        test(&path, &format!("sqlite://{}?timeout_ms=60000", path.display()));
    });
}

#[test]
fn a_daemon_caches_and_sees_every_invalidation() {
    with_file(|_, url| forking::a_daemon_caches_and_sees_every_invalidation(url));
}

#[test]
fn parent_and_child_see_each_others_invalidations() {
    with_file(|_, url| {
        let settle = |local: &Local| (0..4).for_each(|_| _ = local.price("tea"));
        forking::parent_and_child_see_each_others_invalidations(Local::open(url), settle);
    });
}

#[test]
fn a_child_of_a_process_that_was_inside_sqlite_runs_uncached_and_says_why() {
    with_file(|path, url| {
        let local = Local::open(url);
        local.price("tea");
        let other = rusqlite::Connection::open(path).unwrap();
        other.execute_batch("BEGIN IMMEDIATE").unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| local.price("jam"));
            // The thread waits for the lock inside SQLite. Seen from here, it then sleeps.
            eventually("the thread waits", is_a_thread_sleeping);
            let is_sound = fork(
                (),
                |(), _| (),
                |(), _| {
                    for local in [&local, &Local::open(url)] {
                        local.set_price(1);
                        assert_eq!(local.price("tea"), 1);
                        assert!(
                            local.change(2, Kind::All).unwrap_err().contains("was forked while")
                        );
                    }
                },
            );
            drop(other);
            assert!(is_sound);
        });
    });
}

/// Whether a thread of this process is in a timed sleep.
fn is_a_thread_sleeping() -> bool {
    let waits_in = |task: std::fs::DirEntry| std::fs::read_to_string(task.path().join("wchan"));
    let tasks = std::fs::read_dir("/proc/self/task").unwrap().flatten();
    tasks.flat_map(waits_in).any(|place| place.contains("nanosleep"))
}
