//! A server that is down, frozen, empty or full.

use std::time::{Duration, Instant};

use cache_api::RedisEngine;
use cache_derive_tests::shop::{Client, Kind, Local, Peer};
use cache_derive_tests::{RedisServer, eventually};

use crate::{keys, patient};

async fn assert_uncached_but_right(local: &Local) {
    let errors = local.engine_errors();
    for price in 100..103 {
        local.set_price(price);
        assert_eq!(local.price("tea"), price);
        assert_eq!(local.shop.price_later("tea").await, Ok(price));
    }
    assert!(local.engine_errors() >= errors + 6);
}

async fn assert_caching_resumes(local: &Local) {
    eventually("caching resumes", || local.hits("tea"));
    let began = Instant::now();
    while began.elapsed() < Duration::from_secs(60) {
        let before = local.loads();
        local.shop.price_later("tea").await.unwrap();
        if local.loads() == before {
            return;
        }
    }
    panic!("async calls should be cached again");
}

#[tokio::test]
async fn down_at_the_start_and_killed_later() {
    let mut server = RedisServer::start();
    server.kill();
    let local = Local::open(&patient(&server));
    for _ in 0..2 {
        assert_uncached_but_right(&local).await;
        server.restart();
        assert_caching_resumes(&local).await;
        server.kill();
    }
}

#[tokio::test]
async fn restarted_empty_between_two_calls() {
    let mut server = RedisServer::start();
    let local = Local::open(&patient(&server));
    assert_caching_resumes(&local).await;
    server.restart();
    local.set_price(1);
    assert_eq!((local.price("tea"), local.shop.price_later("tea").await), (1, Ok(1)));
    assert!(local.hits("tea"));
    assert_eq!(local.engine_errors(), 0, "connections that went stale while idle are replaced");
}

#[tokio::test]
async fn frozen_before_or_after_connecting() {
    for (connected, async_first) in [(false, false), (true, false), (false, true), (true, true)] {
        let server = RedisServer::start();
        let engine = RedisEngine::open(server.url()).unwrap().timeout(Duration::from_millis(300));
        let local = Local::on(engine);
        if connected {
            assert_caching_resumes(&local).await;
        }
        server.freeze();
        if async_first {
            local.shop.price_later("tea").await.unwrap();
        }
        assert_uncached_but_right(&local).await;
        let refusal = local.change(1, Kind::All).unwrap_err();
        assert!(
            refusal.contains("left alone") && refusal.contains("no answer within 300ms"),
            "{refusal}"
        );
        server.thaw();
        assert_caching_resumes(&local).await;
        assert_eq!(local.price("tea"), 1);
    }
}

#[test]
fn frozen_during_a_load_whose_lease_then_stays_behind() {
    let server = RedisServer::start();
    let local = Local::open(&format!("{}?timeout_ms=300", server.url()));
    eventually("a load has its lease", || {
        let pause = local.source.pause_next_load();
        std::thread::scope(|scope| {
            scope.spawn(|| local.price("tea"));
            pause.wait_until_reached();
            let leased = keys(&server, "cache:~lease:*").len() == 1;
            if leased {
                server.freeze();
            }
            drop(pause);
            leased
        })
    });
    server.thaw();
    eventually("caching resumes without waiting for that lease", || local.hits("tea"));
}

#[test]
fn an_invalidation_that_the_server_never_got_is_applied_before_the_next_read() {
    let server = RedisServer::start();
    let (local, peer) = (Local::open(&patient(&server)), Peer::start(&patient(&server)));
    for (price, kind) in (1..).zip(Kind::EVERY) {
        local.price("tea");
        peer.set_price(price);
        server.run::<()>(&["ACL", "SETUSER", "default", "-del"]);
        assert!(local.change(price, kind).unwrap_err().contains("del"));
        assert_eq!((local.price("tea"), peer.price("tea")), (price, price - 1), "{kind:?}");
        server.run::<()>(&["ACL", "SETUSER", "default", "+del"]);
        // The background retry may be in the middle of one last failure.
        assert_eq!((local.price("tea"), local.price("tea")), (price, price), "{kind:?}");
        assert_eq!(peer.price("tea"), price, "{kind:?}");
    }
}

#[test]
fn an_invalidation_during_downtime_reaches_the_data_that_the_server_restores() {
    let mut server = RedisServer::start();
    let local = Local::open(&patient(&server));
    local.price("tea");
    local.price("jam");
    server.run::<()>(&["SAVE"]);
    server.kill();
    local.change(1, Kind::Tag).unwrap_err();
    server.restart();
    eventually("the snapshot is served", || local.price("jam") == 0);
    assert_eq!(local.price("tea"), 1);
}

#[tokio::test]
async fn out_of_memory() {
    let server = RedisServer::start();
    let local = Local::open(&patient(&server));
    local.price("tea");
    server.run::<()>(&["CONFIG", "SET", "maxmemory", "1"]);
    assert!(local.hits("tea"), "a full server still serves what it has");
    local.change(1, Kind::All).expect("a full server still deletes");
    assert_uncached_but_right(&local).await;
    assert!(local.change(2, Kind::Set).unwrap_err().contains("OOM"));
    server.run::<()>(&["CONFIG", "SET", "maxmemory", "0"]);
    assert_caching_resumes(&local).await;
}

#[test]
fn losing_any_token_is_a_miss() {
    let server = RedisServer::start();
    let local = Local::open(&patient(&server));
    local.price("tea");
    for (price, token) in (1..).zip(keys(&server, "cache:~*")) {
        server.run::<()>(&["DEL", &token]);
        local.set_price(price);
        assert_eq!(local.price("tea"), price, "without {token}");
    }
    assert!(local.loads() > 3 && local.hits("tea"));
}

#[test]
fn random_eviction_never_revives_a_value() {
    let server =
        RedisServer::start_with(&["--maxmemory", "3mb", "--maxmemory-policy", "allkeys-random"]);
    let (local, mut link) = (Local::open(&patient(&server)), server.connect().unwrap());
    let (ballast, mut hits) = (vec![0_u8; 100_000], 0);
    for (price, kind) in (1..300).zip(Kind::EVERY.into_iter().cycle()) {
        redis::cmd("SET").arg(price).arg(&ballast).exec(&mut link).unwrap();
        local.change(price, kind).unwrap();
        assert_eq!(local.price("tea"), price, "{kind:?}");
        hits += u32::from(local.hits("tea"));
    }
    assert!(hits > 0 && !server.run::<String>(&["INFO", "stats"]).contains("evicted_keys:0\r"));
}
