//! A client in a second process: this test binary again, running only [`serve`].

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::Mutex;
use std::time::Duration;

use crate::shop::{Client, Kind, Local, next_version};

const URL: &str = "CACHE_PEER_URL";
const VERSION: &str = "CACHE_PEER_VERSION";
/// Sets answers apart from the test harness's own output.
const ANSWER: &str = "answer: ";

pub struct Peer(Mutex<(Child, Lines<BufReader<ChildStdout>>)>);

impl Peer {
    pub fn start(url: &str) -> Self {
        Self::of_version(url, "1")
    }

    pub fn of_version(url: &str, version: &str) -> Self {
        let mut process = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "peer::serve", "--ignored", "--nocapture"])
            .envs([(URL, url), (VERSION, version)])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let answers = BufReader::new(process.stdout.take().unwrap()).lines();
        Self(Mutex::new((process, answers)))
    }

    pub fn id(&self) -> u32 {
        self.0.lock().unwrap().0.id()
    }

    /// Returns when the peer is inside a load of tea that never ends, under a lease of `lease`.
    pub fn hang_in_a_load(&self, lease: Duration) {
        self.ask(&format!("hang {}", lease.as_millis()));
    }

    fn ask(&self, question: &str) -> String {
        let (process, answers) = &mut *self.0.lock().unwrap();
        writeln!(process.stdin.as_mut().unwrap(), "{question}").unwrap();
        let answer = answers.find_map(|line| Some(line.ok()?.split_once(ANSWER)?.1.to_owned()));
        answer.expect("the peer should answer")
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

impl Drop for Peer {
    fn drop(&mut self) {
        let (process, _) = self.0.get_mut().unwrap_or_else(|poison| poison.into_inner());
        let _ = process.kill();
        let _ = process.wait();
    }
}

#[test]
#[ignore = "not a test: the second process of other tests"]
fn serve() {
    let Ok(url) = std::env::var(URL) else { return };
    let client = match &*std::env::var(VERSION).unwrap() {
        "1" => Box::new(Local::open(&url)),
        _ => next_version(&url),
    };
    let mut pauses = Vec::new();
    for question in std::io::stdin().lines().map_while(Result::ok) {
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
                let hanging = Local::with(|builder| builder.engine_url(&url).max_wait(lease));
                let pause = hanging.source.pause_next_load();
                std::thread::spawn(move || hanging.price("tea"));
                pause.wait_until_reached();
                pauses.push(pause);
                String::new()
            }
            _ => panic!("unknown question: {question}"),
        };
        println!("{ANSWER}{answer}");
    }
}
