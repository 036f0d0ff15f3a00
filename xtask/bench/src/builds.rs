//! What the macro costs at compile time, beside `cached`.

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
    source: fn(usize) -> String,
}

pub fn measure(report: &mut Report) {
    let ours = format!("cache-api.path = '{}'", root().join("cache-api").display());
    let projects = [
        Project::new(OURS, &ours, with_proxy),
        Project::new("cached", "cached = '4.1'", with_cached),
    ];
    let mut compare = |workload, rounds, step: &dyn Fn(&Project) -> f64| {
        let mut samples = [Vec::new(), Vec::new()];
        for round in 0..rounds {
            for index in [round % 2, 1 - round % 2] {
                samples[index].push(step(&projects[index]));
            }
        }
        let [ours, theirs] =
            [0, 1].map(|index| Timing::of(projects[index].name, samples[index].clone()));
        report.add(ours.against(theirs, workload, Target::Within(1.0)));
    };
    compare("clean build of a one-method crate", 3, &|project| {
        project.write(1);
        project.cargo("clean");
        project.cargo("build")
    });
    projects.iter().for_each(|project| _ = project.cargo("check"));
    compare("`cargo check` of 200 methods", 9, &|project| {
        project.write(200);
        project.cargo("clean --package user");
        project.cargo("check")
    });
}

impl Project {
    fn new(name: &'static str, dependency: &str, source: fn(usize) -> String) -> Self {
        let project = Self { name, folder: tempfile::tempdir().unwrap(), source };
        let manifest =
            format!("[package]\nname = 'user'\nedition = '2024'\n[dependencies]\n{dependency}\n");
        fs::write(project.folder.path().join("Cargo.toml"), manifest).unwrap();
        fs::create_dir(project.folder.path().join("src")).unwrap();
        project.write(1);
        project.cargo("fetch");
        project
    }

    fn write(&self, methods: usize) {
        fs::write(self.folder.path().join("src/lib.rs"), (self.source)(methods)).unwrap();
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
    let methods = functions(methods, "", "&self,");
    format!(
        "pub struct Service;\n#[cache_api::cached_proxy(ttl = \"60s\")]\nimpl Service {{\n{methods}}}"
    )
}

fn with_cached(methods: usize) -> String {
    functions(methods, "#[cached::macros::cached(ttl_secs = 60)]", "")
}
