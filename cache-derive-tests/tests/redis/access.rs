//! URLs, passwords and TLS.

use std::path::Path;

use cache_api::{Proxy, RedisEngine, cached_proxy};
use cache_derive_tests::shop::crossing::{self, Follows};
use cache_derive_tests::shop::{Client, Kind, Local, Peer};
use cache_derive_tests::{RedisServer, eventually, form_cluster, free_port};

use crate::calls;
use crate::near::{NEAR, warm};

pub async fn assert_caches(url: &str) {
    let local = Local::open(url);
    local.change(1, Kind::All).unwrap();
    for _ in 0..2 {
        local.price("tea");
        local.shop.price_later("tea").await.unwrap();
    }
    assert_eq!((local.loads(), local.engine_errors()), (2, 0));
}

/// The errors of a sync and an async invalidation, with all that the proxy prints about itself.
pub async fn refusal(url: &str) -> String {
    let local = Local::open(url);
    assert_eq!(local.price("tea"), 0);
    let cache = local.shop.cache();
    let errors =
        (cache.invalidate_all().unwrap_err(), cache.invalidate_all_async().await.unwrap_err());
    format!("{} {} {errors:?} {cache:?} {:?}", errors.0, errors.1, RedisEngine::open(url))
}

#[tokio::test]
async fn passwords_work_and_never_show() {
    let server = RedisServer::start_with(&["--requirepass", "s3cret/@#"]);
    let url = |login| format!("redis://{login}@127.0.0.1:{}?timeout_ms=30000", server.port());
    assert_caches(&url(":s3cret%2F%40%23")).await;
    let shown = refusal(&url(":hunter2")).await;
    assert!(shown.contains("WRONGPASS") && !shown.contains("hunter2"), "{shown}");
}

#[tokio::test]
async fn a_password_that_the_server_quotes_back_does_not_show() {
    let server = RedisServer::start_with(&["--rename-command", "AUTH", ""]);
    let shown =
        refusal(&format!("redis://:hunter2@127.0.0.1:{}?timeout_ms=30000", server.port())).await;
    assert!(!shown.contains("hunter2"), "{shown}");
}

/// The manual's `ACL SETUSER` command, with the password `pw`.
pub fn documented_rule(user: &str) -> String {
    let mut lines = include_str!("../../../docs/redis.md").lines();
    let rule = lines.find_map(|line| line.strip_prefix("ACL SETUSER app on >password "));
    format!("ACL SETUSER {user} on >pw {}", rule.unwrap())
}

struct Register;

#[cached_proxy(serde, ttl = "1h")]
impl Register {
    #[cached(ignore(source), reload = source > 0)]
    fn get(&self, source: u32) -> u32 {
        source
    }

    #[updates(get() = value)]
    fn put(&self, value: u32) {
        let _ = value;
    }
}

pub fn assert_writes_through(url: &str) {
    let register = CachedRegister::wrap(Register).engine_url(url).name("a").build().unwrap();
    register.put(1);
    assert_eq!([0, 2, 0].map(|source| register.get(source)), [1, 2, 2]);
}

#[tokio::test]
async fn the_documented_permissions_are_enough_and_channels_matter_only_to_near() {
    let server = RedisServer::start();
    for (user, channels) in [("full", "&cache:*"), ("mute", "resetchannels")] {
        let rule = documented_rule(user).replace("&cache:*", channels);
        server.run::<()>(&rule.split(' ').collect::<Vec<_>>());
        let url = format!("redis://{user}:pw@127.0.0.1:{}?timeout_ms=30000&near=10", server.port());
        assert_caches(&url).await;

        let local = Local::open(&url);
        if user == "full" {
            warm(std::slice::from_ref(&server), &local);
            assert_writes_through(&url);
        } else {
            let refusals = || server.run::<String>(&["INFO", "errorstats"]);
            let before = refusals();
            eventually("its subscription is refused", || refusals() != before);
            local.price("tea");
            server.run::<()>(&["FLUSHALL"]);
            assert!(!local.hits("tea"), "nothing is kept in memory without notices");
        }
    }
}

