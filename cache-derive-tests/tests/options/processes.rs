//! Writes of one entry that overlap in two real processes.

use std::io::{BufRead, BufReader, Write, stdin};
use std::process::{Command, Stdio};

use cache_api::{Proxy, cached_proxy};

const URL_VARIABLE: &str = "OPTIONS_TEST_PEER_URL";

struct Db;

#[cached_proxy(serde, ttl = "1h")]
impl Db {
    fn load(&self) -> u32 {
        0
    }

    #[updates(load() = version)]
    fn save(&self, version: u32, meanwhile: &mut dyn FnMut()) {
        let _ = version;
        meanwhile();
    }

    #[invalidates(load())]
    fn touch(&self) {}
}

fn open(url: &str) -> CachedDb {
    CachedDb::wrap(Db).engine_url(url).name("db").build().unwrap()
}

/// On each line of input it begins a write or a plain invalidation, and on the next it ends that.
#[test]
#[ignore = "the other tests run this as their second process"]
fn peer() {
    let Ok(url) = std::env::var(URL_VARIABLE) else { return };
    let (db, mut orders) = (open(&url), stdin().lines().map(Result::unwrap));
    while let Some(order) = orders.next() {
        match order.as_str() {
            "touch" => db.touch(),
            _ => db.save(1, &mut || {
                println!("peer: writing");
                orders.next();
            }),
        }
        println!("peer: done");
    }
}

fn overlapping_writes_leave_neither_value(url: &str) {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", "processes::peer", "--ignored", "--nocapture"]).env(URL_VARIABLE, url);
    let mut peer = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut orders, replies) = (peer.stdin.take().unwrap(), peer.stdout.take().unwrap());
    let mut replies = BufReader::new(replies).lines().map(Result::unwrap);
    let mut tell = |order: &str| {
        writeln!(orders, "{order}").unwrap();
        assert!(replies.any(|line| line.contains("peer: ")));
    };
    let db = open(url);
    let left = || db.entries().load().peek();

    ["begin", "end"].into_iter().for_each(&mut tell);
    assert_eq!(left(), Some(1), "alone, the peer's write is read here");

    tell("begin");
    db.save(2, &mut || ());
    assert_eq!(left(), None);
    tell("end");
    assert_eq!(left(), None, "ours inside the peer's");

    tell("begin");
    db.save(2, &mut || tell("end"));
    assert_eq!(left(), None, "the peer's began first and ended first");

    db.save(2, &mut || tell("begin"));
    tell("end");
    assert_eq!(left(), None, "ours began first and ended first");

    db.save(2, &mut || tell("touch"));
    assert_eq!(left(), None, "a plain invalidation inside ours");

    db.save(3, &mut || ());
    assert_eq!(left(), Some(3));
    drop(orders);
    replies.for_each(drop);
    assert!(peer.wait().unwrap().success());
}

#[cfg(feature = "redis")]
#[test]
fn on_redis() {
    let server = cache_derive_tests::RedisServer::start();
    overlapping_writes_leave_neither_value(&format!("{}?timeout_ms=30000", server.url()));
    let commands: String = server.run(&["INFO", "commandstats"]);
    assert!(commands.contains("cmdstat_getset"), "tokens are exchanged in one command");
}

#[cfg(feature = "redis")]
#[test]
fn on_a_redis_cluster() {
    let cluster = cache_derive_tests::RedisCluster::start();
    overlapping_writes_leave_neither_value(&format!("{}?timeout_ms=30000", cluster.url()));
}

#[cfg(feature = "sqlite")]
#[test]
fn on_sqlite() {
    let folder = tempfile::tempdir().unwrap();
    overlapping_writes_leave_neither_value(&format!(
        "sqlite://{}",
        folder.path().join("db").display()
    ));
}
