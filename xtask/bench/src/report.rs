//! Collects the results, and writes them into the manual.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cached_proxy_bench::row::{Row, Target};

use crate::chart;
use crate::hits::FLOOR;
use crate::rounds::{ON_MOKA, OURS, Timing};
use crate::traces::Trace;

const BEGIN: &str = "<!-- results: begin -->\n";
const END: &str = "<!-- results: end -->";

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap().to_owned()
}

/// Every contender's timing, for each of some workloads.
pub type Races = Vec<(String, Vec<Timing>)>;

#[derive(Default)]
pub struct Report {
    pub traces: Rc<[Trace]>,
    /// Whose the traces are.
    pub credit: String,
    rows: Vec<String>,
    workloads: Races,
    hits: Races,
}

impl Report {
    pub fn add(&mut self, row: impl ToString) {
        let row = row.to_string();
        eprintln!("{row}");
        self.rows.push(row);
    }

    /// Compares the first timing, which is ours, with `peer` or else with the fastest.
    fn compare(&mut self, peer: Option<&str>, workload: &str, timings: &[Timing], target: Target) {
        let is_peer = |it: &&Timing| {
            peer.map_or(![OURS, ON_MOKA, FLOOR].contains(&it.name), |peer| peer == it.name)
        };
        let fastest = timings.iter().filter(is_peer).min_by(|a, b| a.median.total_cmp(&b.median));
        self.add(timings[0].against(*fastest.unwrap(), workload, target));
    }

    pub fn against(
        &mut self,
        peer: Option<&str>,
        workload: &str,
        timings: Vec<Timing>,
        target: Target,
    ) {
        self.compare(peer, workload, &timings, target);
        self.workloads.push((workload.to_owned(), timings));
    }

    pub fn hit(&mut self, workload: &str, timings: Vec<Timing>, target: Target) {
        self.compare(None, &format!("hit, {workload}"), &timings, target);
        self.hits.push((workload.to_owned(), timings));
    }

    pub fn markdown(&self) -> String {
        let mut text = format!("{}\n\n{}\n{}\n", hardware(), Row::HEADER, self.rows.join("\n"));
        for (title, races) in [("whole workload", &self.workloads), ("hit", &self.hits)] {
            let Some((_, all)) = races.first() else { continue };
            let names: Vec<_> = all.iter().map(|timing| timing.name).collect();
            let rule = "---|".repeat(names.len());
            writeln!(text, "\n| {title} | {} |\n|---|{rule}", names.join(" | ")).unwrap();
            for (workload, timings) in races {
                let cell =
                    |name: &&str| timings.iter().find(|it| it.name == *name).map(Timing::brief);
                let cells: Vec<_> = names.iter().map(|it| cell(it).unwrap_or_default()).collect();
                writeln!(text, "| {workload} | {} |", cells.join(" | ")).unwrap();
            }
        }
        if self.credit.is_empty() { text } else { format!("{text}\n{}\n", self.credit) }
    }

    pub fn record(&self) {
        let docs = root().join("docs");
        fs::write(docs.join("workloads.svg"), chart::draw(&self.workloads, &self.credit)).unwrap();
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
