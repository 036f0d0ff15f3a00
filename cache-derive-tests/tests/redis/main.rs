//! Proxies on real Redis servers, which the tests start on loopback.

#[path = "../stores/crossing.rs"]
mod crossing;
#[path = "../stores/peer.rs"]
mod peer;
#[path = "../stores/shop.rs"]
#[expect(dead_code, reason = "the other test binary uses the rest")]
mod shop;

mod access;
mod cluster;
mod faults;
mod near;
mod processes;
mod single;

use cache_derive_tests::RedisServer;

/// The server's URL, with a timeout that a loaded machine does not reach.
fn patient(server: &RedisServer) -> String {
    format!("{}?timeout_ms=30000", server.url())
}

fn keys(server: &RedisServer, pattern: &str) -> Vec<String> {
    server.run(&["KEYS", pattern])
}

/// How often the server has run a command, given in lower case.
fn calls(server: &RedisServer, command: &str) -> u64 {
    let stats: String = server.run(&["INFO", "commandstats"]);
    let line = stats.split_once(&format!("cmdstat_{command}:calls="));
    line.map_or(0, |(_, rest)| rest.split(',').next().unwrap().parse().unwrap())
}
