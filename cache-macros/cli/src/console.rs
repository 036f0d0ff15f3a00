//! Progress and messages, all on standard error so that standard output holds only the module.

use std::io::{IsTerminal, Write, stderr};

#[derive(Clone, Copy, Debug)]
pub struct Console {
    quiet: bool,
    verbose: bool,
    /// Whether the last line of the screen shows what cargo is doing.
    live: bool,
}

/// Keeps the live line from wrapping, after which it could not be erased.
const LIVE_WIDTH: usize = 60;

impl Console {
    pub fn new(quiet: bool, verbose: bool) -> Self {
        let capable = stderr().is_terminal() && std::env::var("TERM").is_ok_and(|t| t != "dumb");
        Self { quiet, verbose, live: capable && !quiet && !verbose }
    }

    /// Announces a step, aligned as cargo aligns its own.
    pub fn status(self, verb: &str, subject: &str) {
        self.report(&format!("{verb:>12} {subject}"));
    }

    /// Passes on a line that cargo printed while it works.
    pub fn progress(self, line: &str) {
        if self.live {
            self.write(&line.chars().take(LIVE_WIDTH).collect::<String>());
        } else if self.verbose || line.trim_start().starts_with("Blocking") {
            self.report(line);
        }
    }

    pub fn detail(self, text: &str) {
        if self.verbose {
            self.report(text);
        }
    }

    pub fn warn(self, text: &str) {
        self.report(&format!("warning: {text}"));
    }

    pub fn report(self, text: &str) {
        if !self.quiet {
            self.write(&format!("{text}\n"));
        }
    }

    pub fn error(self, error: &anyhow::Error) {
        self.write(&format!("error: {error:#}\n"));
    }

    fn write(self, text: &str) {
        let erase_line = if self.live { "\r\x1b[K" } else { "" };
        // A closed standard error is no reason to stop, and there is nowhere to report it.
        let _ = write!(stderr(), "{erase_line}{text}");
    }
}
