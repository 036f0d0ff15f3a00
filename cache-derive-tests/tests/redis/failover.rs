//! A cluster whose members change.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::shop::{Client, Kind, Local, Peer};
use cache_derive_tests::{RedisServer, ReplicatedCluster, eventually, form_cluster};

use crate::near::{NEAR, warm};
use crate::{Errors, calls, keys, patient};

/// Each load gives a new number. With no tags or scopes, an entry needs few shards.
struct Counter(Arc<AtomicU64>);

#[cached_proxy(serde, ttl = "1h")]
impl Counter {
    fn next(&self, _key: usize) -> u64 {
        self.0.fetch_add(1, SeqCst)
    }

    async fn next_later(&self, _key: usize) -> u64 {
        self.0.fetch_add(1, SeqCst)
    }
}

const KEYS: usize = 60;

#[test]
fn a_silent_master_costs_only_its_own_keys_and_only_until_its_replica_takes_over() {
    // The nodes never give up on the master by themselves, so the test sets the pace.
    let cluster = ReplicatedCluster::start(&["--cluster-node-timeout", "600000"]);
    let (nodes, errors) = (&cluster.nodes, Errors::default());
    let builder = CachedCounter::wrap(Counter(Arc::default())).name("main");
    let url = format!("{}?timeout_ms=2000", nodes[0].url());
    let counter = builder.engine_url(&url).observer(errors.observer()).build().unwrap();
    let all = || (0..KEYS).map(|key| counter.next(key)).collect::<Vec<_>>();
    let before = all();
    assert_eq!(all(), before);

    let has_no_shared_token = |node: &RedisServer| keys(node, "cache:~[mp]*").is_empty();
    let victim = nodes.iter().position(has_no_shared_token).unwrap();
    nodes[victim].freeze();
    let during = all();
    let (spared, struck): (Vec<_>, Vec<_>) = (0..KEYS).partition(|&key| during[key] == before[key]);
    assert!(spared.len() > 5 && struck.len() > 5, "{spared:?}");
    let errors = errors.take();
    let waits = errors.iter().filter(|error| !error.contains("left alone")).count();
    assert_eq!((waits, errors.len()), (1, struck.len()), "{errors:?}");

    // Invalidations that the shard cannot take hold up no other, and no hit.
    let invalidate = |key: usize| counter.entries().next(key).invalidate();
    assert!(struck.iter().filter(|&&key| invalidate(key).is_err()).count() > 0);
    invalidate(spared[0]).unwrap();
    assert_ne!(counter.next(spared[0]), before[spared[0]]);
    assert!(spared[1..].iter().all(|&key| counter.next(key) == before[key]));

    nodes[victim + 3].run::<()>(&["CLUSTER", "FAILOVER", "FORCE"]);
    eventually("caching resumes", || all() == all());
    let after = all();
    assert!(struck.iter().all(|&key| after[key] != before[key]));
    assert!(spared[1..].iter().all(|&key| after[key] == before[key]));
    counter.cache().invalidate_all().unwrap();
    let later =
        || (0..KEYS).map(|key| pollster::block_on(counter.next_later(key))).collect::<Vec<_>>();
    assert_eq!(later(), later());
}

#[test]
fn the_near_level_and_an_idle_writer_follow_the_cluster_when_the_urls_node_leaves() {
    let nodes @ [leaver, heir] = &[(); 2].map(|()| RedisServer::start_node(&[]));
    form_cluster(nodes, &[1..=16383, 0..=0]);
    let subscribers =
        |node: &RedisServer| node.run::<(String, u8)>(&["PUBSUB", "NUMSUB", "cache:~notices:0"]).1;
    let reader = Local::open(&format!("{}&{NEAR}", patient(leaver)));
    let writer = Peer::start(&patient(leaver));
    warm(nodes, &reader);
    assert!(writer.hits("tea"));

    // What `redis-cli --cluster del-node` does once the slots have moved. The node runs on.
    let id = leaver.id();
    leaver.run::<()>(&["FLUSHALL"]);
    leaver.run::<()>(&["CLUSTER", "RESET", "SOFT"]);
    heir.run::<()>(&["CLUSTER", "FORGET", &id]);
    heir.run::<()>(&["CLUSTER", "ADDSLOTSRANGE", "1", "16383"]);
    eventually("the subscription moves", || (subscribers(leaver), subscribers(heir)) == (0, 1));
    warm(nodes, &reader);

    let published = calls(heir, "publish");
    reader.set_price(1);
    writer.change(1, Kind::All).unwrap();
    assert_eq!(calls(heir, "publish"), published + 1);
    eventually("the notice arrives", || reader.price("tea") == 1);
}
