//! A second process: this test binary again, running only some of its tests.
//!
//! A [`Process`] runs one ignored test that takes orders and replies, a line at a time. That test
//! calls [`argument`], [`next_order`] and [`say`].

use std::fmt::Display;
use std::io::{BufRead, BufReader, Lines, Write, stdin};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};

const ARGUMENT: &str = "TEST_PROCESS_ARGUMENT";
const ALONE: &str = "TEST_PROCESS_ALONE";
/// Sets replies apart from the test harness's own output.
const REPLY: &str = "the second process says: ";

/// Dropping it kills the process, which gets no chance to clean up.
pub struct Process {
    child: Child,
    output: Lines<BufReader<ChildStdout>>,
}

impl Process {
    /// Starts the ignored test of that name, and returns once it has asked for its [`argument`].
    pub fn start(test: &str, argument: &str) -> Self {
        Self::start_by(Command::new(this_binary()), test, argument)
    }

    /// The same, in a process whose files cannot grow past `kib`, as on a full disk.
    #[cfg(unix)]
    pub fn start_with_file_limit(test: &str, argument: &str, kib: u32) -> Self {
        let script = format!(r#"trap '' XFSZ; ulimit -f {}; exec "$0" "$@""#, kib * 2);
        let mut shell = Command::new("sh");
        shell.args(["-c", &script]).arg(this_binary());
        Self::start_by(shell, test, argument)
    }

    fn start_by(mut command: Command, test: &str, argument: &str) -> Self {
        command.args(["--exact", test, "--ignored", "--nocapture"]).env(ARGUMENT, argument);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap()).lines();
        let mut process = Self { child, output };
        assert_eq!(process.reply(), "ready");
        process
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn send(&mut self, order: &str) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{order}").unwrap();
    }

    pub fn reply(&mut self) -> String {
        for line in &mut self.output {
            if let Some((_, reply)) = line.unwrap().split_once(REPLY) {
                return reply.to_owned();
            }
        }
        panic!("the second process ended early");
    }

    pub fn ask(&mut self, order: &str) -> String {
        self.send(order);
        self.reply()
    }

    /// Ends the orders, and checks that the process's test then passes.
    pub fn finish(mut self) {
        drop(self.child.stdin.take());
        for _line in &mut self.output {}
        assert!(self.child.wait().unwrap().success());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// In the second process: what it was started with. `None` if `--ignored` ran the test instead.
pub fn argument() -> Option<String> {
    let argument = std::env::var(ARGUMENT).ok()?;
    say("ready");
    Some(argument)
}

/// In the second process: waits for an order.
pub fn next_order() -> Option<String> {
    stdin().lines().next()?.ok()
}

/// In the second process: replies.
pub fn say(reply: impl Display) {
    println!("{REPLY}{reply}");
}

/// Runs the calling test again in a process of its own, where no other test's thread can hold a
/// lock at a fork.
pub fn alone(test: impl FnOnce()) {
    if std::env::var_os(ALONE).is_some() {
        return test();
    }
    let this_test = std::thread::current().name().unwrap().to_owned();
    run_tests(&[this_test], (ALONE, "1"));
}

/// The full names of this binary's tests in `module`.
pub(crate) fn tests_in(module: &str) -> Vec<String> {
    let output = Command::new(this_binary()).arg("--list").output().unwrap();
    let list = String::from_utf8(output.stdout).unwrap();
    let tests = list.lines().filter_map(|line| line.strip_suffix(": test"));
    tests.filter(|test| test.starts_with(&format!("{module}::"))).map(str::to_owned).collect()
}

/// Runs `tests` with one more variable in their environment, and checks that each passes.
pub(crate) fn run_tests(tests: &[String], (variable, value): (&str, &str)) {
    // Without a name, the binary would run every test, and so start itself again without end.
    assert!(!tests.is_empty(), "there is no test to run");
    let mut command = Command::new(this_binary());
    command.args(["--exact", "--nocapture"]).args(tests).env(variable, value);
    let output = command.output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    let all_passed = format!("test result: ok. {} passed", tests.len());
    assert!(report.contains(&all_passed), "with {variable}={value}:\n{report}");
    print!("{report}");
}

fn this_binary() -> PathBuf {
    std::env::current_exe().unwrap()
}
