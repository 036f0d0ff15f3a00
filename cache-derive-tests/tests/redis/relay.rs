//! A loopback relay to one of the tests' own servers, which records requests and can spoil them.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::spawn;

type Rule = Box<dyn FnMut(&mut Vec<u8>) -> Fate + Send>;

#[derive(PartialEq)]
pub enum Fate {
    Answered,
    /// The server runs it, and the client loses its connection in place of the answer.
    CutOff,
}

pub struct Relay {
    listener: TcpListener,
    /// What each read from a client gave: one entry for each round trip.
    requests: Arc<Mutex<Vec<Vec<u8>>>>,
    rule: Arc<Mutex<Rule>>,
}

pub fn find(bytes: &[u8], text: &str) -> Option<usize> {
    bytes.windows(text.len()).position(|window| window == text.as_bytes())
}

impl Relay {
    pub fn bind() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let rule: Rule = Box::new(|_| Fate::Answered);
        Self { listener, requests: Arc::default(), rule: Arc::new(Mutex::new(rule)) }
    }

    pub fn port(&self) -> u16 {
        self.listener.local_addr().unwrap().port()
    }

    pub fn url(&self) -> String {
        format!("redis://127.0.0.1:{}?timeout_ms=30000", self.port())
    }

    pub fn set_rule(&self, rule: impl FnMut(&mut Vec<u8>) -> Fate + Send + 'static) {
        *self.rule.lock().unwrap() = Box::new(rule);
    }

    /// Those since the last call.
    pub fn requests(&self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }

    pub fn forward_to(&self, port: u16) {
        let listener = self.listener.try_clone().unwrap();
        let (requests, rule) = (self.requests.clone(), self.rule.clone());
        spawn(move || {
            for client in listener.incoming().flatten() {
                let Ok(server) = TcpStream::connect(("127.0.0.1", port)) else { return };
                let (requests, rule) = (requests.clone(), rule.clone());
                let is_cut = Arc::new(AtomicBool::new(false));
                let cuts = is_cut.clone();
                pump(&server, &client, move |_| !is_cut.load(SeqCst));
                pump(&client, &server, move |request| {
                    requests.lock().unwrap().push(request.clone());
                    cuts.fetch_or(rule.lock().unwrap()(request) == Fate::CutOff, SeqCst);
                    true
                });
            }
        });
    }
}

/// Copies on a thread of its own, for as long as `passes` agrees.
fn pump(
    from: &TcpStream,
    to: &TcpStream,
    mut passes: impl FnMut(&mut Vec<u8>) -> bool + Send + 'static,
) {
    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    to.set_nodelay(true).unwrap();
    spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            let mut bytes = buffer[..length].to_vec();
            if !passes(&mut bytes) || to.write_all(&bytes).is_err() {
                break;
            }
        }
        let _ = to.shutdown(Shutdown::Both);
    });
}
