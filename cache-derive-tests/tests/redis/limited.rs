//! Servers and proxies that lack a command.

use cache_api::conformance::{Retention, check_byte_engine};
use cache_api::{Proxy, RedisEngine};
use cache_derive_tests::shop::crossing::{self, Follows};
use cache_derive_tests::shop::{Client, Kind, Local, Peer};
use cache_derive_tests::{RedisServer, Twemproxy, eventually};

use crate::{Errors, calls, keys, patient};

fn without(commands: &[&str]) -> RedisServer {
    let arguments = commands.iter().flat_map(|command| ["--rename-command", command, ""]);
    RedisServer::start_with(&arguments.collect::<Vec<_>>())
}

/// A `near` level that could hear nothing must stay off, and say why, once.
fn assert_near_stays_off(url: &str, missing: &str) {
    let errors = Errors::default();
    let url = format!("{url}&prefix=near&near=100");
    let reader = Local::with(|builder| builder.engine_url(&url).observer(errors.observer()));
    eventually("it is reported", || {
        reader.price(&fastrand::u64(..).to_string());
        reader.engine_errors() > 0
    });
    crossing::every_invalidation_crosses(&reader, &Peer::start(&url), Follows::AtOnce);
    let errors = errors.take();
    let advice = format!("has no `{missing}`, so the `near` level stays off");
    assert!(matches!(&errors[..], [only] if only.contains(&advice)), "{errors:?}");
}

#[test]
fn without_publish_an_invalidation_is_one_delete_and_caching_goes_on() {
    let server = without(&["PUBLISH"]);
    let local = Local::open(&patient(&server));
    local.change(1, Kind::All).unwrap();
    pollster::block_on(local.shop.cache().invalidate_all_async()).unwrap();
    assert_eq!(calls(&server, "del"), 2);
    crossing::every_invalidation_crosses(&local, &Peer::start(&patient(&server)), Follows::AtOnce);
    assert_eq!(local.engine_errors(), 0);
    assert_near_stays_off(&patient(&server), "PUBLISH");
}

#[test]
fn without_subscribe_the_near_level_says_so() {
    assert_near_stays_off(&patient(&without(&["SUBSCRIBE"])), "SUBSCRIBE");
}

#[test]
fn behind_twemproxy_all_but_the_near_level_works() {
    let servers = [(); 2].map(|()| RedisServer::start());
    let proxy = Twemproxy::start(&servers);
    let url = format!("{}?timeout_ms=30000", proxy.url());
    let (local, peer) = (Local::open(&url), Peer::start(&url));
    crossing::entries_are_shared(&local, &peer);
    crossing::every_invalidation_crosses(&local, &peer, Follows::AtOnce);
    crossing::a_paused_load_cannot_undo_an_invalidation(&local, &peer);
    assert_eq!(local.engine_errors(), 0);
    assert_near_stays_off(&url, "PUBLISH");
    check_byte_engine(RedisEngine::open(&url).unwrap(), Retention::Keeps);
}

#[test]
fn without_eval_it_conforms_and_tokens_still_outlast_their_entries() {
    let (renamed, forbidden) = (without(&["EVAL"]), RedisServer::start());
    forbidden.run::<()>(&["ACL", "SETUSER", "default", "-eval"]);
    for server in [&renamed, &forbidden] {
        let week = std::time::Duration::from_secs(7 * 24 * 3600);
        let local = Local::with(|builder| builder.engine_url(&patient(server)).ttl(week));
        assert_eq!((local.hits("tea"), local.hits("tea"), local.engine_errors()), (false, true, 0));
        let left: u64 = server.run(&["TTL", &keys(server, "cache:~proxy:*")[0]]);
        assert!(left > week.as_secs() - 600, "{left}");
    }
    check_byte_engine(RedisEngine::open(patient(&renamed)).unwrap(), Retention::Keeps);
}

#[test]
fn with_no_way_to_prolong_a_key_it_says_what_to_allow() {
    let (server, errors) = (without(&["EVAL", "PEXPIRE"]), Errors::default());
    let local =
        Local::with(|builder| builder.engine_url(&patient(&server)).observer(errors.observer()));
    local.price("tea");
    local.set_price(1);
    assert_eq!(local.price("jam"), 1);
    let error = errors.take().pop().unwrap();
    assert!(error.contains("allow `EVAL`") && !error.contains(char::is_control), "{error}");
}
