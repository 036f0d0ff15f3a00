//! What is sent, how often, and what becomes of a request that is disturbed.

use std::thread;

use cache_api::Proxy;
use cache_derive_tests::shop::{Client, Kind, Local, Peer};
use cache_derive_tests::{RedisServer, eventually, form_cluster, signal};

use crate::near::{NEAR, warm};
use crate::relay::{Fate, Relay, find};
use crate::{calls, patient};

fn relayed() -> (RedisServer, Relay) {
    let (server, relay) = (RedisServer::start(), Relay::bind());
    relay.forward_to(server.port());
    (server, relay)
}

#[test]
fn a_miss_takes_three_round_trips_unless_it_replaces_an_entry() {
    let (_server, relay) = relayed();
    let local = Local::open(&relay.url());
    local.price("jam");
    let trips = || {
        relay.requests();
        local.price("tea");
        relay.requests().len()
    };
    assert_eq!([trips(), trips()], [3, 1]);
    local.change(1, Kind::Entry).unwrap();
    assert_eq!([trips(), trips()], [3, 1]);
    local.change(2, Kind::All).unwrap();
    assert_eq!([trips(), trips()], [4, 1]);
}

#[test]
fn a_token_whose_answer_is_lost_is_never_written_again() {
    let (single, cluster_relay) = (relayed(), Relay::bind());
    let port = cluster_relay.port().to_string();
    let announced = ["--cluster-announce-ip", "127.0.0.1", "--cluster-announce-port", &port];
    let node = RedisServer::start_node(&announced);
    form_cluster(std::slice::from_ref(&node), &[0..=16383]);
    cluster_relay.forward_to(node.port());

    for relay in [&single.1, &cluster_relay] {
        for is_async in [false, true] {
            let local = Local::open(&relay.url());
            let call = || match is_async {
                false => local.price("tea"),
                true => pollster::block_on(local.shop.price_later("tea")).unwrap(),
            };
            call();
            local.change(1, Kind::All).unwrap();
            let creates =
                |request: &[u8]| find(request, "NX").and(find(request, "~proxy:")).is_some();
            relay.requests();
            relay.set_rule(
                move |request| if creates(request) { Fate::CutOff } else { Fate::Answered },
            );
            assert_eq!((call(), local.engine_errors()), (1, 1));
            relay.set_rule(|_| Fate::Answered);
            assert_eq!(relay.requests().iter().filter(|request| creates(request)).count(), 1);
        }
    }
}

#[test]
fn a_result_is_stored_though_the_server_closed_its_connection_during_the_load() {
    let server = RedisServer::start_with(&["--timeout", "1"]);
    let locals = [(); 2].map(|()| Local::open(&patient(&server)));
    thread::scope(|scope| {
        let pauses = locals.each_ref().map(|local| local.source.pause_next_load());
        scope.spawn(|| locals[0].price("tea"));
        scope.spawn(|| pollster::block_on(locals[1].shop.price_later("tea")));
        pauses.iter().for_each(|pause| pause.wait_until_reached());
        let is_alone = || server.says(&["INFO", "clients"], "connected_clients:1\r");
        eventually("the server closes the idle connections", is_alone);
    });
    assert!(locals[0].hits("tea") && locals[1].shop.entries().price_later("tea").peek().is_some());
    assert_eq!(locals.each_ref().map(Local::engine_errors), [0, 0]);
}

#[test]
fn a_signal_during_a_request_does_not_fail_it() {
    let server = RedisServer::start();
    let peer = Peer::start(&patient(&server));
    let id = peer.id();
    peer.price("tea");
    server.run::<()>(&["CLIENT", "PAUSE", "60000", "WRITE"]);
    thread::scope(|scope| {
        let change = scope.spawn(|| peer.change(1, Kind::All));
        eventually("the request waits", || server.says(&["INFO", "clients"], "blocked_clients:1"));
        // This pair interrupts a socket's read as a handled signal does, and reaches every thread.
        for name in ["STOP", "CONT"].repeat(3) {
            signal(id, name);
        }
        server.run::<()>(&["CLIENT", "UNPAUSE"]);
        assert_eq!(change.join().unwrap(), Ok(()));
    });
    assert_eq!(calls(&server, "del"), 2, "the lease's, and the invalidation's");
}

#[test]
fn a_notice_that_fails_is_sent_again_without_its_delete_and_stops_no_caching() {
    let (server, relay) = relayed();
    let reader = Peer::start(&format!("{}&{NEAR}", patient(&server)));
    let writer = Local::open(&relay.url());
    warm(std::slice::from_ref(&server), &reader);
    relay.set_rule(|request| {
        if let Some(at) = find(request, "PUBLISH") {
            request[at..][..7].copy_from_slice(b"LINSERT");
        }
        Fate::Answered
    });
    let error = writer.change(1, Kind::All).unwrap_err();
    assert!(error.contains("`near` levels") && !error.contains(char::is_control), "{error}");
    assert_eq!(writer.price("tea"), 1);

    let (deletes, mut attempts) = (calls(&server, "del"), 0);
    eventually("it tries again and again", || {
        attempts += relay.requests().iter().filter(|it| find(it, "PUBLISH").is_some()).count();
        attempts > 3
    });
    assert!(writer.hits("tea"));
    assert_eq!(reader.price("tea"), 0);
    relay.set_rule(|_| Fate::Answered);
    eventually("the notice arrives", || reader.price("tea") == 1);
    assert_eq!(calls(&server, "del"), deletes);
    assert_eq!(writer.shop.cache().stats().total().misses, 1);
}
