//! Runs the steps of a command, and says how long each took.

use std::io::Read;
use std::num::NonZero;
use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use crate::shell::Result;

pub struct Step {
    pub name: String,
    command: Command,
}

struct Finished {
    name: String,
    time: Duration,
    has_passed: bool,
}

impl Step {
    pub fn new(name: &str, command: Command) -> Self {
        Self { name: name.to_owned(), command }
    }

    /// The output is held back until the end, so that those of several steps do not mix.
    fn run(self) -> Finished {
        let began = Instant::now();
        let (has_passed, printed) = match run_to_end(self.command) {
            Ok(outcome) => outcome,
            Err(error) => (false, format!("cannot run it: {error}\n")),
        };
        let time = began.elapsed();
        print!("==== {} ({:.1} s)\n{printed}", self.name, time.as_secs_f64());
        Finished { name: self.name, time, has_passed }
    }
}

/// Whether the command succeeded, and all that it printed.
fn run_to_end(mut command: Command) -> Result<(bool, String)> {
    // A pipe would stay open for as long as any server that a failed test has left behind.
    let log = tempfile::NamedTempFile::new()?;
    command.stdin(Stdio::null());
    command.stdout(log.as_file().try_clone()?).stderr(log.as_file().try_clone()?);
    let status = command.status()?;
    let mut printed = Vec::new();
    log.reopen()?.read_to_end(&mut printed)?;
    let mut printed = String::from_utf8_lossy(&printed).into_owned();
    if !status.success() {
        printed += &format!("failed ({status})\n");
    }
    Ok((status.success(), printed))
}

pub struct Timings {
    began: Instant,
    finished: Vec<Finished>,
}

impl Timings {
    pub fn start() -> Self {
        Self { began: Instant::now(), finished: Vec::new() }
    }

    pub fn alone<T>(&mut self, name: &str, step: impl FnOnce() -> Result<T>) -> Result<T> {
        let began = Instant::now();
        let outcome = step();
        let time = began.elapsed();
        self.finished.push(Finished { name: name.to_owned(), time, has_passed: outcome.is_ok() });
        outcome
    }

    /// Starts the steps in order, and runs them all even if one fails.
    pub fn side_by_side(&mut self, steps: Vec<Step>) {
        // There is one worker more than there are cores, because some steps mostly wait.
        let workers = std::thread::available_parallelism().map_or(1, NonZero::get) + 1;
        let queue = Mutex::new(steps.into_iter());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let (report, reports) = mpsc::channel();
        std::thread::scope(|scope| {
            for _ in 0..workers {
                scope.spawn(|| {
                    while let Some(step) = next() {
                        report.send(step.run()).expect("the receiver outlives the workers");
                    }
                });
            }
        });
        self.finished.extend(reports.try_iter());
    }

    /// Prints the times, and fails if any step has.
    pub fn report(&self) -> Result {
        println!();
        for Finished { name, time, has_passed } in &self.finished {
            let verdict = if *has_passed { "ok" } else { "FAILED" };
            println!("{:7.1} s  {verdict:6}  {name}", time.as_secs_f64());
        }
        println!("{:7.1} s  in all", self.began.elapsed().as_secs_f64());

        let failed = self.finished.iter().filter(|step| !step.has_passed);
        let failed: Vec<_> = failed.map(|step| step.name.as_str()).collect();
        if !failed.is_empty() {
            return Err(format!("these steps failed: {}", failed.join("; ")).into());
        }
        Ok(())
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::{Step, Timings};
    use crate::shell::command;

    #[test]
    fn a_step_that_fails_or_cannot_start_fails_the_whole_and_stops_no_other() {
        let lines = ["false", "no-such-program", "true", "true"];
        let mut timings = Timings::start();
        timings.side_by_side(lines.map(|line| Step::new(line, command(line))).into());
        let error = timings.report().unwrap_err().to_string();
        assert!(error.contains("false") && error.contains("no-such-program"), "{error}");
        assert_eq!(timings.finished.iter().filter(|step| step.has_passed).count(), 2);
    }
}
