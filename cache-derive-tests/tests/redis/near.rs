//! The memory level in front of Redis.

use std::time::Duration;

use cache_api::{ManualClock, Proxy};
use cache_derive_tests::shop::crossing::{self, Follows};
use cache_derive_tests::shop::{Client, Kind, Local, Peer};
use cache_derive_tests::{RedisServer, eventually};

use crate::{calls, patient};

/// Old enough never to hide a lost notice within a test.
pub const NEAR: &str = "near=100&near_max_age_ms=36000000";

fn near_url(server: &RedisServer) -> String {
    format!("{}&{NEAR}", patient(server))
}

fn is_in_memory(servers: &[RedisServer], client: &dyn Client, item: &str) -> bool {
    let reads = || servers.iter().map(|server| calls(server, "mget")).sum::<u64>();
    let before = reads();
    client.hits(item) && reads() == before
}

pub fn warm(servers: &[RedisServer], client: &dyn Client) {
    eventually("tea is served from memory", || is_in_memory(servers, client, "tea"));
}

fn one_server() -> [RedisServer; 1] {
    [RedisServer::start()]
}

#[test]
fn every_invalidation_arrives_from_a_process_with_no_near_level_of_either_version() {
    for version in ["1", "2"] {
        let servers @ [server] = &one_server();
        let (reader, writer) =
            (Local::open(&near_url(server)), Peer::of_version(&patient(server), version));
        warm(servers, &reader);
        crossing::every_invalidation_crosses(&reader, &writer, Follows::ByNotice);
        warm(servers, &reader);
    }
}

#[test]
fn every_invalidation_arrives_at_once_inside_the_process() {
    let servers @ [server] = &one_server();
    let (reader, writer) = (Local::open(&near_url(server)), Local::open(&patient(server)));
    warm(servers, &reader);
    crossing::every_invalidation_crosses(&reader, &writer, Follows::AtOnce);
}

#[test]
fn a_paused_load_leaves_nothing_old_in_memory() {
    let servers @ [server] = &one_server();
    let (slow, other) = (Local::open(&near_url(server)), Peer::start(&patient(server)));
    warm(servers, &slow);
    for (round, kind) in (1..).zip(Kind::EVERY) {
        slow.change(round * 10, Kind::Entry).unwrap();
        std::thread::scope(|scope| {
            let pause = slow.source.pause_next_load();
            scope.spawn(|| slow.price("tea"));
            pause.wait_until_reached();
            slow.set_price(round);
            other.change(round, kind).unwrap();
        });
        eventually(&format!("{kind:?} arrives"), || slow.price("tea") == round);
    }
}

#[test]
fn notices_for_other_keys_and_its_own_echo_leave_an_entry_in_memory() {
    let servers @ [server] = &one_server();
    let (local, peer) = (Local::open(&near_url(server)), Peer::start(&patient(server)));
    warm(servers, &local);
    local.shop.cache().invalidate_all().unwrap();
    local.price("jam");
    warm(servers, &local);
    // Messages arrive in order, so after this one the echo has come too.
    local.set_price(1);
    peer.change(1, Kind::Entry).unwrap();
    eventually("the notice arrives", || local.price("tea") == 1);
    assert!(is_in_memory(servers, &local, "jam"));
}

#[test]
fn it_is_emptied_when_the_link_drops_and_stays_empty_until_it_is_back() {
    let servers @ [server] = &one_server();
    let local = Local::open(&near_url(server));
    warm(servers, &local);
    server.run::<()>(&["ACL", "SETUSER", "default", "-subscribe"]);
    server.run::<()>(&["CLIENT", "KILL", "TYPE", "pubsub"]);
    eventually("the level is emptied", || !is_in_memory(servers, &local, "tea"));
    let attempts = || server.run::<String>(&["INFO", "errorstats"]);
    let before = attempts();
    eventually("it tries to subscribe again", || attempts() != before);
    for price in 1..4 {
        server.run::<()>(&["FLUSHALL"]);
        local.set_price(price);
        assert_eq!(local.price("tea"), price);
    }
    server.run::<()>(&["ACL", "SETUSER", "default", "+subscribe"]);
    warm(servers, &local);
}

#[test]
fn it_is_emptied_when_the_server_goes_silent() {
    let servers @ [server] = &one_server();
    let local = Local::open(&format!("{}?timeout_ms=300&{NEAR}", server.url()));
    warm(servers, &local);
    server.freeze();
    local.set_price(1);
    eventually("the level is emptied", || local.price("tea") == 1);
    server.thaw();
    warm(servers, &local);
}

#[test]
fn a_message_that_it_cannot_read_empties_it() {
    let servers @ [server] = &one_server();
    let local = Local::open(&near_url(server));
    warm(servers, &local);
    assert_eq!(server.run::<u8>(&["PUBLISH", "cache:~notices:0", "CPN\x02 from the future"]), 1);
    eventually("the level is emptied", || !is_in_memory(servers, &local, "tea"));
}

#[test]
fn it_outlives_neither_the_stored_ttl_nor_its_own_age_limit() {
    let (servers, clock) = (one_server(), ManualClock::new());
    let client = |url: &str| Local::with(|builder| builder.engine_url(url).clock(clock.clone()));
    client(&patient(&servers[0])).price("tea");
    clock.advance(Duration::from_secs(3599));
    let local = client(&format!("{}&near=100", patient(&servers[0])));
    local.set_price(1);
    warm(&servers, &local);
    assert_eq!(local.price("tea"), 0);
    clock.advance(Duration::from_secs(1));
    assert_eq!(local.price("tea"), 1);

    warm(&servers, &local);
    servers[0].run::<()>(&["FLUSHALL"]);
    local.set_price(2);
    clock.advance(Duration::from_secs(60));
    assert_eq!(local.price("tea"), 2);
}

#[test]
fn proxies_share_one_subscription_which_ends_with_the_last() {
    let servers @ [server] = &one_server();
    let subscribers = || server.run::<(String, u8)>(&["PUBSUB", "NUMSUB", "cache:~notices:0"]).1;
    let clients = ["a", "b"]
        .map(|name| Local::with(|builder| builder.engine_url(&near_url(server)).name(name)));
    clients.iter().for_each(|client| warm(servers, client));
    assert_eq!(subscribers(), 1);
    drop(clients);
    eventually("the subscription ends", || subscribers() == 0);
}

#[test]
fn a_change_that_redis_refuses_still_empties_it() {
    let servers @ [server] = &one_server();
    let local = Local::open(&near_url(server));
    for (price, kind) in (1..).zip(Kind::EVERY) {
        warm(servers, &local);
        server.run::<()>(&["ACL", "SETUSER", "default", "-del"]);
        local.change(price, kind).unwrap_err();
        assert_eq!(local.price("tea"), price, "{kind:?}");
        server.run::<()>(&["ACL", "SETUSER", "default", "+del"]);
    }
}
