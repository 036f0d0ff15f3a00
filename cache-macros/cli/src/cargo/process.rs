//! One run of cargo.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::console::Console;

/// Runs cargo on one manifest.
#[derive(Clone)]
pub struct Cargo {
    pub manifest: PathBuf,
    /// Cargo finds its configuration, and rustup its toolchain, from the working folder.
    pub folder: PathBuf,
    pub console: Console,
}

pub struct Finished {
    pub success: bool,
    pub stdout: String,
    pub stderr: String,
}

impl Cargo {
    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = bare_command(subcommand);
        command.current_dir(&self.folder).arg("--manifest-path").arg(&self.manifest);
        command
    }
}

pub fn bare_command(subcommand: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.args([subcommand, "--color", "never"]);
    // Otherwise even a query writes to the project's target folder.
    command.env("CARGO_CACHE_RUSTC_INFO", "0");
    command
}

/// Runs the command to its end, showing its progress.
pub fn run(command: &mut Command, console: Console) -> Result<Finished> {
    let words: Vec<_> = command.get_args().map(|word| word.to_string_lossy()).collect();
    console.detail(&format!("     Running cargo {}", words.join(" ")));
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().context("cannot start cargo; is it on the PATH?")?;
    let progress = BufReader::new(child.stderr.take().context("cargo has no standard error")?);

    let mut stderr = String::new();
    let output = std::thread::scope(|scope| {
        scope.spawn(|| {
            for line in progress.split(b'\n').map_while(Result::ok) {
                let line = String::from_utf8_lossy(&line);
                console.progress(&line);
                stderr.extend([&line, "\n"]);
            }
        });
        child.wait_with_output()
    })?;
    let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
    Ok(Finished { success: output.status.success(), stdout, stderr })
}

/// The standard output of a command that has to succeed.
pub fn output(command: &mut Command, console: Console) -> Result<String> {
    let finished = run(command, console)?;
    ensure!(finished.success, "cargo failed:\n{}", finished.stderr.trim_end());
    Ok(finished.stdout)
}
