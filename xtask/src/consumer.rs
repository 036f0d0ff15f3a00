//! A new user's crate, outside the checkout.

use std::fs;
use std::path::Path;

use crate::shell::{Result, cargo, root, run, target_dir};

/// One way to get the library and the generator.
pub struct Source {
    /// The end of the user's `Cargo.toml`.
    pub dependency: String,
    /// The arguments of `cargo install`.
    pub install: Vec<String>,
}

const USES_GENERATED: &str = r#"
mod cached;

use cache_api::Proxy;

fn main() {
    let requirement = cached::CachedVersionReq::parse("^1.2").unwrap();
    let version = semver::Version::new(1, 4, 0);
    assert!(requirement.matches(&version) && requirement.matches(&version));
    assert_eq!(requirement.cache().stats().total().hits, 1);
}
"#;

/// Runs the README's first example, then installs the generator and runs what it writes.
pub fn check(folder: &Path, source: &Source) -> Result {
    let tools = folder.join("tools");
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let search_path = std::env::join_paths(
        [tools.join("bin")].into_iter().chain(std::env::split_paths(&search_path)),
    )?;
    let as_user = |arguments: &str| {
        let mut cargo = cargo(arguments);
        cargo.current_dir(folder).env("PATH", &search_path);
        cargo.env("CARGO_TARGET_DIR", target_dir().join("consumer"));
        cargo
    };
    let manifest = format!(
        "[package]\nname = \"consumer\"\nedition = \"2024\"\n\n[dependencies]\nsemver = \"1\"\n{}\n",
        source.dependency
    );
    fs::create_dir_all(folder.join("src"))?;
    fs::write(folder.join("Cargo.toml"), manifest)?;
    fs::write(folder.join("src/main.rs"), first_example()?)?;
    run(&mut as_user("run"))?;

    run(as_user("install --debug --root").arg(&tools).args(&source.install))?;
    run(&mut as_user("cached-proxy semver::VersionReq --output src/cached.rs"))?;
    fs::write(folder.join("src/main.rs"), USES_GENERATED)?;
    run(&mut as_user("run"))
}

fn first_example() -> Result<String> {
    let readme = fs::read_to_string(root().join("README.md"))?;
    let example = readme.split_once("```rust\n").and_then(|(_, rest)| rest.split_once("```"));
    Ok(example.ok_or("README.md has no Rust example")?.0.to_owned())
}
