use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use cache_api::Proxy;
use cache_derive_tests::eventually;
use cache_derive_tests::process::Process;
use rusqlite::Connection;

use crate::stall::{NO_PAUSE, PATIENCE, builder, engine, engine_errors, photo, place, stall};
use crate::stall_process;

#[track_caller]
fn assert_whole(path: &Path) {
    let verdict = Connection::open(path)
        .and_then(|file| file.query_row("PRAGMA integrity_check", [], |row| row.get(0)));
    assert_eq!(verdict, Ok(String::from("ok")));
}

/// Kills `peer` the moment that the file and its log together pass `size`.
fn kill_on_growth(peer: Process, path: &Path, size: u64) {
    let length = |path: &Path| fs::metadata(path).map_or(0, |file| file.len());
    let (log, began) = (path.with_extension("db-wal"), Instant::now());
    while length(path) + length(&log) <= size {
        assert!(began.elapsed() < PATIENCE);
        std::thread::yield_now();
    }
    drop(peer);
}

#[test]
fn a_process_killed_while_writing_loses_nothing_it_had_finished() {
    const SIZE: usize = 2_000_000;
    for written in [400_000, 800_000, 1_600_000, 3_000_000] {
        let (_folder, path) = place();
        let mut peer = stall_process::start(&path);
        peer.ask("seller tea");
        peer.send(&format!("photos 0 2 {SIZE}"));
        kill_on_growth(peer, &path, written);

        let stall = stall("us", &path);
        assert_eq!(stall.seller("tea"), "tea from peer");
        assert!(stall.entries().photo(0, SIZE).peek().is_none_or(|it| it == photo(0, SIZE)));
        assert_eq!(stall.seller("jam"), "jam from us");
        assert_eq!(engine_errors(&stall), 0);
        assert_whole(&path);
    }
}

#[test]
fn a_process_killed_while_creating_the_file_leaves_a_usable_one() {
    for _ in 0..10 {
        let (_folder, path) = place();
        let mut peer = stall_process::start(&path);
        peer.send("seller jam");
        kill_on_growth(peer, &path, 0);
        assert_eq!(stall("first", &path).seller("tea"), "tea from first");
        assert_eq!(stall("second", &path).seller("tea"), "tea from first");
    }
}

#[test]
fn the_lease_of_a_killed_process_expires() {
    let (_folder, path) = place();
    let mut peer = stall_process::start(&path);
    assert_eq!(peer.ask("paused_seller_on_a_short_lease tea"), "paused");
    drop(peer);
    let began = Instant::now();
    assert_eq!(stall("first", &path).slow_seller("tea", NO_PAUSE), "tea from first");
    assert!(began.elapsed() < PATIENCE, "the caller gave up on a lease that never ended");
    assert_eq!(stall("second", &path).slow_seller("tea", NO_PAUSE), "tea from first");
}

#[cfg(unix)]
#[test]
fn a_full_disk_costs_only_the_caching_of_what_does_not_fit() {
    let (_folder, path) = place();
    let mut peer = stall_process::start_with_file_limit(&path, 512);
    assert_eq!(peer.ask("seller tea"), "tea from peer");
    assert_eq!(peer.ask("engine_errors"), "0");
    // The peer checks each result itself.
    peer.send("photos 0 40 100000");
    (0..40).for_each(|id| assert_eq!(peer.reply(), id.to_string()));
    assert_ne!(peer.ask("engine_errors"), "0");
    eventually("caching resumes", || {
        let loads = peer.ask("loads");
        peer.ask("seller tea") == "tea from peer" && peer.ask("loads") == loads
    });
    drop(peer);
    assert_whole(&path);
    assert_eq!(stall("us", &path).seller("tea"), "tea from peer");
}

#[test]
fn on_a_read_only_file_calls_succeed_and_an_invalidation_waits_for_its_chance() {
    let (_folder, path) = place();
    assert_eq!(stall("old", &path).seller("tea"), "tea from old");
    let writable = fs::metadata(&path).unwrap().permissions();
    let mut read_only = writable.clone();
    read_only.set_readonly(true);
    fs::set_permissions(&path, read_only).unwrap();

    let stall = stall("new", &path);
    assert_eq!(stall.seller("jam"), "jam from new");
    assert!(engine_errors(&stall) > 0);
    let error = stall.cache().invalidate_all().unwrap_err().to_string();
    assert!(error.contains("read-only"), "{error}");

    fs::set_permissions(&path, writable).unwrap();
    eventually("caching resumes", || {
        assert_eq!(stall.seller("tea"), "tea from new");
        stall.entries().seller("tea").peek().is_some()
    });
}

