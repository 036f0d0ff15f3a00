//! Proxies on one SQLite file, in two real processes.

use cache_api::SqliteEngine;
use cache_api::conformance::{Retention, check_byte_engine};
use tempfile::TempDir;

use crate::crossing::{self, Follows};
use crate::peer::Peer;
use crate::shop::{Client, Local};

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
