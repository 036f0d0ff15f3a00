//! A process that forks with connections open.

use cache_derive_tests::process::alone;
use cache_derive_tests::shop::forking::{self, fork};
use cache_derive_tests::shop::{Client, Kind, Local};
use cache_derive_tests::{RedisCluster, RedisServer, eventually};

use crate::near::{NEAR, warm};
use crate::patient;

#[test]
fn a_daemon_caches_and_sees_every_invalidation() {
    alone(|| {
        let (server, cluster) = (RedisServer::start(), RedisCluster::start());
        for url in [&server, &cluster.nodes[0]].map(patient) {
            forking::a_daemon_caches_and_sees_every_invalidation(&url);
        }
    });
}

#[test]
fn the_near_levels_of_parent_and_child_hear_each_other() {
    alone(|| {
        let servers = [RedisServer::start()];
        let local = Local::open(&format!("{}&{NEAR}", patient(&servers[0])));
        forking::parent_and_child_see_each_others_invalidations(local, |it| warm(&servers, it));
    });
}

#[test]
fn a_child_applies_the_invalidation_that_its_parent_still_owed() {
    alone(|| {
        let server = RedisServer::start();
        let local = Local::open(&patient(&server));
        local.price("tea");
        server.run::<()>(&["ACL", "SETUSER", "default", "-del"]);
        local.change(1, Kind::All).unwrap_err();
        assert!(fork(
            local,
            |local, side| {
                drop(local);
                side.meet();
            },
            |local, side| {
                side.meet();
                assert_eq!(local.price("tea"), 1);
                server.run::<()>(&["ACL", "SETUSER", "default", "+del"]);
                eventually("caching resumes", || local.hits("tea"));
                assert_eq!(local.price("tea"), 1);
            },
        ));
    });
}
