//! Writes of one entry that overlap in two real processes.

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::process::{self, Process};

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
    let Some(url) = process::argument() else { return };
    let db = open(&url);
    while let Some(order) = process::next_order() {
        match order.as_str() {
            "touch" => db.touch(),
            _ => db.save(1, &mut || {
                process::say("writing");
                process::next_order();
            }),
        }
        process::say("done");
    }
}

fn overlapping_writes_leave_neither_value(url: &str) {
    let mut peer = Process::start("processes::peer", url);
    let mut tell = |order: &str| drop(peer.ask(order));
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
    peer.finish();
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
