//! `cargo xtask neighbours`: cache-api leaves the other crates of a program as they were.

use std::collections::BTreeSet;
use std::fs;
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::shell::{Result, cargo, command, output, root, run, target_dir};
use crate::tools;

const PROGRAM: &str = include_str!("program.rs");

/// The program's own dependencies, each named by a feature of the program.
const OWN_CRATES: &str = r#"
blake3 = "1"
inventory = "0.3.26"
pollster = "0.4"
redis = { version = "1", features = ["tls-native-tls"], optional = true }
rustls = { version = "0.23", default-features = false, features = ["std"], optional = true }

[features]
own-redis = ["dep:redis"]
own-rustls = ["dep:rustls"]
"#;

/// The program's features, one of ours, and what the refusal of a TLS URL must say, if any.
const CASES: [(&str, &str, &str); 7] = [
    ("own-rustls,rustls/default", "redis-rustls", ""),
    ("own-rustls,rustls/default", "redis-plain", "`redis-rustls`"),
    ("own-rustls,rustls/ring", "redis-rustls", ""),
    ("own-rustls,rustls/ring,rustls/tls12", "redis", ""),
    ("own-redis", "redis", ""),
    ("own-redis", "redis-plain", "`redis-rustls`"),
    ("own-redis", "redis-rustls", "`CryptoProvider::install_default`"),
];

pub fn all() -> Result {
    tools::ensure_installed(&[tools::REDIS])?;
    tools::ensure_installed(&tools::OPENSSL)?;
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path();
    let server = Server::start(folder)?;
    let manifest = format!(
        "[package]\nname = \"program\"\nedition = \"2024\"\n\n[dependencies]\n\
         cache-api = {{ path = '{}', optional = true }}{OWN_CRATES}",
        root().join("cache-api").display()
    );
    fs::create_dir(folder.join("src"))?;
    fs::write(folder.join("Cargo.toml"), manifest)?;
    fs::write(folder.join("src/main.rs"), PROGRAM)?;

    for (own, ours, refusal) in CASES {
        let both = format!("{own},cache-api/{ours}");
        for name in ["blake3", "redis", "rustls"] {
            let (before, after) = (features(folder, own, name)?, features(folder, &both, name)?);
            if !before.is_empty() && before != after {
                return Err(format!("`{ours}` changes {name} from {before:?} to {after:?}").into());
            }
        }
        let mut program = as_user(folder, &format!("run --quiet --features {both} --"));
        program.env("SSL_CERT_FILE", folder.join("cert.pem")).env("REFUSAL", refusal);
        run(program.args(&server.urls))?;
    }
    Ok(())
}

fn as_user(folder: &Path, arguments: &str) -> Command {
    let mut cargo = cargo(arguments);
    cargo.current_dir(folder).env("CARGO_TARGET_DIR", target_dir().join("consumer"));
    cargo
}

/// Those that the crate `name` is built with.
fn features(folder: &Path, selected: &str, name: &str) -> Result<BTreeSet<String>> {
    let mut tree = as_user(folder, &format!("tree --prefix none --features {selected} --format"));
    let tree = output(tree.arg("{lib} {f}"))?;
    let list = tree.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
    Ok(list.into_iter().flat_map(|list| list.split(',')).map(str::to_owned).collect())
}

struct Server {
    process: Child,
    urls: [String; 2],
}

impl Server {
    fn start(folder: &Path) -> Result<Self> {
        let mut certificate = command(
            "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test \
             -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
        );
        output(certificate.current_dir(folder))?;
        let listeners = [TcpListener::bind("127.0.0.1:0")?, TcpListener::bind("127.0.0.1:0")?];
        let (plain, secure) = (listeners[0].local_addr()?, listeners[1].local_addr()?);
        drop(listeners);
        let mut redis = command(&format!(
            "redis-server --bind 127.0.0.1 --port {} --tls-port {} --tls-auth-clients no \
             --tls-cert-file cert.pem --tls-key-file key.pem",
            plain.port(),
            secure.port()
        ));
        let process = redis.current_dir(folder).stdout(Stdio::null()).spawn()?;
        let urls = [format!("redis://{plain}"), format!("rediss://{secure}")];
        let mut server = Self { process, urls };
        while TcpStream::connect(plain).is_err() {
            if server.process.try_wait()?.is_some() {
                return Err("redis-server did not start; it must be built with TLS".into());
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        Ok(server)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
