//! Makes sure that tests can start a `redis-server` of their own.

use crate::shell::{Result, command, output, run};

const INSTALL: &str = "apt-get install --yes --no-install-recommends redis-server";

pub fn ensure_installed() -> Result {
    if output(&mut command("redis-server --version")).is_ok() {
        return Ok(());
    }
    let is_root = output(&mut command("id -u")).is_ok_and(|id| id.trim() == "0");
    if !is_root || output(&mut command("apt-get --version")).is_err() {
        return Err(format!(
            "`redis-server` is not on the PATH. Install Redis 7 or later; on Debian or Ubuntu, run\n\n    \
             sudo {INSTALL}\n\nPlain `cargo test` needs no server."
        )
        .into());
    }
    run(&mut command("apt-get update"))?;
    run(command(INSTALL).env("DEBIAN_FRONTEND", "noninteractive"))
}
