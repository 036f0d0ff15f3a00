//! What `docs/redis.md` promises, on real servers that the tests start on loopback.

mod access;
mod cluster;
mod failover;
mod faults;
#[cfg(unix)]
mod forks;
mod limited;
mod near;
mod processes;
mod relay;
mod requests;
mod sentinel;
mod single;

use std::sync::{Arc, Mutex};

use cache_api::{Event, Observer};
use cache_derive_tests::RedisServer;

cache_derive_tests::serve_as_peer!();

/// The engine errors that an observer was told.
#[derive(Default)]
struct Errors(Arc<Mutex<Vec<String>>>);

impl Errors {
    fn observer(&self) -> impl Observer + use<> {
        let errors = self.0.clone();
        move |event: &Event| errors.lock().unwrap().extend(event.error.map(ToString::to_string))
    }

    fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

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
