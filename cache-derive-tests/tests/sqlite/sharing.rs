//! Proxies on one SQLite file, in two real processes.

use cache_api::SqliteEngine;
use cache_api::conformance::{Retention, check_byte_engine};
use cache_derive_tests::shop::crossing::{self, Follows};
use cache_derive_tests::shop::{Client, Kind, Local, Peer};
use tempfile::TempDir;

fn new_file() -> (TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite://{}?timeout_ms=30000", folder.path().join("a b%20.db").display());
    (folder, url)
}

#[test]
fn it_conforms() {
    let folder = tempfile::tempdir().unwrap();
    let engine = SqliteEngine::open(folder.path().join("cache.db")).unwrap();
    check_byte_engine(engine.timeout(std::time::Duration::from_secs(30)), Retention::Keeps);
}

#[test]
fn entries_are_shared_and_outlive_their_processes() {
    let (folder, url) = new_file();
    crossing::entries_are_shared(&Local::open(&url), &Peer::start(&url));
    assert!(Peer::start(&url).hits("tea"));
    assert!(folder.path().join("a b%20.db").exists(), "the path is taken as written");
}

#[test]
fn every_invalidation_crosses_also_between_versions() {
    for version in ["1", "2"] {
        let (_folder, url) = new_file();
        let (local, peer) = (Local::open(&url), Peer::of_version(&url, version));
        crossing::every_invalidation_crosses(&local, &peer, Follows::AtOnce);
    }
}

#[test]
fn a_paused_load_neither_undoes_an_invalidation_nor_holds_anyone_up() {
    let (_folder, url) = new_file();
    let (local, peer) = (Local::open(&url), Peer::start(&url));
    crossing::a_paused_load_cannot_undo_an_invalidation(&local, &peer);
    crossing::nobody_waits_for_an_invalidated_load(&local, &peer);
}

#[test]
fn the_url_sets_the_size_limit() {
    let (folder, url) = new_file();
    let local = Local::open(&format!("{url}&max_size=65536"));
    (0..1000).for_each(|item| assert!(!local.hits(&item.to_string())));
    assert!(local.hits("999") && !local.hits("0"));
    drop(local);
    assert!(folder.path().join("a b%20.db").metadata().unwrap().len() < 100_000);
}

#[test]
fn a_repeated_hit_sees_an_invalidation_by_another_process_at_once() {
    let (_folder, url) = new_file();
    let (local, peer) = (Local::open(&url), Peer::start(&url));
    let later = || pollster::block_on(local.shop.price_later("tea")).unwrap();
    // Enough changes for the log to start over several times.
    for (price, kind) in (1..200).zip(Kind::EVERY.into_iter().cycle()) {
        (0..3).for_each(|_| assert_eq!(local.price("tea"), price - 1));
        local.set_price(price);
        peer.change(price, kind).unwrap();
        assert_eq!(local.price("tea"), price, "{kind:?}");
    }
    (0..3).for_each(|_| assert_eq!(later(), 199));
    local.set_price(0);
    peer.change(0, Kind::All).unwrap();
    assert_eq!(later(), 0);
}

#[test]
fn a_repeated_hit_ends_with_its_ttl_its_version_and_its_file() {
    let ((folder, url), clock) = (new_file(), cache_api::ManualClock::new());
    let local = Local::with(|builder| builder.engine_url(&url).clock(clock.clone()));
    let assert_settles_on = |price| {
        local.set_price(price);
        (0..3).for_each(|_| assert_eq!(local.price("tea"), price));
    };
    assert_settles_on(1);
    assert_eq!(cache_derive_tests::shop::next_version(&url).price("tea"), 0);
    assert_settles_on(2);
    clock.advance(std::time::Duration::from_secs(3600));
    assert_settles_on(3);
    if cfg!(unix) {
        std::fs::remove_file(folder.path().join("a b%20.db")).unwrap();
        assert_settles_on(4);
    }
}
