//! Deployments of Redis in which a replica can take over.

use std::ops::RangeInclusive;

use super::single::RedisServer;
use crate::polling::eventually;

/// So that a replica gets its first copy at once.
const PROMPT_SYNC: [&str; 2] = ["--repl-diskless-sync-delay", "0"];

impl RedisServer {
    /// Starts a node for a cluster, with no slots.
    pub fn start_node(arguments: &[&str]) -> Self {
        let node = ["--cluster-enabled", "yes", "--cluster-port", "{spare}"];
        Self::start_with(&[&node[..], &PROMPT_SYNC, arguments].concat())
    }

    /// The node's name in its cluster.
    pub fn id(&self) -> String {
        self.run(&["CLUSTER", "MYID"])
    }

    /// Whether the answer to a command such as `["INFO"]` contains `text`.
    pub fn says(&self, words: &[&str], text: &str) -> bool {
        self.run::<String>(words).contains(text)
    }

    /// Whether it takes itself for a master.
    pub fn is_master(&self) -> bool {
        self.says(&["INFO", "replication"], "role:master")
    }

    /// Whether it is a replica that has caught up with its master's data.
    pub fn is_following(&self) -> bool {
        self.says(&["INFO", "replication"], "master_link_status:up")
    }
}

/// Makes a cluster of `nodes`, the first of which get `slots`, and returns when all agree.
pub fn form_cluster(nodes: &[RedisServer], slots: &[RangeInclusive<u16>]) {
    for (index, node) in nodes.iter().enumerate() {
        if let Some(slots) = slots.get(index) {
            let [first, last] = [slots.start(), slots.end()].map(u16::to_string);
            node.run::<()>(&["CLUSTER", "ADDSLOTSRANGE", &first, &last]);
        }
        node.run::<()>(&["CLUSTER", "SET-CONFIG-EPOCH", &(index + 1).to_string()]);
        let [_, bus]: [String; 2] = node.run(&["CONFIG", "GET", "cluster-port"]);
        for earlier in &nodes[..index] {
            earlier.run::<()>(&["CLUSTER", "MEET", "127.0.0.1", &node.port().to_string(), &bus]);
        }
    }
    eventually("the cluster forms", || nodes.iter().all(|node| knows_cluster(node, nodes.len())));
}

fn knows_cluster(node: &RedisServer, size: usize) -> bool {
    let members: String = node.run(&["CLUSTER", "NODES"]);
    let is_sound = |line: &&str| !line.contains("handshake") && !line.contains("fail");
    members.lines().filter(is_sound).count() == size
        && node.says(&["CLUSTER", "INFO"], "cluster_state:ok")
}

/// The slots, shared out among three masters.
const THIRDS: [RangeInclusive<u16>; 3] = [0..=5460, 5461..=10921, 10922..=16383];

/// Three masters that share the slots.
pub struct RedisCluster {
    /// The servers, in the order of their slots.
    pub nodes: [RedisServer; 3],
}

impl RedisCluster {
    /// Starts the nodes, and returns when each knows the others.
    pub fn start() -> Self {
        let nodes = [(); 3].map(|()| RedisServer::start_node(&[]));
        form_cluster(&nodes, &THIRDS);
        Self { nodes }
    }

    /// The URL of the first node.
    pub fn url(&self) -> String {
        self.nodes[0].url()
    }
}

/// Three shards, each of a master and a replica.
pub struct ReplicatedCluster {
    /// Nodes `n` and `n + 3` are one shard. The first three start as the masters.
    pub nodes: [RedisServer; 6],
}

impl ReplicatedCluster {
    /// Starts the nodes with `arguments`, and returns when the replicas have caught up.
    pub fn start(arguments: &[&str]) -> Self {
        let nodes = [(); 6].map(|()| RedisServer::start_node(arguments));
        form_cluster(&nodes, &THIRDS);
        for (master, replica) in nodes.iter().zip(&nodes[3..]) {
            replica.run::<()>(&["CLUSTER", "REPLICATE", &master.id()]);
        }
        let cluster = Self { nodes };
        cluster.await_health();
        cluster
    }

    /// Returns when every master has a replica that all nodes know of.
    pub fn await_health(&self) {
        let knows_replicas = |node: &RedisServer| {
            node.run::<String>(&["CLUSTER", "NODES"]).matches("slave").count() == 3
        };
        eventually("the cluster is whole", || {
            self.nodes.iter().filter(|node| node.is_following()).count() == 3
                && self.nodes.iter().all(|node| knows_cluster(node, 6) && knows_replicas(node))
        });
    }
}

/// A master named `main`, its replica, and three sentinels.
pub struct SentinelGroup {
    /// The first starts as the master.
    pub servers: [RedisServer; 2],
    /// Two of them make a quorum.
    pub sentinels: [RedisServer; 3],
}

impl SentinelGroup {
    /// Returns when the sentinels know the replica and each other. They give up on a master
    /// that is silent for `patience_ms`.
    pub fn start(patience_ms: u32) -> Self {
        let servers = [(); 2].map(|()| RedisServer::start_with(&PROMPT_SYNC));
        let port = servers[0].port().to_string();
        servers[1].run::<()>(&["REPLICAOF", "127.0.0.1", &port]);
        eventually("the replica follows", || servers[1].is_following());
        let sentinels = [(); 3].map(|()| RedisServer::start_with(&["--sentinel"]));
        for sentinel in &sentinels {
            sentinel.run::<()>(&["SENTINEL", "MONITOR", "main", "127.0.0.1", &port, "2"]);
            let patience = ["down-after-milliseconds", &patience_ms.to_string()];
            // After a split vote, sentinels wait twice this long.
            let retry = ["failover-timeout", "5000"];
            sentinel.run::<()>(&[&["SENTINEL", "SET", "main"][..], &patience, &retry].concat());
        }
        let is_ready = |it: &RedisServer| it.says(&["INFO", "sentinel"], "slaves=1,sentinels=3");
        eventually("the sentinels meet", || sentinels.iter().all(is_ready));
        Self { servers, sentinels }
    }

    /// Its URL, with no password.
    pub fn url(&self) -> String {
        let hosts = self.sentinels.each_ref().map(|it| format!("127.0.0.1:{}", it.port()));
        format!("redis+sentinel://{}/main", hosts.join(","))
    }
}
