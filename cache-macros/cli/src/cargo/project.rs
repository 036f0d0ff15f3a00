//! The user's package, which is only ever read.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use cargo_metadata::semver::Version;
use cargo_metadata::{Dependency, DependencyKind, Metadata, MetadataCommand, Package};

use super::process::{self, Cargo};
use crate::args::Args;
use crate::console::Console;
use crate::suggest;

pub struct Project {
    pub(super) cargo: Cargo,
    pub(super) package: Package,
    pub(super) workspace_root: PathBuf,
    pub(super) target_folder: PathBuf,
}

/// Which of the package's dependencies to take. Wider sets turn on more features, so the
/// narrowest that holds the wanted crate is the one that matches the user's build.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    development: bool,
    optional: bool,
}

/// A direct dependency as cargo resolved it.
pub(super) struct Resolved<'a> {
    pub declared: &'a Dependency,
    pub version: Version,
    pub features: BTreeSet<String>,
}

impl Project {
    pub fn find(args: &Args, console: Console) -> Result<Self> {
        let mut locate = process::bare_command("locate-project");
        locate.args(["--message-format", "plain"]);
        if let Some(path) = &args.manifest_path {
            locate.arg("--manifest-path").arg(path);
        }
        let manifest = process::output(&mut locate, console)
            .context("found no project; run this in one, or pass `--manifest-path`")?;
        let manifest = PathBuf::from(manifest.trim_end());
        let folder = manifest.parent().context("the manifest is in no folder")?.to_owned();
        let mut cargo = Cargo { manifest, folder, console };

        let mut command = cargo.command("metadata");
        command.args(["--format-version", "1", "--no-deps"]);
        let metadata = MetadataCommand::parse(process::output(&mut command, console)?)?;
        let package = choose_member(&metadata, &cargo.manifest, args)?.clone();
        cargo.manifest = package.manifest_path.clone().into();
        Ok(Self {
            cargo,
            package,
            workspace_root: metadata.workspace_root.into(),
            target_folder: metadata.target_directory.into(),
        })
    }

    /// The sets of dependencies worth trying, narrowest first.
    pub(super) fn reaches(&self) -> Vec<Reach> {
        let declared = &self.package.dependencies;
        let has_development = declared.iter().any(|d| d.kind == DependencyKind::Development);
        let has_optional = declared.iter().any(|d| d.optional);
        [(false, false), (false, true), (true, false), (true, true)]
            .into_iter()
            .map(|(development, optional)| Reach { development, optional })
            .filter(|r| (has_development || !r.development) && (has_optional || !r.optional))
            .collect()
    }

    /// Asks `cargo tree`, since `cargo metadata` merges in the features of every other build.
    pub(super) fn resolve(&self, reach: Reach) -> Result<Vec<Resolved<'_>>> {
        let mut command = self.cargo.command("tree");
        command.args(["--depth", "1", "--prefix", "none", "--format", "{f}|{p}", "--edges"]);
        command.arg(if reach.development { "normal,dev" } else { "normal" });
        command.args(["--package", &format!("{}@{}", self.package.name, self.package.version)]);
        command.args(reach.optional.then_some("--all-features"));
        let tree = process::output(&mut command, self.cargo.console)?;

        let mut resolved: Vec<Resolved<'_>> = Vec::new();
        for found in tree.lines().skip(1).filter_map(|line| self.parse_tree_line(line)) {
            if !resolved.iter().any(|known| key(known.declared) == key(found.declared)) {
                resolved.push(found);
            }
        }
        Ok(resolved)
    }

    /// Reads `default,std|semver v1.0.28 (source)`.
    fn parse_tree_line(&self, line: &str) -> Option<Resolved<'_>> {
        let (features, package) = line.split_once('|')?;
        let mut words = package.split(' ');
        let name = words.next()?;
        let version = Version::parse(words.next()?.strip_prefix('v')?).ok()?;
        let declared = (self.package.dependencies.iter())
            .filter(|declared| declared.name == name && declared.kind != DependencyKind::Build)
            .min_by_key(|declared| {
                let is_here =
                    declared.path.as_ref().is_some_and(|path| line.contains(&format!("({path})")));
                (!is_here, !declared.req.matches(&version))
            })?;
        let features = features.split(',').filter(|f| !f.is_empty()).map(str::to_owned).collect();
        Some(Resolved { declared, version, features })
    }

    /// Explains why `name` is none of the `known` crates.
    pub(super) fn unknown_crate(&self, name: &str, known: Vec<String>) -> anyhow::Error {
        let package = &self.package.name;
        let declared = &self.package.dependencies;
        let renamed = declared.iter().find(|d| d.rename.is_some() && code_name(&d.name) == name);
        let help = if let Some(renamed) = renamed {
            format!("it is renamed there, so write `{}`", code_name(key(renamed)))
        } else if declared.iter().any(|d| code_name(key(d)) == name) {
            "it is declared, but only for build scripts or another platform, \
             or its library has another name"
                .to_owned()
        } else if name == "crate" || name == code_name(package) {
            "for a type of your own, put `#[cached_proxy]` on its impl block".to_owned()
        } else if ["std", "core", "alloc"].contains(&name) {
            "for a standard type, write a `#[cached_proxy(foreign)]` block by hand".to_owned()
        } else {
            let hint = suggest::hint(name, known, "dependencies");
            format!("{hint}\nTo use a new crate, run `cargo add` first.")
        };
        anyhow::anyhow!("`{name}` is not a dependency of `{package}`; {help}")
    }
}

/// The dependency's key in the manifest.
pub(super) fn key(dependency: &Dependency) -> &str {
    dependency.rename.as_deref().unwrap_or(&dependency.name)
}

pub(super) fn code_name(name: &str) -> String {
    name.replace('-', "_")
}

fn choose_member<'a>(metadata: &'a Metadata, manifest: &Path, args: &Args) -> Result<&'a Package> {
    let members = &metadata.packages;
    if let Some(name) = &args.package {
        return members.iter().find(|member| member.name == *name).with_context(|| {
            let hint = suggest::hint(name, members.iter().map(|m| m.name.to_string()), "members");
            format!("the workspace has no member `{name}`; {hint}")
        });
    }

    // From the root of a workspace, the output file says which member is meant.
    let output = args.output.as_deref().and_then(|path| std::path::absolute(path).ok());
    let holds_output = |member: &&Package| {
        let folder = member.manifest_path.parent();
        output.as_ref().zip(folder).is_some_and(|(output, folder)| output.starts_with(folder))
    };
    let owner = members.iter().filter(holds_output).max_by_key(|m| m.manifest_path.as_str().len());
    let current = members.iter().find(|member| member.manifest_path == manifest);
    let at_root = manifest.parent() == Some(metadata.workspace_root.as_std_path());
    if let Some(member) = owner.filter(|_| at_root).or(current) {
        return Ok(member);
    }

    ensure!(!members.is_empty(), "the workspace has no members");
    let wanted = args.paths[0].crate_name();
    let users: Vec<_> = (members.iter())
        .filter(|member| member.dependencies.iter().any(|d| code_name(key(d)) == wanted))
        .collect();
    match users[..] {
        [member] => Ok(member),
        [] => {
            let known = members.iter().flat_map(|m| &m.dependencies).map(|d| code_name(key(d)));
            let hint = suggest::hint(wanted, known, "dependencies");
            bail!("no member of the workspace depends on `{wanted}`; {hint}")
        }
        _ => {
            let names: Vec<_> = users.iter().map(|member| format!("`{}`", member.name)).collect();
            bail!("{} depend on `{wanted}`; choose one with `--package`", names.join(" and "))
        }
    }
}
