//! The manifests of the sandbox, which is a workspace of two packages.
//!
//! The root has all the project's dependencies, so features come out as they do there, but it is
//! never built. The probe has only the dependencies that its code names, so only those are built.

use std::fs;

use anyhow::{Context, Result};
use cargo_metadata::semver::{BuildMetadata, Version};
use toml::{Table, Value};

use super::project::{self, Project, Resolved};

pub const PROBE_PACKAGE: &str = "cached-proxy-probe";
/// Holds serde's traits, and is how `cache-api` sees them.
pub const SERDE_PACKAGE: &str = "serde_core";

/// The project's dependencies with their versions and features, and serde's traits.
pub fn dependencies(resolved: &[Resolved<'_>]) -> Table {
    let mut dependencies: Table = (resolved.iter())
        .map(|found| (project::key(found.declared).to_owned(), dependency(found).into()))
        .collect();
    if !resolved.iter().any(|found| found.declared.name == SERDE_PACKAGE) {
        dependencies.insert(SERDE_PACKAGE.into(), "1".into());
    }
    dependencies
}

pub fn root(project: &Project, dependencies: Table) -> Result<String> {
    let edition = project.package.edition.as_str();
    let mut manifest = toml::toml! {
        [package]
        name = "cached-proxy-sandbox"
        version = "0.0.0"
        edition = edition

        [[bin]]
        name = "never-built"
        path = "main.rs"

        [workspace]
        members = ["probe"]
        resolver = "3"

        [profile.dev]
        debug = false
        incremental = false
    };
    manifest.insert("dependencies".into(), dependencies.into());
    manifest.extend(overrides(project)?);
    Ok(manifest.to_string())
}

pub fn probe(edition: &str, dependencies: Table) -> String {
    let mut manifest = toml::toml! {
        [package]
        name = PROBE_PACKAGE
        version = "0.0.0"
        edition = edition

        [lib]
        path = "lib.rs"
    };
    manifest.insert("dependencies".into(), dependencies.into());
    manifest.to_string()
}

fn dependency(found: &Resolved<'_>) -> Table {
    let declared = found.declared;
    let mut entry = Table::new();
    let mut set = |key: &str, value: Value| entry.insert(key.to_owned(), value);
    if declared.rename.is_some() {
        set("package", declared.name.as_str().into());
    }
    set("default-features", false.into());
    set("features", found.features.iter().cloned().collect::<Vec<_>>().into());

    let git = declared.source.as_ref().and_then(|source| source.repr.strip_prefix("git+"));
    if let Some(path) = &declared.path {
        set("path", path.as_str().into());
    } else if let Some(git) = git {
        // The copied lock file pins the commit.
        let (url, query) = git.split_once('?').unwrap_or((git, ""));
        set("git", url.into());
        for (kind, reference) in form_urlencoded::parse(query.as_bytes()) {
            set(&kind, reference.as_ref().into());
        }
    } else {
        let version = Version { build: BuildMetadata::EMPTY, ..found.version.clone() };
        set("version", format!("={version}").into());
        if let Some(index) = &declared.registry {
            set("registry-index", index.as_str().into());
        }
    }
    entry
}

/// The workspace's `[patch]` and `[replace]` tables, which `cargo metadata` does not report.
fn overrides(project: &Project) -> Result<Table> {
    let path = project.workspace_root.join("Cargo.toml");
    let unreadable = || format!("cannot read {}", path.display());
    let text = fs::read_to_string(&path).with_context(unreadable)?;
    let mut root: Table = text.parse().with_context(unreadable)?;
    root.retain(|key, _| key == "patch" || key == "replace");
    make_paths_absolute(&mut root, project);
    Ok(root)
}

fn make_paths_absolute(table: &mut Table, project: &Project) {
    for (key, value) in table.iter_mut() {
        match value {
            Value::Table(table) => make_paths_absolute(table, project),
            Value::String(path) if key == "path" => {
                *path = project.workspace_root.join(&*path).display().to_string();
            }
            _ => {}
        }
    }
}
