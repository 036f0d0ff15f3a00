//! Two real processes on one server.

use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::Duration;

use cache_api::{ManualClock, Proxy};
use cache_derive_tests::shop::crossing::{self, Follows};
use cache_derive_tests::shop::{Client, Local, Peer};
use cache_derive_tests::{RedisServer, eventually};

use crate::{calls, keys, patient};

fn two_processes() -> (RedisServer, Local, Peer) {
    let server = RedisServer::start();
    let url = patient(&server);
    (server, Local::open(&url), Peer::start(&url))
}

/// Returns when somebody has tried a few more times to take a lease.
fn await_polling(server: &RedisServer) {
    let before = calls(server, "set");
    eventually("a process polls the lease", || calls(server, "set") > before + 2);
}

#[test]
fn entries_are_shared() {
    let (_server, local, peer) = two_processes();
    crossing::entries_are_shared(&local, &peer);
}

#[test]
fn every_invalidation_crosses() {
    let (_server, local, peer) = two_processes();
    crossing::every_invalidation_crosses(&local, &peer, Follows::AtOnce);
}

#[test]
fn versions_share_invalidations_but_not_entries() {
    let server = RedisServer::start();
    let (old, new) = (Local::open(&patient(&server)), Peer::of_version(&patient(&server), "2"));
    new.set_price(2);
    assert_eq!([old.price("tea"), new.price("tea"), old.price("tea")], [0, 2, 0]);
    assert_eq!(old.engine_errors(), 0);
    crossing::every_invalidation_crosses(&old, &new, Follows::AtOnce);
}

#[test]
fn a_paused_load_cannot_undo_an_invalidation() {
    let (_server, local, peer) = two_processes();
    crossing::a_paused_load_cannot_undo_an_invalidation(&local, &peer);
}

#[test]
fn nobody_waits_for_an_invalidated_load() {
    let (_server, local, peer) = two_processes();
    crossing::nobody_waits_for_an_invalidated_load(&local, &peer);
}

#[test]
fn one_process_waits_for_the_others_load_or_takes_over_if_it_fails() {
    let (server, local, peer) = two_processes();
    local.set_price(1);
    peer.set_price(2);
    for (item, fails, expected) in [("tea", false, (1, 0)), ("jam", true, (2, 1))] {
        local.source.failing.store(fails, SeqCst);
        thread::scope(|scope| {
            let pause = local.source.pause_next_load();
            scope.spawn(|| local.shop.price(item));
            pause.wait_until_reached();
            let waiter = scope.spawn(|| peer.price(item));
            await_polling(&server);
            drop(pause);
            assert_eq!((waiter.join().unwrap(), peer.loads()), expected);
        });
    }
}

#[test]
fn the_lease_of_a_process_that_died_expires() {
    let (server, local, peer) = two_processes();
    peer.hang_in_a_load(Duration::from_secs(2));
    drop(peer);
    local.set_price(1);
    assert_eq!(local.price("tea"), 1);
    assert!(local.hits("tea"));
    assert_eq!(keys(&server, "cache:~lease:*"), [""; 0]);
}

#[test]
fn a_process_that_hangs_is_awaited_for_max_wait_only() {
    let (server, _, peer) = two_processes();
    peer.hang_in_a_load(Duration::from_secs(3600));
    let max_wait = Duration::from_millis(100);
    let local = Local::with(|builder| builder.engine_url(&patient(&server)).max_wait(max_wait));
    local.set_price(1);
    assert_eq!(local.price("tea"), 1);
    assert!(local.hits("tea"), "the first load to finish serves everyone");
}

#[test]
fn an_expired_entry_stays_readable_under_a_lease() {
    let (server, clock) = (RedisServer::start(), ManualClock::new());
    let local = Local::with(|builder| builder.engine_url(&patient(&server)).clock(clock.clone()));
    local.set_price(7);
    local.shop.last_price().unwrap();
    clock.advance(Duration::from_secs(90 * 60));
    thread::scope(|scope| {
        let pause = local.source.pause_next_load();
        scope.spawn(|| local.shop.last_price());
        pause.wait_until_reached();
        assert_eq!(keys(&server, "cache:~lease:*").len(), 1);
        // By the real clock it has not expired, so it shows whether the entry is still valid.
        assert_eq!(Local::open(&patient(&server)).shop.entries().last_price().peek(), Some(7));
    });
}

#[test]
fn nobody_waits_through_more_than_two_other_holders() {
    let (server, local, peer) = two_processes();
    peer.hang_in_a_load(Duration::from_secs(3600));
    let lease = &keys(&server, "cache:~lease:*")[0];
    local.set_price(1);
    thread::scope(|scope| {
        let waiter = scope.spawn(|| local.price("tea"));
        // What the waiter sees when a holder fails and a third process is quicker to take over.
        for holder in ["CPT\x01second holder...", "CPT\x01third holder...."] {
            await_polling(&server);
            assert!(!waiter.is_finished());
            server.run::<()>(&["SET", lease, holder, "EX", "3600"]);
        }
        eventually("the waiter runs the method", || waiter.is_finished());
        assert_eq!(waiter.join().unwrap(), 1);
    });
}