#[test]
fn a_bad_url_says_what_is_wrong_without_its_password() {
    let cases = [
        ("127.0.0.1:1", "write redis://"),
        ("http://:hunter2@127.0.0.1", "write redis://"),
        ("redis://me:hunter2/x@127.0.0.1", "percent-encode"),
        ("redis://me:12?hunter2@127.0.0.1", "percent-encode"),
        ("redis://me:12#hunter2@127.0.0.1", "percent-encode"),
        ("redis://:hunter2@127.0.0.1:99999", "port"),
        ("redis://:hunter2@127.0.0.1/first", "database"),
        ("redis://127.0.0.1?password=hunter2", "use one of: prefix"),
        ("redis://:hunter2@127.0.0.1?near=lots", "`near` must be a whole number"),
        ("redis://:hunter2@127.0.0.1?node=nowhere", "host:port"),
        ("rediss://:hunter2@127.0.0.1?ca=missing.pem", "cannot read the `ca` file"),
        ("rediss://:hunter2@127.0.0.1?cert=Cargo.toml", "both `cert` and `key`"),
        ("redis://:hunter2@127.0.0.1?ca=Cargo.toml", "rediss://"),
        ("rediss://:hunter2@127.0.0.1?cert=Cargo.toml&key=Cargo.toml", "the `key` file"),
        ("redis+sentinel://:hunter2@127.0.0.1:1,127.0.0.1:2", "the master's name"),
        ("redis+sentinel://:hunter2@127.0.0.1:1,/main", "host:port,host:port/master"),
        ("redis+sentinel://:hunter2@127.0.0.1:1,127.0.0.1:x/main", "host:port,host:port/master"),
        ("redis+sentinel://me:1,hunter2/x@127.0.0.1:1/main", "percent-encode"),
        ("redis+sentinel://:hunter2@127.0.0.1:1/main/first", "database"),
        ("redis+sentinel://:hunter2@127.0.0.1:1/main?node=127.0.0.1:2", "commas"),
        ("redis+sentinel://:hunter2@127.0.0.1:1/main?sentinel_user=me", "`sentinel_password`"),
        ("redis+sentinel://127.0.0.1:1/main?sentinel_password=a&hunter2", "`%26`"),
        ("redis://127.0.0.1?sentinel_password=hunter2", "redis+sentinel://"),
    ];
    for (url, advice) in cases {
        let error = RedisEngine::open(url).unwrap_err();
        let shown = format!("{error} {error:?}");
        assert!(shown.contains(advice) && !shown.contains("hunter2"), "{url}: {shown}");
    }
}

/// Writes `<name>.crt` and `<name>.key`, self-signed for 127.0.0.1, and returns their paths.
fn certificate(folder: &Path, name: &str) -> [String; 2] {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    [("crt", made.cert.pem()), ("key", made.signing_key.serialize_pem())].map(|(kind, pem)| {
        let path = folder.join(name).with_extension(kind);
        std::fs::write(&path, pem).unwrap();
        path.to_str().unwrap().to_owned()
    })
}

#[tokio::test]
async fn tls_checks_both_ends() {
    let folder = tempfile::tempdir().unwrap();
    let [[cert, key], [client_cert, client_key]] =
        ["server", "client"].map(|name| certificate(folder.path(), name));
    let ports = ["--port", "0", "--tls-port", "{port}"];
    let files =
        ["--tls-cert-file", &cert, "--tls-key-file", &key, "--tls-ca-cert-file", &client_cert];
    let server = RedisServer::start_with(&[&ports[..], &files].concat());

    let url = format!("rediss://127.0.0.1:{}?timeout_ms=30000", server.port());
    let identity = format!("cert={client_cert}&key={client_key}");
    assert_caches(&format!("{url}&ca={cert}&{identity}&near=10")).await;
    refusal(&format!("{url}&prefix=anonymous&ca={cert}")).await;
    let shown = refusal(&format!("{url}&prefix=wary&{identity}")).await;
    assert!(shown.contains("certificate"), "{shown}");
}

#[tokio::test]
async fn tls_reaches_a_clusters_nodes_and_the_sentinels_master_and_carries_notices() {
    let folder = tempfile::tempdir().unwrap();
    let [cert, key] = certificate(folder.path(), "server");
    // The tests' own commands go to the plain port.
    let start = |more: &[&str]| {
        let port = free_port().to_string();
        let files = ["--tls-cert-file", &cert, "--tls-key-file", &key, "--tls-ca-cert-file", &cert];
        let tls = ["--tls-port", &port, "--tls-auth-clients", "no", "--tls-replication", "yes"];
        (RedisServer::start_with(&[&files[..], &tls, more].concat()), port)
    };
    let (node, node_port) =
        start(&["--cluster-enabled", "yes", "--cluster-port", "{spare}", "--tls-cluster", "yes"]);
    form_cluster(std::slice::from_ref(&node), &[0..=16383]);
    let ((master, master_port), (sentinel, sentinel_port)) = (start(&[]), start(&["--sentinel"]));
    sentinel.run::<()>(&["SENTINEL", "MONITOR", "main", "127.0.0.1", &master_port, "1"]);

    let cluster_url = format!("rediss://127.0.0.1:{node_port}");
    let sentinel_url = format!("rediss+sentinel://127.0.0.1:{sentinel_port}/main");
    for (server, url) in [(node, cluster_url), (master, sentinel_url)] {
        let url = format!("{url}?timeout_ms=30000&ca={cert}");
        assert_caches(&url).await;
        let reader = Local::open(&format!("{url}&{NEAR}"));
        warm(std::slice::from_ref(&server), &reader);
        let pings = calls(&server, "ping");
        eventually("the link has been idle", || calls(&server, "ping") > pings + 1);
        crossing::every_invalidation_crosses(&reader, &Peer::start(&url), Follows::ByNotice);
    }
}
