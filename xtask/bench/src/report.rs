//! Collects the results, and writes them into the manual.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use cached_proxy_bench::row::{Row, Target};

use crate::chart;
use crate::hits::FLOOR;
use crate::rounds::{OURS, Timing};

const BEGIN: &str = "<!-- results: begin -->\n";
const END: &str = "<!-- results: end -->";

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap().to_owned()
}

#[derive(Default)]
pub struct Report {
    rows: Vec<String>,
    /// Every contender's timing, for each kind of hit.
    hits: Vec<(&'static str, Vec<Timing>)>,
}

impl Report {
    pub fn add(&mut self, row: impl ToString) {
        let row = row.to_string();
        eprintln!("{row}");
        self.rows.push(row);
    }

    /// The first timing is ours.
    pub fn against_fastest(
        &mut self,
        workload: &'static str,
        timings: Vec<Timing>,
        target: Target,
    ) {
        let peers = timings.iter().filter(|timing| ![OURS, FLOOR].contains(&timing.name));
        let fastest = peers.min_by(|a, b| a.median.total_cmp(&b.median)).unwrap();
        self.add(timings[0].against(*fastest, &format!("hit, {workload}"), target));
        self.hits.push((workload, timings));
    }

    pub fn markdown(&self) -> String {
        let mut text = format!("{}\n\n{}\n{}\n", hardware(), Row::HEADER, self.rows.join("\n"));
        let Some((_, all)) = self.hits.first() else { return text };
        let names: Vec<_> = all.iter().map(|timing| timing.name).collect();
        writeln!(
            text,
            "\n| ns per hit | {} |\n|---|{}",
            names.join(" | "),
            "---|".repeat(names.len())
        )
        .unwrap();
        for (workload, timings) in &self.hits {
            let cell = |name: &&str| {
                timings.iter().find(|it| it.name == *name).map(|it| format!("{:.1}", it.median))
            };
            let cells: Vec<_> = names.iter().map(|name| cell(name).unwrap_or_default()).collect();
            writeln!(text, "| {workload} | {} |", cells.join(" | ")).unwrap();
        }
        text
    }

    pub fn record(&self) {
        let docs = root().join("docs");
        fs::write(docs.join("hits.svg"), chart::draw(&self.hits)).unwrap();
        let page = fs::read_to_string(docs.join("performance.md")).unwrap();
        let parts = page.split_once(BEGIN).zip(page.split_once(END));
        let ((before, _), (_, after)) =
            parts.expect("docs/performance.md has lost its results markers");
        fs::write(
            docs.join("performance.md"),
            [before, BEGIN, &self.markdown(), END, after].concat(),
        )
        .unwrap();
    }
}

fn hardware() -> String {
    let processors = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model =
        processors.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let compiler = std::process::Command::new("rustc").arg("--version").output().unwrap().stdout;
    let compiler = String::from_utf8_lossy(&compiler);
    let compiler = compiler.split(" (").next().unwrap_or_default();
    let (system, model) =
        (std::env::consts::OS, model.map_or(std::env::consts::ARCH, |model| model.1));
    format!("Measured on {cores} cores of {model}, {system}, {compiler}.")
}
