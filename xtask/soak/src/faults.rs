//! The Redis of a run, and what is done to it.

use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use cache_derive_tests::{RedisServer, ReplicatedCluster, eventually};

use crate::lane::REDIS_TIMEOUT;
use crate::losses::Losses;

const LIMITS: [&str; 4] = ["--maxmemory", "8mb", "--maxmemory-policy", "allkeys-random"];
const MOVED_SLOTS: &str = "500";

pub enum Redis {
    Server(RedisServer),
    Cluster(Box<ReplicatedCluster>),
}

impl Redis {
    pub fn server() -> Self {
        Self::Server(RedisServer::start_with(&LIMITS))
    }

    pub fn cluster() -> Self {
        let arguments = [&LIMITS[..], &["--cluster-node-timeout", "2000"]].concat();
        Self::Cluster(Box::new(ReplicatedCluster::start(&arguments)))
    }

    pub fn url(&self) -> String {
        match self {
            Self::Server(server) => server.url(),
            Self::Cluster(cluster) => cluster.nodes[0].url(),
        }
    }

    /// Causes the fault of this turn, if it has one, and returns its name once it is over.
    pub fn disturb(&mut self, turn: usize, losses: &Losses) -> Option<&'static str> {
        match (self, turn % 4) {
            (Self::Server(server), 0) => Some(restart(server)),
            (Self::Server(server), 1) => Some(stall(server)),
            (Self::Server(_), _) => None,
            (Self::Cluster(cluster), _) => {
                let event = disturb_cluster(cluster, turn, losses);
                cluster.await_health();
                Some(event)
            }
        }
    }
}

fn restart(server: &mut RedisServer) -> &'static str {
    server.kill();
    sleep(Duration::from_millis(300));
    server.restart();
    "killed and restarted"
}

/// Requests time out, and then take effect late.
fn stall(server: &RedisServer) -> &'static str {
    server.freeze();
    sleep(REDIS_TIMEOUT * 3);
    server.thaw();
    "frozen and thawed"
}

fn disturb_cluster(cluster: &mut ReplicatedCluster, turn: usize, losses: &Losses) -> &'static str {
    let other_master = pair(cluster, turn + turn / 6 + 1).0.id();
    let (master, replica) = pair(cluster, turn + turn / 6);
    let await_promotion = || eventually("the replica takes over", || replica.is_master());
    let await_demotion = |master: &RedisServer| eventually("it steps down", || !master.is_master());
    match turn % 6 {
        0 => {
            losses.during(|| master.kill());
            await_promotion();
            master.restart();
            "master killed"
        }
        1 => {
            losses.during(|| master.freeze());
            await_promotion();
            sleep(Duration::from_secs(1));
            // Until it hears of its successor, it confirms writes that it will throw away.
            losses.during(|| {
                master.thaw();
                await_demotion(master);
            });
            "master frozen and replaced"
        }
        2 => reshard(master, &other_master),
        3 => {
            losses.during(|| {
                // With a login that the master does not know, the replica cannot reconnect.
                let log_in =
                    |it| replica.run::<()>(&["CONFIG", "SET", "masterauth", it, "masteruser", it]);
                log_in("nobody");
                master.run::<()>(&["CLIENT", "KILL", "TYPE", "replica"]);
                sleep(Duration::from_millis(300));
                replica.run::<()>(&["CLUSTER", "FAILOVER", "TAKEOVER"]);
                await_demotion(master);
                log_in("");
            });
            "master replaced by a replica that trails"
        }
        4 => stall(master),
        _ => {
            restart(replica);
            "replica killed"
        }
    }
}

/// The master and the replica of a shard.
fn pair(cluster: &mut ReplicatedCluster, shard: usize) -> (&mut RedisServer, &mut RedisServer) {
    let [first, second] =
        cluster.nodes.get_disjoint_mut([shard % 3, shard % 3 + 3]).expect("two nodes");
    if first.is_master() { (first, second) } else { (second, first) }
}

fn reshard(from: &RedisServer, to: &str) -> &'static str {
    let address = format!("127.0.0.1:{}", from.port());
    let cli = |arguments: &[&str]| {
        let mut command = Command::new("redis-cli");
        command.arg("--cluster").args(arguments).stdout(Stdio::null());
        command.status().expect("the soak needs redis-cli").success()
    };
    eventually("the nodes agree on the slots", || cli(&["check", &address]));
    let route = ["--cluster-from", &from.id(), "--cluster-to", to, "--cluster-slots", MOVED_SLOTS];
    assert!(
        cli(&[&["reshard", &address, "--cluster-yes"][..], &route].concat()),
        "resharding failed"
    );
    "slots moved"
}
