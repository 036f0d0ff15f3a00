//! A real twemproxy, which Debian calls `nutcracker`, on a free loopback port.

use std::io::ErrorKind;
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use super::single::{RedisServer, free_port};
use crate::polling::eventually;

/// It spreads keys over its servers, and stops when it is dropped.
pub struct Twemproxy {
    process: Child,
    port: u16,
    _folder: TempDir,
}

impl Twemproxy {
    /// Returns when it takes connections.
    pub fn start(servers: &[RedisServer]) -> Self {
        let (folder, port) = (tempfile::tempdir().expect("a temporary folder"), free_port());
        let mut settings =
            format!("pool:\n  listen: 127.0.0.1:{port}\n  redis: true\n  servers:\n");
        settings.extend(servers.iter().map(|it| format!("   - 127.0.0.1:{}:1\n", it.port())));
        std::fs::write(folder.path().join("settings"), settings).expect("a settings file");
        let statistics = ["--stats-addr=127.0.0.1", &format!("--stats-port={}", free_port())];
        let launch = |program| {
            let mut command = Command::new(program);
            command.args(["--conf-file=settings", "--output=log"]).args(statistics);
            command.current_dir(&folder).stdin(Stdio::null()).spawn()
        };
        let process = match launch("nutcracker") {
            // Only root has that folder on its path.
            Err(error) if error.kind() == ErrorKind::NotFound => launch("/usr/sbin/nutcracker"),
            outcome => outcome,
        };
        let process = process
            .expect("this test needs twemproxy; on Debian, run `apt-get install nutcracker`");
        let proxy = Self { process, port, _folder: folder };
        eventually("twemproxy starts", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        proxy
    }

    /// Its URL.
    pub fn url(&self) -> String {
        format!("redis://127.0.0.1:{}", self.port)
    }
}

impl Drop for Twemproxy {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
