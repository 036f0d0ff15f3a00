//! A cluster of three nodes, opened by the URL of one.

use cache_api::RedisEngine;
use cache_api::conformance::{Retention, check_byte_engine};
use cache_derive_tests::shop::crossing::{self, Follows};
use cache_derive_tests::shop::{Client, Kind, Local, Peer};
use cache_derive_tests::{RedisCluster, eventually};

use crate::access;
use crate::near::{NEAR, warm};
use crate::{keys, patient};

#[test]
fn it_conforms() {
    let cluster = RedisCluster::start();
    check_byte_engine(RedisEngine::open(patient(&cluster.nodes[0])).unwrap(), Retention::Keeps);
}

#[tokio::test]
async fn entries_spread_over_the_shards_even_with_braces_in_names() {
    let cluster = RedisCluster::start();
    let url = format!("{}&prefix={{app}}", patient(&cluster.nodes[0]));
    let local = Local::with(|builder| builder.engine_url(&url).name("{shop}"));
    for item in (0..60).chain(0..60) {
        local.shop.price_later(&item.to_string()).await.unwrap();
    }
    assert_eq!((local.loads(), local.engine_errors()), (60, 0));
    assert!(cluster.nodes.iter().all(|node| keys(node, "*:Shop.price_later:*").len() >= 5));
}

#[test]
fn processes_that_know_different_nodes_share_everything() {
    let cluster = RedisCluster::start();
    let [first, second, third] = cluster.nodes.each_ref().map(patient);
    let (local, peer) = (Local::open(&first), Peer::start(&second));
    crossing::entries_are_shared(&local, &peer);
    crossing::every_invalidation_crosses(&local, &peer, Follows::AtOnce);
    crossing::a_paused_load_cannot_undo_an_invalidation(&local, &peer);

    let near = Local::open(&format!("{third}&{NEAR}"));
    warm(&cluster.nodes, &near);
    crossing::every_invalidation_crosses(&near, &peer, Follows::ByNotice);
}

#[test]
fn a_second_node_in_the_url_stands_in_for_a_first_that_is_down() {
    let (cluster, mut gone) = (RedisCluster::start(), cache_derive_tests::RedisServer::start());
    gone.kill();
    let url = format!("{}&node=127.0.0.1:{}&{NEAR}", patient(&gone), cluster.nodes[1].port());
    warm(&cluster.nodes, &Local::open(&url));
}

#[test]
fn a_node_that_freezes_or_restarts_costs_only_the_caching() {
    let mut cluster = RedisCluster::start();
    let local = Local::open(&format!("{}?timeout_ms=500", cluster.url()));
    let items: Vec<_> = (0..10).map(|item| item.to_string()).collect();
    let all_hit = || items.iter().filter(|item| local.hits(item)).count() == items.len();
    let change_to = |price| {
        let _ = local.change(price, Kind::All);
        assert!(items.iter().all(|item| local.price(item) == price));
    };
    eventually("all are cached", all_hit);

    cluster.nodes[1].freeze();
    change_to(1);
    cluster.nodes[1].thaw();
    eventually("caching resumes", all_hit);
    cluster.nodes[2].kill();
    change_to(2);
    cluster.nodes[2].restart();
    eventually("caching resumes", all_hit);
    assert!(items.iter().all(|item| local.price(item) == 2));
}

#[test]
fn the_documented_permissions_are_enough() {
    let cluster = RedisCluster::start();
    let rule = access::documented_rule("app") + " +cluster|slots +asking";
    cluster.nodes.iter().for_each(|node| node.run(&rule.split(' ').collect::<Vec<_>>()));
    let url = patient(&cluster.nodes[0]).replace("//", "//app:pw@");
    let local = Local::open(&format!("{url}&{NEAR}"));
    local.change(1, Kind::All).unwrap();
    warm(&cluster.nodes, &local);
    assert_eq!(local.engine_errors(), 0);
    access::assert_writes_through(&url);
}

#[test]
fn it_follows_a_slot_that_moves() {
    let cluster = RedisCluster::start();
    let local = Local::open(&patient(&cluster.nodes[0]));
    local.price("tea");
    let holds_entry = |index: &usize| !keys(&cluster.nodes[*index], "*:Shop.price:*").is_empty();
    let index = (0..3).find(holds_entry).unwrap();
    let (from, to) = (&cluster.nodes[index], &cluster.nodes[(index + 1) % 3]);
    let slot =
        from.run::<u16>(&["CLUSTER", "KEYSLOT", &keys(from, "*:Shop.price:*")[0]]).to_string();
    let [from_id, to_id] = [from, to].map(|node| node.run::<String>(&["CLUSTER", "MYID"]));

    to.run::<()>(&["CLUSTER", "SETSLOT", &slot, "IMPORTING", &from_id]);
    from.run::<()>(&["CLUSTER", "SETSLOT", &slot, "MIGRATING", &to_id]);
    for key in from.run::<Vec<String>>(&["CLUSTER", "GETKEYSINSLOT", &slot, "10"]) {
        from.run::<()>(&["MIGRATE", "127.0.0.1", &to.port().to_string(), &key, "0", "30000"]);
    }
    assert!(local.hits("tea"), "while the slot moves");
    [to, from].iter().for_each(|node| node.run(&["CLUSTER", "SETSLOT", &slot, "NODE", &to_id]));
    assert!(local.hits("tea"), "after it has moved");
}
