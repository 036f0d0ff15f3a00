//! One process and one healthy server.

use std::pin::pin;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Waker};
use std::time::Duration;

use cache_api::conformance::{Retention, check_byte_engine};
use cache_api::{Proxy, RedisEngine};
use cache_derive_tests::RedisServer;
use cache_derive_tests::shop::{Client, Kind, Local};

use crate::{calls, keys, patient};

#[test]
fn it_conforms() {
    let server = RedisServer::start();
    check_byte_engine(RedisEngine::open(patient(&server)).unwrap(), Retention::Keeps);
}

#[test]
fn it_conforms_with_a_near_level() {
    let server = RedisServer::start();
    check_byte_engine(RedisEngine::open(patient(&server)).unwrap().near(1000), Retention::Keeps);
}

#[tokio::test]
async fn a_hit_is_one_command() {
    let server = RedisServer::start();
    let local = Local::open(&patient(&server));
    local.price("tea");
    local.shop.price_later("tea").await.unwrap();
    server.run::<()>(&["CONFIG", "RESETSTAT"]);
    local.price("tea");
    local.shop.price_later("tea").await.unwrap();

    let stats: String = server.run(&["INFO", "commandstats"]);
    let is_the_tests_own = |line: &&str| line.contains("_config") || line.contains("_client");
    let commands: Vec<_> = stats.lines().skip(1).filter(|line| !is_the_tests_own(line)).collect();
    assert!(matches!(commands[..], [only] if only.starts_with("cmdstat_mget:calls=2,")), "{stats}");
    assert_eq!(local.loads(), 2);
}

#[test]
fn it_stays_under_its_prefix_and_never_scans_or_flushes() {
    let server = RedisServer::start();
    server.run::<()>(&["MSET", "other", "1", "cache:other", "2", "shop:other", "3"]);
    let local = Local::on(RedisEngine::open(patient(&server)).unwrap().prefix("shop"));
    for kind in Kind::EVERY {
        local.price("tea");
        local.change(1, kind).unwrap();
    }
    local.shop.cache().purge().unwrap();

    for command in ["keys", "scan", "flushdb", "flushall"] {
        assert_eq!(calls(&server, command), 0, "{command}");
    }
    assert_eq!(server.run::<[u8; 3]>(&["MGET", "other", "cache:other", "shop:other"]), [1, 2, 3]);
    assert_eq!(keys(&server, "shop:main:Shop.price:*").len(), 1);
    assert_eq!(keys(&server, "*").len(), keys(&server, "shop:*").len() + 2);
}

#[test]
fn prefixes_and_databases_are_separate_stores() {
    let server = RedisServer::start();
    let urls = ["/0?", "/1?", "/0?prefix=other&"]
        .map(|rest| format!("{}{rest}timeout_ms=30000", server.url()));
    let clients = urls.map(|url| Local::open(&url));
    clients.iter().for_each(|client| assert!(!client.hits("tea")));
    clients[0].change(1, Kind::All).unwrap();
    assert_eq!(clients.each_ref().map(|client| client.hits("tea")), [false, true, true]);
}

#[test]
fn tokens_outlast_their_entries_and_every_key_expires() {
    let server = RedisServer::start();
    let with_ttl = |ttl| Local::with(|builder| builder.engine_url(&patient(&server)).ttl(ttl));
    let seconds_left = |pattern| -> Vec<i64> {
        keys(&server, pattern).iter().map(|key| server.run(&["TTL", key])).collect()
    };
    const WEEK: i64 = 7 * 24 * 3600;
    with_ttl(Duration::from_secs(WEEK as u64)).price("tea");
    let tokens = seconds_left("cache:~*");
    assert!(
        tokens.len() > 3 && tokens.iter().all(|left| (WEEK..2 * WEEK).contains(left)),
        "{tokens:?}"
    );

    with_ttl(Duration::from_secs(600)).price("jam");
    assert!(
        seconds_left("cache:~method:*")[0] > WEEK - 600,
        "a short entry shortens no shared token"
    );
    assert!(seconds_left("cache:~entry:*").iter().any(|left| (1..=660).contains(left)));
    assert!(seconds_left("*").iter().all(|&left| left > 0));
    assert_eq!(keys(&server, "cache:~lease:*"), [""; 0]);
}

#[test]
fn extreme_ttls_are_no_error() {
    let server = RedisServer::start();
    for (item, ttl) in
        [("a", Duration::MAX), ("b", Duration::from_micros(500)), ("c", Duration::ZERO)]
    {
        let local =
            Local::with(|builder| builder.engine_url(&patient(&server)).ttl(ttl).max_wait(ttl));
        local.price(item);
        assert_eq!(local.engine_errors(), 0, "{ttl:?}");
    }
    assert!(Local::open(&patient(&server)).hits("a"));
}

#[test]
fn a_failed_load_has_freed_its_lease_when_the_call_returns() {
    let server = RedisServer::start();
    let local = Local::open(&patient(&server));
    local.source.failing.store(true, SeqCst);
    let mut link = server.connect().unwrap();
    for _ in 0..20 {
        local.shop.price("tea").unwrap_err();
        let leases: Vec<String> =
            redis::cmd("KEYS").arg("cache:~lease:*").query(&mut link).unwrap();
        assert_eq!(leases, [""; 0]);
    }
}

#[test]
fn keys_of_another_type_in_our_place_are_replaced() {
    let server = RedisServer::start();
    let local = Local::open(&patient(&server));
    local.price("tea");
    for key in keys(&server, "*") {
        server.run::<()>(&["DEL", &key]);
        server.run::<()>(&["RPUSH", &key, "foreign"]);
    }
    local.set_price(1);
    assert_eq!(local.price("tea"), 1);
    assert!(local.hits("tea"));
}

#[test]
fn an_async_call_needs_no_runtime_and_suspends_rather_than_blocks() {
    let server = RedisServer::start();
    let local = Local::open(&patient(&server));
    local.set_price(3);
    server.freeze();
    let mut context = Context::from_waker(Waker::noop());
    let mut call = pin!(local.shop.price_later("tea"));
    assert!(call.as_mut().poll(&mut context).is_pending());
    let cache = local.shop.cache();
    let mut invalidation = pin!(cache.invalidate_tag_async("other"));
    assert!(invalidation.as_mut().poll(&mut context).is_pending());
    server.thaw();
    cache_derive_tests::eventually("the invalidation ends", || {
        invalidation.as_mut().poll(&mut context).is_ready()
    });
    cache_derive_tests::eventually("the call ends", || {
        call.as_mut().poll(&mut context) == Ok(3).into()
    });
    assert_eq!(local.engine_errors(), 0);
}

#[test]
fn one_engine_serves_runtimes_that_come_and_go_and_sync_calls_inside_them() {
    let server = RedisServer::start();
    let local = Local::open(&patient(&server));
    for _ in 0..3 {
        tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
            local.shop.price_later("tea").await.unwrap();
            local.price("tea");
        });
    }
    assert_eq!((local.loads(), local.engine_errors()), (2, 0));
}