#[test]
fn while_another_program_holds_the_lock_calls_succeed() {
    let (_folder, path) = place();
    stall("old", &path).seller("tea");
    let hasty = engine(&path).timeout(Duration::from_millis(1));
    let stall = builder("new", hasty).build().unwrap();
    let other = Connection::open(&path).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();

    assert_eq!(stall.seller("tea"), "tea from old");
    assert_eq!(stall.seller("jam"), "jam from new");
    assert!(stall.entries().seller("tea").invalidate().is_err());
    assert_eq!(stall.seller("tea"), "tea from new");
    drop(other);
    eventually("caching resumes", || {
        assert_eq!(stall.seller("tea"), "tea from new");
        stall.entries().seller("tea").peek().is_some()
    });
}

#[test]
fn damaged_rows_are_misses_and_are_replaced() {
    for damage in ["substr(value, 1, length(value) - 1)", "zeroblob(length(value))", "'text'", "7"]
    {
        for rows in ["key LIKE '%Stall.seller%'", "true"] {
            let (_folder, path) = place();
            stall("old", &path).seller("tea");
            let update = format!("UPDATE entries SET value = {damage} WHERE {rows}");
            assert!(Connection::open(&path).unwrap().execute(&update, []).unwrap() > 0);
            let stall = stall("new", &path);
            for _ in 0..3 {
                assert_eq!(stall.seller("tea"), "tea from new", "{update}");
            }
            assert!(stall.entries().seller("tea").peek().is_some(), "{update}");
        }
    }
}

#[cfg(unix)]
#[test]
fn deleting_the_file_empties_the_cache_for_running_processes() {
    let (_folder, path) = place();
    let (stall, mut peer) = (stall("us", &path), stall_process::start(&path));
    assert_eq!(peer.ask("seller tea"), "tea from peer");
    fs::remove_file(&path).unwrap();
    assert_eq!(stall.seller("tea"), "tea from us");
    assert_eq!(peer.ask("seller tea"), "tea from us");
    assert_whole(&path);
}

#[cfg(unix)]
#[test]
fn damage_to_any_page_costs_only_entries_and_the_error_says_how_to_recover() {
    const PAGE: usize = 4096;
    let (_folder, original) = place();
    let items: Vec<_> = (0..20).map(|item| format!("{item:0100}")).collect();
    let filler = stall("us", &original);
    items.iter().for_each(|item| drop(filler.seller(item)));
    drop(filler);
    let whole = fs::read(original).unwrap();

    let mut reported = 0;
    // The first 100 bytes say whose file it is.
    for start in (0..whole.len()).step_by(PAGE).map(|start| start.max(100)) {
        let (mut overwritten, end) = (whole.clone(), (start + 1).next_multiple_of(PAGE));
        overwritten[start..end].fill(0xaa);
        for bytes in [&overwritten, &whole[..start + 50]] {
            let (_folder, path) = place();
            fs::write(&path, bytes).unwrap();
            let stall = stall("us", &path);
            items.iter().for_each(|item| assert_eq!(stall.seller(item), format!("{item} from us")));
            if let Err(error) = stall.entries().seller("tea").set("tea from us".into()) {
                assert!(error.to_string().contains("delete the file"), "at {start}: {error}");
                reported += 1;
            }
            fs::remove_file(&path).unwrap();
            eventually("caching resumes", || {
                stall.seller("tea");
                stall.entries().seller("tea").peek().is_some()
            });
        }
    }
    assert!(reported > 5);
}

#[test]
fn a_file_whose_header_is_gone_is_refused_with_the_way_out() {
    let (_folder, path) = place();
    stall("us", &path).seller("tea");
    let mut bytes = fs::read(&path).unwrap();
    bytes[..100].fill(0);
    fs::write(&path, bytes).unwrap();
    let error = cache_api::SqliteEngine::open(&path).unwrap_err().to_string();
    assert!(error.contains("damaged, delete the file"), "{error}");
}
