//! What the macro costs at compile time, beside `cached` and as a block grows.

use std::fmt::Write;
use std::fs;
use std::process::Command;
use std::time::Instant;

use cached_proxy_bench::row::Target;
use tempfile::TempDir;

use crate::report::{Report, root};
use crate::rounds::{OURS, Timing};

/// A user's crate, outside the checkout and so with Cargo's default profile.
struct Project {
    name: &'static str,
    folder: TempDir,
}

pub fn measure(report: &mut Report) {
    let dependency = format!("cache-api.path = '{}'", root().join("cache-api").display());
    let ours = Project::new(OURS, &dependency);
    let cached = Project::new("cached", "cached = '4.1'");

    let [build, peer] =
        in_turns(3, [&|| ours.build(&with_proxy(1)), &|| cached.build(&with_cached(1))]);
    let timing = Timing::of(ours.name, build);
    let workload = "clean build of a one-method crate";
    report.add(timing.against(Timing::of(cached.name, peer), workload, Target::Within(1.4)));

    // The dependencies are checked once, outside the timings.
    ours.cargo("check");
    cached.cargo("check");
    let [check, peer] =
        in_turns(9, [&|| ours.check(&with_proxy(200)), &|| cached.check(&with_cached(200))]);
    let timing = Timing::of(ours.name, check);
    let workload = "`cargo check` of 200 methods";
    report.add(timing.against(Timing::of(cached.name, peer), workload, Target::Within(1.0)));

    let [writes, unrelated] =
        in_turns(5, [&|| ours.check(&with_called_writes(100)), &|| ours.check(&with_proxy(201))]);
    let timing = Timing::of(ours.name, writes);
    let workload = "`cargo check` of 100 reads, and 100 writes that call one `commit`";
    report.add(timing.against(
        Timing::of("201 unrelated methods", unrelated),
        workload,
        Target::Within(3.0),
    ));
}

/// The samples of two steps, which take turns to go first.
fn in_turns(rounds: usize, steps: [&dyn Fn() -> f64; 2]) -> [Vec<f64>; 2] {
    let mut samples = [Vec::new(), Vec::new()];
    for round in 0..rounds {
        for index in [round % 2, 1 - round % 2] {
            samples[index].push(steps[index]());
        }
    }
    samples
}

impl Project {
    fn new(name: &'static str, dependency: &str) -> Self {
        let project = Self { name, folder: tempfile::tempdir().unwrap() };
        let manifest =
            format!("[package]\nname = 'user'\nedition = '2024'\n[dependencies]\n{dependency}\n");
        fs::write(project.folder.path().join("Cargo.toml"), manifest).unwrap();
        fs::create_dir(project.folder.path().join("src")).unwrap();
        project.write("");
        project.cargo("fetch");
        project
    }

    fn write(&self, source: &str) {
        fs::write(self.folder.path().join("src/lib.rs"), source).unwrap();
    }

    fn build(&self, source: &str) -> f64 {
        self.write(source);
        self.cargo("clean");
        self.cargo("build")
    }

    fn check(&self, source: &str) -> f64 {
        self.write(source);
        self.cargo("clean --package user");
        self.cargo("check")
    }

    /// Returns the nanoseconds it took.
    fn cargo(&self, arguments: &str) -> f64 {
        let mut cargo = Command::new("cargo");
        cargo
            .arg("--quiet")
            .args(arguments.split(' '))
            .current_dir(&self.folder)
            .env_remove("CARGO_TARGET_DIR");
        let start = Instant::now();
        assert!(cargo.status().unwrap().success(), "cargo {arguments} failed for {}", self.name);
        start.elapsed().as_nanos() as f64
    }
}

fn functions(count: usize, attribute: &str, receiver: &str) -> String {
    (0..count).fold(String::new(), |mut source, n| {
        writeln!(
            source,
            "{attribute} pub fn get_{n}({receiver} id: u64, name: String) -> String {{"
        )
        .unwrap();
        source + "format!(\"{id}{name}\") }\n"
    })
}

fn with_proxy(methods: usize) -> String {
    block(&functions(methods, "", "&self,"))
}

fn with_called_writes(reads: usize) -> String {
    let mut methods = functions(reads, "", "&self,");
    let names: Vec<_> = (0..reads).map(|n| format!("get_{n}")).collect();
    writeln!(methods, "#[invalidates({})] pub fn commit(&self) {{}}", names.join(", ")).unwrap();
    for n in 0..reads {
        writeln!(methods, "pub fn put_{n}(&self, _id: u64, _name: String) {{ self.commit() }}")
            .unwrap();
    }
    block(&methods)
}

fn block(methods: &str) -> String {
    format!(
        "pub struct Service;\n#[cache_api::cached_proxy(ttl = \"60s\")]\nimpl Service {{\n{methods}}}"
    )
}

fn with_cached(methods: usize) -> String {
    functions(methods, "#[cached::macros::cached(ttl_secs = 60)]", "")
}
