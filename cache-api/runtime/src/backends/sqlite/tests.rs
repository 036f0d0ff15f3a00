//! The engine by itself. `cache-derive-tests` covers proxies and second processes.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Barrier, mpsc};
use std::task::{Context, Wake, Waker};
use std::time::Duration;

use rusqlite::Connection;
use tempfile::TempDir;

use super::SqliteEngine;
use crate::engine::{CacheEngine, Operation};
use crate::key::Key;

const HOUR: Duration = Duration::from_secs(3600);

fn key(name: impl ToString) -> Key {
    Key::from_text(name.to_string())
}

fn place() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cache ?#%é.db");
    (folder, path)
}

fn open(path: &Path) -> SqliteEngine {
    SqliteEngine::open(path).unwrap().timeout(HOUR)
}

fn has(engine: &SqliteEngine, name: impl ToString) -> bool {
    engine.get(&key(name)).unwrap().is_some()
}

fn sql(path: &Path, statements: &str) -> Connection {
    let connection = Connection::open(path).unwrap();
    connection.execute_batch(statements).unwrap();
    connection
}

fn size(path: &Path) -> u64 {
    fs::metadata(path).unwrap().len()
}

fn contents(folder: &TempDir) -> BTreeMap<PathBuf, Vec<u8>> {
    let files = fs::read_dir(folder).unwrap().map(|file| file.unwrap().path());
    files.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

#[track_caller]
fn assert_refused_untouched(folder: &TempDir, path: &Path, reason: &str) {
    let before = contents(folder);
    let error = SqliteEngine::open(path).unwrap_err().to_string();
    assert!(error.contains(reason) && error.contains(path.to_str().unwrap()), "{error}");
    assert!(contents(folder) == before);
}

#[test]
fn entries_outlive_the_engine_and_no_side_file_does() {
    let (folder, path) = place();
    open(&path).set(key("a"), vec![1], HOUR).unwrap();
    open(&path).set(key("empty"), vec![], HOUR).unwrap();
    assert_eq!(contents(&folder).len(), 1);
    assert_eq!(open(&path).get(&key("a")).unwrap(), Some(vec![1]));
    assert_eq!(open(&path).get(&key("empty")).unwrap(), Some(vec![]));
}

#[test]
fn identity_follows_the_file_and_not_its_spelling() {
    let (folder, path) = place();
    let respelled = folder.path().join(".").join(path.file_name().unwrap());
    assert!(open(&path).identity() == open(&respelled).identity());
    assert!(open(&path).identity() != open(&folder.path().join("other")).identity());
}

#[cfg(unix)]
#[test]
fn what_is_created_is_for_its_owner_only() {
    use std::os::unix::fs::MetadataExt;
    let (folder, _) = place();
    let engine = open(&folder.path().join("a/b/c.db"));
    engine.set(key("a"), vec![1], HOUR).unwrap();
    for name in ["a", "a/b", "a/b/c.db", "a/b/c.db-wal", "a/b/c.db-shm"] {
        assert_eq!(fs::metadata(folder.path().join(name)).unwrap().mode() & 0o077, 0, "{name}");
    }
}

#[test]
fn a_path_that_names_no_file_is_refused() {
    let (folder, _) = place();
    for path in [folder.path(), Path::new(""), Path::new(":memory:")] {
        let error = SqliteEngine::open(path).unwrap_err().to_string();
        assert!(error.contains("not the path of a file"), "{error}");
    }
}

#[test]
fn a_foreign_file_is_left_untouched() {
    for text in ["x", "SQLite format 3\0", &"a letter ".repeat(999)] {
        let (folder, path) = place();
        fs::write(&path, text).unwrap();
        assert_refused_untouched(&folder, &path, "not a cache");
    }
    for setup in ["", "PRAGMA journal_mode = WAL;", "PRAGMA user_version = 1;"] {
        let (folder, path) = place();
        drop(sql(&path, &format!("{setup} CREATE TABLE entries (key)")));
        assert_refused_untouched(&folder, &path, "not a cache");
    }
}

#[test]
fn the_log_of_a_crashed_foreign_database_is_not_replayed() {
    let ((live, path), (crashed, copy)) = (place(), place());
    let _owner = sql(&path, "PRAGMA journal_mode = WAL; CREATE TABLE accounts (id)");
    for (file, bytes) in contents(&live) {
        fs::write(crashed.path().join(file.file_name().unwrap()), bytes).unwrap();
    }
    assert_refused_untouched(&crashed, &copy, "not a cache");
}

#[test]
fn a_newer_format_is_left_untouched_also_when_it_arrives_later() {
    let (folder, path) = place();
    let engine = open(&path);
    drop(sql(&path, "PRAGMA user_version = 2"));
    let error = engine.set(key("a"), vec![1], HOUR).unwrap_err().to_string();
    assert!(error.contains("format 2"), "{error}");
    drop(engine);
    assert_refused_untouched(&folder, &path, "format 2");
}

#[test]
fn a_damaged_file_says_what_to_do_and_deleting_it_mends_the_engine() {
    let (_folder, path) = place();
    open(&path).set(key("a"), vec![1], HOUR).unwrap();
    let mut bytes = fs::read(&path).unwrap();
    bytes[4096..].fill(0xaa);
    fs::write(&path, bytes).unwrap();
    let engine = open(&path);
    let error = engine.get(&key("a")).unwrap_err().to_string();
    assert!(error.contains("delete the file"), "{error}");
    fs::remove_file(&path).unwrap();
    engine.set(key("a"), vec![2], HOUR).unwrap();
}

#[cfg(unix)]
#[test]
fn an_engine_follows_its_path_when_the_file_is_deleted() {
    let (_folder, path) = place();
    let early = open(&path);
    early.set(key("old"), vec![1], HOUR).unwrap();
    fs::remove_file(&path).unwrap();
    let late = open(&path);
    late.set(key("new"), vec![2], HOUR).unwrap();
    for engine in [&early, &late, &open(&path)] {
        assert!(!has(engine, "old") && has(engine, "new"));
    }
}

#[test]
fn a_read_only_file_is_not_used_until_it_is_writable() {
    let (folder, path) = place();
    open(&path).set(key("a"), vec![1], HOUR).unwrap();
    let writable = fs::metadata(&path).unwrap().permissions();
    let mut read_only = writable.clone();
    read_only.set_readonly(true);
    fs::set_permissions(&path, read_only).unwrap();

    let before = contents(&folder);
    let engine = open(&path);
    assert!(engine.remove(&key("a")).unwrap_err().to_string().contains("read-only"));
    assert!(contents(&folder) == before);
    fs::set_permissions(&path, writable).unwrap();
    assert!(has(&engine, "a"));
}

#[test]
fn threads_that_create_the_file_at_once_agree_on_one_lease_holder() {
    for _ in 0..10 {
        let (_folder, path) = place();
        let start = Barrier::new(4);
        let contend = |id| {
            start.wait();
            let claim = Operation::SetIfAbsent { key: key("lease"), value: vec![id], ttl: HOUR };
            open(&path).batch(vec![claim, Operation::Get(key("lease"))]).unwrap().remove(0)
        };
        let holders = std::thread::scope(|scope| {
            [0, 1, 2, 3].map(|id| scope.spawn(move || contend(id))).map(|it| it.join().unwrap())
        });
        assert!(holders[0].is_some() && holders.iter().all(|holder| *holder == holders[0]));
    }
}

#[test]
fn the_size_limit_evicts_the_expired_and_then_the_least_recently_used() {
    const LIMIT: u64 = 256 << 10;
    let (folder, path) = place();
    let engine = open(&path).max_size(LIMIT);
    for name in ["read", "prolonged", "idle"] {
        engine.set(key(name), vec![0; 1000], HOUR).unwrap();
    }
    for n in 0..1000 {
        engine.set(key(n), vec![0; 1 + n * 37 % 5000], HOUR).unwrap();
        engine.batch(vec![Operation::Prolong { key: key("prolonged"), ttl: HOUR }]).unwrap();
        assert!(has(&engine, "read"));
        assert!(size(&path) <= LIMIT + (16 << 10), "{}", size(&path));
    }
    assert!(has(&engine, "prolonged") && !has(&engine, "idle") && !has(&engine, 0));
    assert!((960..1000).all(|n| has(&engine, n)));

    drop(sql(&path, "UPDATE entries SET expires = 0 WHERE key NOT IN ('960', 'read')"));
    engine.set(key("large"), vec![0; 100 << 10], HOUR).unwrap();
    assert!(has(&engine, 960) && has(&engine, "large"));

    let error = engine.set(key("huge"), vec![0; 200 << 10], HOUR).unwrap_err().to_string();
    assert!(error.contains("raise `max_size`"), "{error}");
    assert!(has(&engine, "large"));
    assert!(contents(&folder).values().map(Vec::len).sum::<usize>() < 4 * LIMIT as usize);
}

#[test]
fn the_file_shrinks_under_a_lower_limit_and_on_purge() {
    let (_folder, path) = place();
    let fill = |n| Operation::Set { key: key(n), value: vec![0; 4000], ttl: HOUR };
    open(&path).batch((0..3000).map(fill).collect()).unwrap();
    assert!(size(&path) > 10 << 20);
    open(&path).max_size(8 << 20).set(key("last"), vec![1], HOUR).unwrap();
    assert!(size(&path) <= 8 << 20);

    drop(sql(&path, "UPDATE entries SET expires = 0 WHERE key != 'last'"));
    let engine = open(&path);
    engine.purge().unwrap();
    assert!(size(&path) < 64 << 10 && has(&engine, "last"));
}

#[test]
fn a_locked_file_still_serves_reads_and_fails_writes_after_the_timeout() {
    let (_folder, path) = place();
    let engine = open(&path);
    engine.set(key("a"), vec![1], HOUR).unwrap();
    let other = sql(&path, "BEGIN IMMEDIATE");
    assert!(has(&engine, "a"));
    let hasty = engine.clone().timeout(Duration::from_millis(10));
    assert!(hasty.remove(&key("a")).unwrap_err().to_string().contains("`timeout`"));
    // This one would wait for an hour, had the lock not already outlasted a timeout.
    assert!(engine.remove(&key("a")).is_err());
    drop(other);
    hasty.remove(&key("a")).unwrap();
}

#[test]
fn an_async_write_waits_for_a_lock_without_blocking_its_caller() {
    struct Signal(mpsc::Sender<()>);
    impl Wake for Signal {
        fn wake(self: Arc<Self>) {
            let _ = self.0.send(());
        }
    }
    let (_folder, path) = place();
    let engine = open(&path).timeout(Duration::from_secs(60));
    let (signal, woken) = mpsc::channel();
    let waker = Waker::from(Arc::new(Signal(signal)));
    let mut context = Context::from_waker(&waker);

    let other = sql(&path, "BEGIN IMMEDIATE");
    let mut write = engine.set_async(key("a"), vec![1], HOUR);
    assert!(write.as_mut().poll(&mut context).is_pending());
    drop(other);
    woken.recv().unwrap();
    assert!(write.as_mut().poll(&mut context).is_ready());
    assert!(has(&engine, "a"));
}

#[cfg(target_os = "linux")]
#[test]
fn the_stamp_stays_until_anyone_writes_or_the_file_goes() {
    let (_folder, path) = place();
    let engine = open(&path);
    let mut seen = Vec::new();
    let mut assert_new_stamp = |engine: &SqliteEngine| {
        has(engine, "a");
        let stamp = engine.__stamp().unwrap();
        has(engine, "a");
        assert!(open(&path).__stamp().unwrap() == stamp && !seen.contains(&stamp));
        seen.push(stamp);
    };
    assert_new_stamp(&engine);
    engine.set(key("a"), vec![1], HOUR).unwrap();
    assert_new_stamp(&engine);
    for value in 2..5 {
        drop(sql(
            &path,
            &format!("UPDATE entries SET value = {value}; PRAGMA wal_checkpoint(TRUNCATE)"),
        ));
        assert_new_stamp(&engine);
    }
    fs::remove_file(&path).unwrap();
    assert!(engine.__stamp().is_none());
    assert_new_stamp(&engine);
    drop(engine);
    assert_new_stamp(&open(&path));
}

#[cfg(target_os = "linux")]
#[test]
fn dropping_one_engine_leaves_the_locks_of_another_and_the_last_leaves_no_handle() {
    use std::os::unix::fs::MetadataExt;
    let (folder, path) = place();
    let [kept, dropped] = [(); 2].map(|()| open(&path));
    kept.set(key("a"), vec![1], HOUR).unwrap();
    assert!(has(&kept, "a") && has(&dropped, "a"));
    drop(dropped);
    let index = fs::metadata(super::file::side_file(&path, "-shm")).unwrap().ino();
    // The list is read in pieces, while other tests' locks come and go.
    let is_locked = |_| fs::read_to_string("/proc/locks").unwrap().contains(&format!(":{index} "));
    assert!((0..10).any(is_locked));

    drop(kept);
    let handles = fs::read_dir("/proc/self/fd").unwrap().flatten();
    assert!(!handles.flat_map(|it| fs::read_link(it.path())).any(|it| it.starts_with(&folder)));
}

#[test]
fn the_engine_may_cross_threads_and_unwinding() {
    fn check<T: Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe>(_: T) {}
    check(open(&place().1));
}
