//! Makes sure that the programs which tests start are on the machine.

use crate::shell::{Result, command, output, run};

/// A Debian package, and commands of which one succeeds if it is there.
pub struct Tool(&'static str, &'static [&'static str]);

pub const REDIS: Tool = Tool("redis-server", &["redis-server --version"]);
/// Only root has `/usr/sbin` on its path.
pub const TWEMPROXY: Tool = Tool("nutcracker", &["nutcracker -V", "/usr/sbin/nutcracker -V"]);
pub const NODE: Tool = Tool("nodejs", &["node --version"]);
pub const OPENSSL: [Tool; 3] = [
    Tool("openssl", &["openssl version"]),
    Tool("pkg-config", &["pkg-config --version"]),
    Tool("libssl-dev", &["pkg-config --exists openssl"]),
];

pub fn ensure_installed(tools: &[Tool]) -> Result {
    let succeeds = |line: &&str| command(line).output().is_ok_and(|it| it.status.success());
    let missing = tools.iter().filter(|Tool(_, checks)| !checks.iter().any(succeeds));
    let packages = missing.map(|Tool(package, _)| *package).collect::<Vec<_>>().join(" ");
    if packages.is_empty() {
        return Ok(());
    }
    let install = format!("apt-get install --yes --no-install-recommends {packages}");
    let is_root = output(&mut command("id -u")).is_ok_and(|id| id.trim() == "0");
    if !is_root || output(&mut command("apt-get --version")).is_err() {
        return Err(format!(
            "this needs {packages}. On Debian or Ubuntu, run\n\n    sudo {install}\n\n\
             Redis must be version 7 or later. Plain `cargo test` needs none of this."
        )
        .into());
    }
    run(&mut command("apt-get update"))?;
    run(command(&install).env("DEBIAN_FRONTEND", "noninteractive"))
}
