//! A client in a second process.

use std::sync::Mutex;
use std::time::Duration;

use super::client::{Client, Kind, Local, next_version};
use crate::process::{self, Process};

/// Adds the test that a [`Peer`] runs. It stands in the `main.rs` of each binary that starts one.
#[macro_export]
macro_rules! serve_as_peer {
    () => {
        #[test]
        #[ignore = "other tests run this as their second process"]
        fn serve_as_peer() {
            $crate::shop::serve();
        }
    };
}

pub struct Peer(Mutex<Process>);

impl Peer {
    pub fn start(url: &str) -> Self {
        Self::of_version(url, "1")
    }

    pub fn of_version(url: &str, version: &str) -> Self {
        Self(Mutex::new(Process::start("serve_as_peer", &format!("{version} {url}"))))
    }

    pub fn id(&self) -> u32 {
        self.0.lock().unwrap().id()
    }

    /// Returns when the peer is inside a load of tea that never ends, under a lease of `lease`.
    pub fn hang_in_a_load(&self, lease: Duration) {
        self.ask(&format!("hang {}", lease.as_millis()));
    }

    fn ask(&self, question: &str) -> String {
        self.0.lock().unwrap().ask(question)
    }
}

impl Client for Peer {
    fn price(&self, item: &str) -> u64 {
        self.ask(&format!("price {item}")).parse().unwrap()
    }

    fn loads(&self) -> u64 {
        self.ask("loads").parse().unwrap()
    }

    fn set_price(&self, price: u64) {
        self.ask(&format!("set_price {price}"));
    }

    fn change(&self, price: u64, kind: Kind) -> Result<(), String> {
        let error = self.ask(&format!("change {price} {kind:?}"));
        if error.is_empty() { Ok(()) } else { Err(error) }
    }
}

/// Answers a [`Peer`]'s questions until there are no more.
pub fn serve() {
    let Some(argument) = process::argument() else { return };
    let (version, url) = argument.split_once(' ').unwrap();
    let client = match version {
        "1" => Box::new(Local::open(url)),
        _ => next_version(url),
    };
    let mut pauses = Vec::new();
    while let Some(question) = process::next_order() {
        let answer = match question.split(' ').collect::<Vec<_>>()[..] {
            ["price", item] => client.price(item).to_string(),
            ["loads"] => client.loads().to_string(),
            ["set_price", price] => {
                client.set_price(price.parse().unwrap());
                String::new()
            }
            ["change", price, kind] => {
                let kind = Kind::EVERY.into_iter().find(|known| format!("{known:?}") == kind);
                client.change(price.parse().unwrap(), kind.unwrap()).err().unwrap_or_default()
            }
            ["hang", lease] => {
                let lease = Duration::from_millis(lease.parse().unwrap());
                let hanging = Local::with(|builder| builder.engine_url(url).max_wait(lease));
                let pause = hanging.source.pause_next_load();
                std::thread::spawn(move || hanging.price("tea"));
                pause.wait_until_reached();
                pauses.push(pause);
                String::new()
            }
            _ => panic!("unknown question: {question}"),
        };
        process::say(answer);
    }
}
