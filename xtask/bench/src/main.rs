//! `cargo xtask bench`: the proxy and its peers, measured in one run.

mod builds;
mod chart;
mod eviction;
mod hits;
mod instructions;
mod invalidation;
mod keys;
mod overlap;
mod peers;
mod report;
mod rounds;
mod stores;
mod traces;
mod tracking;
mod workloads;

use std::path::PathBuf;
use std::process::{Command, ExitCode};

use report::Report;
use traces::Trace;

type Part = (&'static str, fn(&mut Report));

const PARTS: &[Part] = &[
    ("workloads", workloads::measure),
    ("eviction", eviction::measure),
    ("hits", hits::measure),
    ("instructions", instructions::measure),
    ("tracking", tracking::measure),
    ("invalidation", invalidation::measure),
    ("overlap", overlap::measure),
    ("heap", heap),
    ("stores", stores::measure),
    ("builds", builds::measure),
];

const FLAGS: &str = "\
  --trace FILE:CAPACITY,..   also replays a file of big-endian u32 keys, plain or .xz
  --credit TEXT              says whose the traces are
  --record                   runs all, and rewrites the results and the chart in docs/";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, url] = &arguments[..]
        && flag == stores::WATCH
    {
        stores::watch(url);
        return ExitCode::SUCCESS;
    }
    let names: Vec<_> = PARTS.iter().map(|part| part.0).collect();
    let help =
        format!("cargo xtask bench [PART]..   runs all, or some of: {}\n{FLAGS}", names.join(", "));
    if arguments == ["--help"] {
        println!("{help}");
    } else if let Err(problem) = run(arguments) {
        eprintln!("error: {problem}\n\n{help}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn run(arguments: Vec<String>) -> Result<(), String> {
    let (mut report, mut arguments) = (Report::default(), arguments.into_iter());
    let (mut chosen, mut traces, mut record) = (Vec::new(), Vec::new(), false);
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or(format!("`{argument}` needs a value"));
        match argument.as_str() {
            "--trace" => traces.push(Trace::read(&value()?)?),
            "--credit" => report.credit = value()?,
            "--record" => record = true,
            name if PARTS.iter().any(|part| part.0 == name) => chosen.push(argument),
            _ => return Err(format!("unknown argument `{argument}`")),
        }
    }
    if record && !chosen.is_empty() {
        return Err("`--record` rewrites every row, so it takes no parts".to_owned());
    }
    report.traces = traces.into();
    let is_chosen = |part: &&Part| chosen.is_empty() || chosen.iter().any(|name| name == part.0);
    PARTS.iter().filter(is_chosen).for_each(|(_, measure)| measure(&mut report));
    println!("\n{}", report.markdown());
    if record {
        report.record();
    }
    Ok(())
}

/// Another program of this package, which `cargo xtask bench` has built beside this one.
fn sibling_program(name: &str) -> PathBuf {
    let file = format!("{name}{}", std::env::consts::EXE_SUFFIX);
    std::env::current_exe().unwrap().with_file_name(file)
}

fn heap(report: &mut Report) {
    let output = Command::new(sibling_program("heap")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).lines().for_each(|row| report.add(row));
}
