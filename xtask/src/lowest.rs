//! `cargo xtask lowest`: the tests, on the lowest version that we state of each dependency.

use std::collections::BTreeMap;
use std::path::Path;

use crate::shell::{Result, cargo, command, output, root, run, target_dir};
use crate::tools;

const PUBLISHED: [&str; 3] = ["cache-api", "cache-macros", "cache-runtime"];
/// A dependency of the tests whose later versions need a later `tracing`.
const HELD_BACK: [&str; 2] = ["tracing-subscriber", "0.3.20"];

pub fn all() -> Result {
    tools::ensure_installed(&[tools::REDIS, tools::TWEMPROXY])?;
    let copy = target_dir().join("lowest/source");
    copy_checkout(&copy)?;
    let in_copy = |arguments: &str| {
        let mut cargo = cargo(arguments);
        cargo.current_dir(&copy).env("CARGO_TARGET_DIR", target_dir().join("lowest"));
        cargo
    };
    // The benchmark and the examples' dependencies would ask for later versions.
    let manifest = std::fs::read_to_string(copy.join("Cargo.toml"))?;
    let shared = manifest.find("[workspace.package]").ok_or("no `[workspace.package]`")?;
    let members = "[workspace]\nresolver = \"3\"\nmembers = [\"cache-derive-tests\"]\n";
    std::fs::write(copy.join("Cargo.toml"), format!("{members}{}", &manifest[shared..]))?;

    // One dependency may hold another up until it has been lowered itself.
    let mut left = stated_versions()?;
    left.insert(HELD_BACK[0].into(), HELD_BACK[1].into());
    while !left.is_empty() {
        let before = left.len();
        left.retain(|name, version| {
            let lower = in_copy(&format!("update {name} --precise {version}")).output();
            !lower.is_ok_and(|output| output.status.success())
        });
        if left.len() == before {
            return Err(format!("these versions cannot be had together: {left:?}").into());
        }
    }
    run(&mut in_copy("test --package cache-runtime --all-features --lib"))?;
    run(&mut in_copy(
        "test --package cache-derive-tests --all-features --no-fail-fast \
         --test engines --test freshness --test invalidation --test keys --test observing \
         --test redis --test sqlite --test stores",
    ))
}

fn copy_checkout(copy: &Path) -> Result {
    let _ = std::fs::remove_dir_all(copy);
    let files = output(&mut command("git ls-files"))?;
    // A link to a folder serves only rustdoc.
    for file in files.lines().filter(|file| !root().join(file).is_dir()) {
        let target = copy.join(file);
        std::fs::create_dir_all(target.parent().unwrap_or(copy))?;
        std::fs::copy(root().join(file), target)?;
    }
    Ok(())
}

/// By `name@version` as it is locked, since the lock may hold two versions of one crate.
fn stated_versions() -> Result<BTreeMap<String, String>> {
    let metadata = output(&mut cargo("metadata --locked --no-deps --format-version 1"))?;
    let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    let selection = PUBLISHED.map(|name| format!("--package {name}")).join(" ");
    let tree =
        format!("tree --locked {selection} --all-features --edges normal --depth 1 --prefix none");
    let tree = output(&mut cargo(&tree))?;
    let locked = |name: &str| {
        let rest = tree.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(" v"))?;
        Some(format!("{name}@{}", rest.split(' ').next()?))
    };
    let packages = metadata["packages"].as_array().into_iter().flatten();
    let published =
        packages.filter(|package| PUBLISHED.iter().any(|name| package["name"] == *name));
    let dependencies = published.filter_map(|package| package["dependencies"].as_array()).flatten();
    let stated =
        dependencies.filter(|it| it["kind"].is_null() && it["path"].is_null()).filter_map(|it| {
            let lowest = it["req"].as_str()?.split(',').next()?.trim_start_matches(['^', '>', '=']);
            let padding = ".0".repeat(2 - lowest.matches('.').count());
            Some((locked(it["name"].as_str()?)?, format!("{lowest}{padding}")))
        });
    Ok(stated.collect())
}
