//! `cargo xtask test`: builds every test once, then runs the test binaries side by side.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::shell::{Result, cargo, output, program, root};
use crate::steps::{Step, Timings};
use crate::tools;

/// Every command selects the same packages, because Cargo would otherwise give their dependencies
/// other features, and build them again.
const PACKAGES: &str =
    "--locked --workspace --exclude cached-proxy-bench --exclude cached-proxy-soak";

/// Every feature but `metrics`, which sends each hit down the slower path.
const FEATURES: &str = "--features conformance,moka,redis,sqlite,tokio,tracing,web";

/// The second build has `metrics`. It lacks the stores, so `engines` can also check what their URLs
/// say of the missing features. The combinations are left out, since their test is a `model` too.
const WITH_METRICS: &str = "--exclude cache-combination-tests \
    --features conformance,metrics,moka,tokio,tracing,web --test engines --test model --test observing";

/// The example that the README tells a new user to run.
const EXAMPLE: &str = "stock_ticker";

/// These steps start first, so that none of them is left running alone at the end.
const SLOWEST: [&str; 6] = ["generator", "model", "redis", "explore", "memory", "ui"];

pub fn all() -> Result {
    tools::ensure_installed(&[tools::REDIS, tools::TWEMPROXY])?;
    let mut timings = Timings::start();
    let mut steps = timings.alone("build the tests", build)?;
    steps.push(Step::new("with metrics, without stores", cargo_test(WITH_METRICS)));
    steps.push(Step::new("doc tests", cargo_test(&format!("{FEATURES} --doc"))));
    steps.sort_by_key(|step| {
        let place = SLOWEST.iter().position(|name| step.name.ends_with(&format!(" {name}")));
        place.unwrap_or(SLOWEST.len())
    });
    timings.side_by_side(steps);
    timings.report()
}

fn cargo_test(arguments: &str) -> Command {
    let mut cargo = cargo(&format!("test {PACKAGES} {arguments}"));
    // Recording for an incremental build slows the first build, which is the one that CI makes.
    if std::env::var_os("CARGO_INCREMENTAL").is_none() {
        cargo.env("CARGO_INCREMENTAL", "0");
    }
    cargo
}

/// Returns a step for each test binary that Cargo has built, and one for the example.
fn build() -> Result<Vec<Step>> {
    let arguments = format!("{FEATURES} --no-run --message-format json-render-diagnostics");
    let mut steps = Vec::new();
    for message in output(&mut cargo_test(&arguments))?.lines() {
        steps.extend(step_for(&serde_json::from_str(message)?));
    }
    if !steps.iter().any(|step| step.name.ends_with(EXAMPLE)) {
        return Err(format!("Cargo did not report the example `{EXAMPLE}`").into());
    }
    Ok(steps)
}

/// Runs a binary as Cargo would, in its package's folder.
fn step_for(message: &Value) -> Option<Step> {
    let executable = message["executable"].as_str()?;
    let target = message["target"]["name"].as_str()?;
    if message["profile"]["test"] != true && target != EXAMPLE {
        return None;
    }
    let package = Path::new(message["manifest_path"].as_str()?).parent()?;
    let mut binary = program(executable);
    binary.current_dir(package).env("CARGO_MANIFEST_DIR", package);
    let folder = package.strip_prefix(root()).unwrap_or(package);
    Some(Step::new(&format!("{}: {target}", folder.display()), binary))
}
