//! A master and its replica under real sentinels.

use cache_api::conformance::{Retention, check_byte_engine};
use cache_api::{Proxy, RedisEngine};
use cache_derive_tests::shop::crossing::{self, Follows};
use cache_derive_tests::shop::{Client, Kind, Local, Peer};
use cache_derive_tests::{RedisServer, SentinelGroup, eventually};

use crate::near::{NEAR, warm};
use crate::{calls, keys};

/// Changes the price and asks for it again until `is_over`. A change that fails must show too.
fn assert_right_until(local: &Local, mut is_over: impl FnMut() -> bool) {
    let mut changes = (1..).zip(Kind::EVERY.into_iter().cycle());
    eventually("the failover is over", || {
        let (price, kind) = changes.next().unwrap();
        let _ = local.change(price, kind);
        assert_eq!([local.price("tea"), local.price("tea")], [price; 2], "{kind:?}");
        is_over()
    });
}

fn assert_resumes_on(master: &RedisServer, local: &Local, url: &str) {
    warm(std::slice::from_ref(master), local);
    let writer = Peer::start(url);
    eventually("another process finds the master", || {
        let deletes = calls(master, "del");
        writer.change(0, Kind::Entry).is_ok() && calls(master, "del") > deletes
    });
    local.change(0, Kind::All).unwrap();
    warm(std::slice::from_ref(master), local);
    crossing::every_invalidation_crosses(local, &writer, Follows::ByNotice);
}

#[test]
fn calls_stay_right_when_the_master_is_killed_or_frozen_and_caching_resumes() {
    let faults: [fn(&mut RedisServer); 2] = [RedisServer::kill, |master| master.freeze()];
    std::thread::scope(|scope| {
        for fault in faults {
            scope.spawn(move || {
                let mut group = SentinelGroup::start(2000);
                let url = format!("{}?{NEAR}", group.url());
                let local = Local::open(&url);
                warm(&group.servers, &local);
                fault(&mut group.servers[0]);
                let heir = &group.servers[1];
                assert_right_until(&local, || heir.is_master() && calls(heir, "mget") > 10);
                assert_resumes_on(heir, &local, &url);
            });
        }
    });
}

#[test]
fn a_master_that_is_replaced_while_it_answers_is_left_and_its_invalidations_are_carried_over() {
    let group = SentinelGroup::start(600_000);
    let ([old, heir], url) = (&group.servers, format!("{}?timeout_ms=30000", group.url()));
    let local = Local::open(&format!("{url}&{NEAR}"));
    warm(&group.servers, &local);
    local.price("jam");
    eventually("the replica has both", || keys(heir, "*:Shop.price:*").len() == 2);

    // The replica hears nothing from here on, as in the moments around any promotion.
    heir.run::<()>(&["CONFIG", "SET", "masterauth", "wrong", "masteruser", "nobody"]);
    old.run::<()>(&["CLIENT", "KILL", "TYPE", "replica"]);
    local.set_price(1);
    local.shop.entries().price("jam").invalidate().unwrap();
    group.sentinels[0].freeze();
    group.sentinels[1].run::<()>(&["SENTINEL", "FAILOVER", "main"]);
    eventually("calls go to the new master", || {
        local.change(1, Kind::Entry).unwrap();
        assert_eq!(local.price("tea"), 1);
        calls(heir, "mget") > 0
    });
    assert_eq!(local.price("jam"), 1);
    assert_resumes_on(heir, &local, &url);
}

#[tokio::test]
async fn logins_the_database_and_the_masters_name_come_from_the_url() {
    let master = RedisServer::start_with(&["--requirepass", "s3,cret"]);
    let port = master.port().to_string();
    let [open, alike, other] = [None, Some("s3,cret"), Some("hunter2")].map(|password| {
        let sentinel = RedisServer::start_with(&["--sentinel"]);
        sentinel.run::<()>(&["SENTINEL", "MONITOR", "main", "127.0.0.1", &port, "1"]);
        sentinel.run::<()>(&["SENTINEL", "SET", "main", "auth-pass", "s3,cret"]);
        if let Some(password) = password {
            sentinel.run::<()>(&["ACL", "SETUSER", "default", &format!(">{password}")]);
        }
        sentinel
    });
    let documented =
        "ACL SETUSER app on >pw +ping +sentinel|master +sentinel|get-master-addr-by-name";
    open.run::<()>(&documented.split(' ').collect::<Vec<_>>());
    let url = |sentinel: &RedisServer, rest: &str| {
        format!("redis+sentinel://:s3,cret@127.0.0.1:{}/{rest}timeout_ms=30000", sentinel.port())
    };
    let urls = [
        url(&open, "main?"),
        url(&open, "main/3?sentinel_user=app&sentinel_password=pw&"),
        url(&alike, "main/1?"),
        url(&other, "main/2?sentinel_password=hunter2&"),
    ];
    for url in &urls {
        crate::access::assert_caches(url).await;
    }
    let mut link = redis::Client::open(format!("redis://:s3,cret@127.0.0.1:{port}")).unwrap();
    let databases: String = redis::cmd("INFO").arg("keyspace").query(&mut link).unwrap();
    assert!(
        ["db0:", "db1:", "db2:", "db3:"].iter().all(|name| databases.contains(name)),
        "{databases}"
    );
    check_byte_engine(RedisEngine::open(&urls[0]).unwrap(), Retention::Keeps);

    for (url, cause) in
        [(url(&open, "typo?"), "no master named `typo`"), (url(&other, "main?"), "WRONGPASS")]
    {
        let shown = crate::access::refusal(&url).await;
        assert!(shown.contains(cause) && !shown.contains("s3,cret"), "{shown}");
    }
}

#[test]
fn a_replica_that_a_sentinel_takes_for_the_master_is_not_read() {
    let [master, replica] = [(); 2].map(|()| RedisServer::start());
    replica.run::<()>(&["REPLICAOF", "127.0.0.1", &master.port().to_string()]);
    let sentinel = RedisServer::start_with(&["--sentinel"]);
    sentinel.run::<()>(&[
        "SENTINEL",
        "MONITOR",
        "main",
        "127.0.0.1",
        &replica.port().to_string(),
        "2",
    ]);
    let local = Local::open(&format!(
        "redis+sentinel://127.0.0.1:{}/main?timeout_ms=30000",
        sentinel.port()
    ));
    local.price("tea");
    assert!(local.change(1, Kind::All).unwrap_err().contains("not a master"));
    assert_eq!(calls(&replica, "mget"), 0);
}
