//! `cargo xtask package`: the crates as users will get them.

use std::path::Path;

use crate::consumer::{self, Source};
use crate::shell::{Result, cargo, command, output, root, run, target_dir};

const PACKAGES: [&str; 4] = ["cache-macros", "cache-runtime", "cache-api", "cargo-cached-proxy"];
const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn all() -> Result {
    for feature in features()? {
        run(&mut cargo(&format!(
            "clippy --package cache-api --features {feature} -- --deny warnings"
        )))?;
    }
    let scratch = tempfile::tempdir()?;
    let unpacked = scratch.path().join("packages");
    package_into(&unpacked)?;
    let folder = |package: &str| unpacked.join(format!("{package}-{VERSION}"));
    let packaged = Source {
        dependency: format!(
            "cache-api = \"{VERSION}\"\n\n[patch.crates-io]\ncache-api.path = '{}'\n\
             cache-macros.path = '{}'\ncache-runtime.path = '{}'",
            folder("cache-api").display(),
            folder("cache-macros").display(),
            folder("cache-runtime").display(),
        ),
        install: vec!["--path".into(), folder("cargo-cached-proxy").display().to_string()],
    };
    consumer::check(&scratch.path().join("from-packages"), &packaged)?;

    let url = format!("file://{}", root().display());
    let revision = output(&mut command("git rev-parse HEAD"))?.trim().to_owned();
    let from_git = Source {
        dependency: format!("cache-api = {{ git = '{url}', rev = '{revision}' }}"),
        install: vec!["--git".into(), url, "--rev".into(), revision, "cargo-cached-proxy".into()],
    };
    consumer::check(&scratch.path().join("from-git"), &from_git)
}

fn features() -> Result<Vec<String>> {
    let metadata = output(&mut cargo("metadata --no-deps --format-version 1"))?;
    let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let library = packages.find(|package| package["name"] == "cache-api");
    let features = library.and_then(|package| package["features"].as_object());
    Ok(features
        .ok_or("`cargo metadata` lists no features for cache-api")?
        .keys()
        .cloned()
        .collect())
}

/// The fresh crate builds what is packaged, so `cargo package` need not.
fn package_into(folder: &Path) -> Result {
    let selection = PACKAGES.map(|package| format!("--package {package}")).join(" ");
    run(&mut cargo(&format!("package --allow-dirty --no-verify {selection}")))?;
    std::fs::create_dir_all(folder)?;
    for package in PACKAGES {
        let archive = target_dir().join(format!("package/{package}-{VERSION}.crate"));
        // With fresh times, or the shared build folder would take new sources for old ones.
        run(command("tar -xzmf").arg(archive).current_dir(folder))?;
        for file in ["LICENSE-APACHE", "LICENSE-MIT", "README.md"] {
            if !folder.join(format!("{package}-{VERSION}/{file}")).is_file() {
                return Err(format!("the package {package} lacks {file}").into());
            }
        }
    }
    Ok(())
}
