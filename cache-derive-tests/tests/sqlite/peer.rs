//! A real second process: this test binary again, taking orders line by line.

use std::io::{BufRead, BufReader, Lines, Write, stdin};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use crate::shop::{self, Pause};

const PATH_VARIABLE: &str = "SQLITE_TEST_PEER_FILE";
/// Sets replies apart from the test harness's own output.
const REPLY: &str = "peer says: ";

pub struct Peer {
    process: Child,
    output: Lines<BufReader<ChildStdout>>,
}

impl Peer {
    /// The peer is running when this returns, but opens the file only on its first order.
    pub fn start(path: &Path) -> Self {
        Self::start_by(Command::new(std::env::current_exe().unwrap()), path)
    }

    /// A peer whose files cannot grow past `kib`, as on a full disk.
    #[cfg(unix)]
    pub fn start_with_file_limit(path: &Path, kib: u32) -> Self {
        let mut shell = Command::new("sh");
        let script = format!(r#"trap '' XFSZ; ulimit -f {}; exec "$0" "$@""#, kib * 2);
        shell.args(["-c", &script]).arg(std::env::current_exe().unwrap());
        Self::start_by(shell, path)
    }

    fn start_by(mut command: Command, path: &Path) -> Self {
        command.args(["--exact", "peer::serve", "--ignored", "--nocapture"]);
        command.env(PATH_VARIABLE, path).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let output = BufReader::new(process.stdout.take().unwrap()).lines();
        let mut peer = Self { process, output };
        assert_eq!(peer.reply(), "ready");
        peer
    }

    pub fn send(&mut self, order: &str) {
        writeln!(self.process.stdin.as_ref().unwrap(), "{order}").unwrap();
    }

    pub fn reply(&mut self) -> String {
        let reply = |line: String| Some(line.split_once(REPLY)?.1.to_owned());
        self.output.find_map(|line| reply(line.unwrap())).expect("the peer ended early")
    }

    pub fn ask(&mut self, order: &str) -> String {
        self.send(order);
        self.reply()
    }
}

/// Kills the process, which gets no chance to clean up.
impl Drop for Peer {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn say(reply: impl std::fmt::Display) {
    println!("{REPLY}{reply}");
}

fn next_order() -> Option<String> {
    stdin().lines().next().map(Result::unwrap)
}

fn pause_until_told() {
    say("paused");
    next_order();
}

#[test]
#[ignore = "the other tests run this as their second process"]
fn serve() {
    let Some(path) = std::env::var_os(PATH_VARIABLE) else { return };

    let open = |max_wait| {
        let engine = shop::engine(path.as_ref()).max_size(4 << 20);
        shop::builder("peer", engine).max_wait(max_wait).build().unwrap()
    };
    let shop = std::cell::LazyCell::new(|| open(shop::PATIENCE));
    say("ready");
    while let Some(order) = next_order() {
        match *order.split(' ').collect::<Vec<_>>() {
            ["seller", item] => say(shop.seller(item)),
            ["paused_seller_on_a_short_lease", item] => {
                say(open(Duration::from_millis(200)).slow_seller(item, Pause(pause_until_told)));
            }
            ["photos", first, end, size] => {
                let size = size.parse().unwrap();
                for id in first.parse().unwrap()..end.parse().unwrap() {
                    assert!(shop.photo(id, size) == shop::photo(id, size));
                    say(id);
                }
            }
            ["loads"] => say(shop.loads()),
            ["engine_errors"] => say(shop::engine_errors(&shop)),
            _ => panic!("unknown order: {order}"),
        }
    }
}
