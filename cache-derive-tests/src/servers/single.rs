//! Real `redis-server` processes on free loopback ports. Each stops when it is dropped.

use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use redis::{Connection, FromRedisValue, RedisResult};
use tempfile::TempDir;

use crate::polling::eventually;

/// One server, with nothing saved to disk.
pub struct RedisServer {
    process: Child,
    port: u16,
    arguments: Vec<String>,
    folder: TempDir,
}

impl RedisServer {
    /// Starts a server with default settings.
    pub fn start() -> Self {
        Self::start_with(&[])
    }

    /// Starts a server with more arguments. Each `{port}` in them becomes its port, and each
    /// `{spare}` another free one.
    pub fn start_with(arguments: &[&str]) -> Self {
        let mut log = String::new();
        // Another process may take a port between our look and the server's start.
        for _ in 0..10 {
            let folder = tempfile::tempdir().expect("a temporary folder");
            let (port, spare) = (free_port(), free_port().to_string());
            let fill =
                |text: &&str| text.replace("{port}", &port.to_string()).replace("{spare}", &spare);
            let arguments: Vec<_> = arguments.iter().map(fill).collect();
            match launch(folder.path(), port, &arguments) {
                Ok(process) => return Self { process, port, arguments, folder },
                Err(output) => log = output,
            }
        }
        panic!("redis-server did not start:\n{log}");
    }

    /// Its port on 127.0.0.1.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// Its URL, with no password.
    pub fn url(&self) -> String {
        format!("redis://127.0.0.1:{}", self.port)
    }

    /// A plain connection, apart from any engine's.
    pub fn connect(&self) -> RedisResult<Connection> {
        redis::Client::open(self.url())?.get_connection_with_timeout(Duration::from_secs(30))
    }

    /// Runs one command, such as `["DBSIZE"]`, and panics if it fails.
    pub fn run<T: FromRedisValue>(&self, words: &[&str]) -> T {
        let ask =
            || self.connect().and_then(|mut link| redis::Cmd::new().arg(words).query(&mut link));
        // A sentinel closes every connection of a server whose role it changes.
        let reply =
            ask().or_else(|error| if error.is_connection_dropped() { ask() } else { Err(error) });
        reply.unwrap_or_else(|error| panic!("{words:?} failed: {error}"))
    }

    /// Kills the server without warning. Its data is lost.
    pub fn kill(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }

    /// Kills the server if it runs, and starts an empty one on the same port.
    pub fn restart(&mut self) {
        self.kill();
        eventually("redis-server restarts", || {
            let launched = launch(self.folder.path(), self.port, &self.arguments);
            launched.map(|process| self.process = process).is_ok()
        });
    }

    /// Stops the process where it is: connections stay open and nothing answers.
    pub fn freeze(&self) {
        signal(self.process.id(), "STOP");
    }

    /// Lets a frozen server go on.
    pub fn thaw(&self) {
        signal(self.process.id(), "CONT");
    }
}

impl Drop for RedisServer {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Sends a signal such as `"STOP"` to a process.
pub fn signal(process: u32, name: &str) {
    // The shell's `kill`, since a small system may have no other.
    let kill = format!("kill -{name} {process}");
    assert!(Command::new("sh").args(["-c", &kill]).status().is_ok_and(|status| status.success()));
}

/// A port that is free now. It lies below the range that the system gives to outgoing
/// connections, so that it is likely still free when a killed server comes back.
pub fn free_port() -> u16 {
    let ports = std::iter::repeat_with(|| fastrand::u16(10_000..32_000));
    ports
        .take(1000)
        .find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok())
        .expect("a free port")
}

/// The running server, or its log if it gave up. Its own log says when it is ready, so another
/// program's answer on that port is never taken for it.
fn launch(folder: &Path, port: u16, arguments: &[String]) -> Result<Child, String> {
    let log = folder.join("log");
    let output = std::fs::File::create(&log).expect("a log file");
    let (mut first, mut ready) = (["--save", ""].as_slice(), "Ready to accept connections");
    if arguments.iter().any(|argument| argument == "--sentinel") {
        std::fs::write(folder.join("sentinel.conf"), "").expect("a file for its state");
        (first, ready) = (&["sentinel.conf"], "Sentinel ID is");
    }
    let mut process = Command::new("redis-server")
        .args(first)
        .args(["--bind", "127.0.0.1", "--port", &port.to_string()])
        .args(arguments)
        .current_dir(folder)
        .stdin(Stdio::null())
        .stderr(output.try_clone().expect("a log file"))
        .stdout(output)
        .spawn()
        .expect("these tests need redis-server; on Debian, run `apt-get install redis-server`");
    let read_log = || std::fs::read_to_string(&log).unwrap_or_default();
    let mut exited = false;
    eventually("redis-server starts or gives up", || {
        exited = !matches!(process.try_wait(), Ok(None));
        exited || read_log().contains(ready)
    });
    if exited { Err(read_log()) } else { Ok(process) }
}
