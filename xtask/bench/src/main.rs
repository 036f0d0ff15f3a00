//! `cargo xtask bench`: the proxy and its peers, measured in one run.

mod builds;
mod chart;
mod hits;
mod invalidation;
mod keys;
mod misses;
mod report;
mod rounds;
mod stores;

use std::process::{Command, ExitCode};

use report::Report;

type Part = (&'static str, fn(&mut Report));

const PARTS: &[Part] = &[
    ("hits", hits::measure),
    ("invalidation", invalidation::measure),
    ("misses", misses::measure),
    ("heap", heap),
    ("stores", stores::measure),
    ("builds", builds::measure),
];

fn main() -> ExitCode {
    let mut chosen: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, url] = &chosen[..]
        && flag == stores::WATCH
    {
        stores::watch(url);
        return ExitCode::SUCCESS;
    }
    let record = chosen == ["--record"];
    let names: Vec<_> = PARTS.iter().map(|part| part.0).collect();
    if record || chosen.is_empty() {
        chosen = names.iter().map(ToString::to_string).collect();
    } else if !chosen.iter().all(|name| names.contains(&name.as_str())) {
        eprintln!("cargo xtask bench [PART]..   runs all, or some of: {}", names.join(", "));
        eprintln!(
            "cargo xtask bench --record   runs all, and rewrites the results and the chart in docs/"
        );
        return if chosen == ["--help"] { ExitCode::SUCCESS } else { ExitCode::FAILURE };
    }
    let mut report = Report::default();
    for (_, measure) in PARTS.iter().filter(|part| chosen.iter().any(|name| name == part.0)) {
        measure(&mut report);
    }
    println!("\n{}", report.markdown());
    if record {
        report.record();
    }
    ExitCode::SUCCESS
}

fn heap(report: &mut Report) {
    let name = format!("heap{}", std::env::consts::EXE_SUFFIX);
    let output =
        Command::new(std::env::current_exe().unwrap().with_file_name(name)).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).lines().for_each(|row| report.add(row));
}
