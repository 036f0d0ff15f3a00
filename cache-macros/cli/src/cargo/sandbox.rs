//! A package of our own, with the project's dependencies, in which all building happens.
//!
//! Building in the project itself would not do: rustdoc's JSON needs `RUSTC_BOOTSTRAP`, which
//! makes cargo rebuild, and cargo cannot document a development dependency.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel};
use cargo_metadata::{Edition, Message, Metadata, MetadataCommand, Package, PackageId};

use toml::Table;

use super::manifest;
use super::process::{self, Cargo};
use super::project::{self, Project, Resolved};

pub struct Sandbox {
    cargo: Cargo,
    folder: PathBuf,
    metadata: Metadata,
    dependencies: Vec<Dependency>,
    /// What the sandbox calls the crate of serde's traits.
    serde: String,
    /// The root's `[dependencies]`.
    declared: Table,
    /// Runs that share a target folder take turns.
    _lock: File,
}

/// A crate that the user's code can name.
#[derive(Clone, Debug)]
pub struct Dependency {
    /// The name in code, after any renaming.
    pub name: String,
    pub package: PackageId,
    /// The key in the manifest.
    key: String,
}

/// What rustdoc made of one package.
pub struct Documented {
    pub json: Vec<u8>,
    /// The package behind each compiled file, which is how the JSON refers to other crates.
    pub artifacts: HashMap<PathBuf, PackageId>,
}

impl Sandbox {
    /// Sets up a sandbox in which each of `crates` is a dependency.
    pub fn prepare(project: &Project, crates: &[&str]) -> Result<Self> {
        let console = project.cargo.console;
        let folder = project.target_folder.join("cached-proxy");
        let lock = lock(&folder, project)
            .with_context(|| format!("cannot work in {}", folder.display()))?;
        let cargo = Cargo { manifest: folder.join("Cargo.toml"), ..project.cargo.clone() };

        console.status("Resolving", &format!("the dependencies of {}", project.package.name));
        let mut known = Vec::new();
        for reach in project.reaches() {
            let resolved = project.resolve(reach)?;
            let declared = manifest::dependencies(&resolved);
            let metadata = populate(&cargo, &folder, project, &declared)?;
            let (dependencies, serde) = direct_dependencies(&metadata, &resolved)?;
            known = dependencies.iter().map(|dependency| dependency.name.clone()).collect();
            if crates.iter().all(|wanted| known.iter().any(|name| name == wanted)) {
                return Ok(Self {
                    cargo,
                    folder,
                    metadata,
                    dependencies,
                    serde,
                    declared,
                    _lock: lock,
                });
            }
        }
        let missing = crates.iter().find(|wanted| !known.iter().any(|name| name == *wanted));
        Err(project.unknown_crate(missing.unwrap_or(&crates[0]), known))
    }

    pub fn dependencies(&self) -> &[Dependency] {
        &self.dependencies
    }

    pub fn package(&self, id: &PackageId) -> &Package {
        &self.metadata[id]
    }

    /// The edition of the user's package.
    pub fn edition(&self) -> Edition {
        self.metadata.root_package().map_or(Edition::E2024, |package| package.edition)
    }

    /// What the user's code calls the package `name`, if it depends on it.
    pub fn name_of(&self, name: &str) -> Option<&str> {
        let found = self.dependencies.iter().find(|d| self.package(&d.package).name == name);
        found.map(|dependency| dependency.name.as_str())
    }

    pub fn cache_api(&self) -> Option<&str> {
        self.name_of("cache-api")
    }

    pub fn serde(&self) -> &str {
        &self.serde
    }

    pub fn document(&self, id: &PackageId) -> Result<Documented> {
        let package = self.package(id);
        let title = format!("{} {}", package.name, package.version);
        ensure!(
            !package.targets.iter().any(|target| target.is_proc_macro()),
            "{title} holds only macros, so it has no types to wrap"
        );
        self.cargo.console.status("Documenting", &title);

        // Only this run's file is then there, whichever platform's folder it lands in.
        for stale in self.json_files() {
            fs::remove_file(stale)?;
        }
        let mut command = self.build("rustdoc");
        command.args(["--lib", "--package", &package_spec(package)]);
        command.args(["--message-format", "json-render-diagnostics", "--"]);
        command.args(["-Zunstable-options", "--output-format=json", "--document-hidden-items"]);
        command.args(["--cap-lints", "allow"]);
        let messages = process::output(&mut command, self.cargo.console)
            .with_context(|| format!("cannot document {title}"))?;

        let mut artifacts = HashMap::new();
        for message in Message::parse_stream(messages.as_bytes()) {
            if let Message::CompilerArtifact(artifact) = message? {
                for file in artifact.filenames {
                    artifacts.insert(file.with_extension("").into(), artifact.package_id.clone());
                }
            }
        }
        let file = self.json_files().pop();
        let file = file.with_context(|| format!("rustdoc wrote no JSON for {title}"))?;
        Ok(Documented { json: fs::read(file)?, artifacts })
    }

    /// Type-checks `source` against the dependencies, and gives the first error of each line.
    pub fn check(&self, source: &str) -> Result<BTreeMap<usize, String>> {
        let mut needed = self.declared.clone();
        for dependency in &self.dependencies {
            if !source.contains(&format!("{}::", dependency.name)) {
                needed.remove(&dependency.key);
            }
        }
        // Where file times are coarse, cargo would miss the change. It does notice a variable.
        let watched = format!("{source}const _: &str = env!(\"CACHED_PROXY_PROBE\");");
        write_probe(&self.folder, self.edition(), needed, &watched)?;
        let mut command = self.build("check");
        command.env("CACHED_PROXY_PROBE", RandomState::new().hash_one(source).to_string());
        command.args(["--workspace", "--lib", "--message-format", "json"]);
        let finished = process::run(&mut command, self.cargo.console)?;

        let mut errors = BTreeMap::new();
        let mut elsewhere = String::new();
        for message in Message::parse_stream(finished.stdout.as_bytes()) {
            let Message::CompilerMessage(message) = message? else { continue };
            let diagnostic = message.message;
            if diagnostic.level != DiagnosticLevel::Error {
                continue;
            }
            match own_line(&diagnostic) {
                Some(line) if self.package(&message.package_id).name == manifest::PROBE_PACKAGE => {
                    errors.entry(line).or_insert(diagnostic.message);
                }
                _ => elsewhere.extend(diagnostic.rendered),
            }
        }
        if !finished.success && errors.is_empty() {
            bail!("the dependencies do not compile:\n{elsewhere}{}", finished.stderr.trim_end());
        }
        Ok(errors)
    }

    pub fn announce_check(&self) {
        self.cargo.console.status("Checking", "which methods can be cached");
    }

    fn build(&self, subcommand: &str) -> Command {
        let target = self.folder.join("target");
        let mut command = self.cargo.command(subcommand);
        command.env("CARGO_TARGET_DIR", &target).env("CARGO_BUILD_BUILD_DIR", &target);
        command.env_remove("CARGO_CACHE_RUSTC_INFO");
        // For every build here, or build scripts that watch it would run again each time.
        command.env("RUSTC_BOOTSTRAP", "1");
        command
    }

    /// The files in `target/doc` and `target/<platform>/doc`.
    fn json_files(&self) -> Vec<PathBuf> {
        let list = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten();
        let target = self.folder.join("target");
        let roots = list(&target).map(|entry| entry.path()).chain([target.clone()]);
        roots
            .flat_map(|root| list(&root.join("doc")).map(|entry| entry.path()).collect::<Vec<_>>())
            .filter(|path| path.extension().is_some_and(|extension| extension == "json"))
            .collect()
    }
}

/// Cargo takes the `?` in the id of a git branch for a glob.
fn package_spec(package: &Package) -> String {
    match &package.id.repr {
        id if id.contains(['?', '*', '[']) => format!("{}@{}", package.name, package.version),
        id => id.clone(),
    }
}

fn own_line(diagnostic: &Diagnostic) -> Option<usize> {
    let own = diagnostic
        .spans
        .iter()
        .filter(|span| Path::new(&span.file_name) == Path::new("probe/lib.rs"));
    own.max_by_key(|span| span.is_primary).map(|span| span.line_start)
}

fn lock(folder: &Path, project: &Project) -> std::io::Result<File> {
    fs::create_dir_all(folder)?;
    let file = File::create(folder.join("lock"))?;
    // As for cargo, a file system that has no locks is no reason to refuse.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        project.cargo.console.status("Blocking", "waiting for another run of cargo cached-proxy");
        file.lock()?;
    }
    Ok(file)
}

fn write_probe(folder: &Path, edition: Edition, dependencies: Table, source: &str) -> Result<()> {
    let folder = folder.join("probe");
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("Cargo.toml"), manifest::probe(edition.as_str(), dependencies))?;
    Ok(fs::write(folder.join("lib.rs"), source)?)
}

fn populate(cargo: &Cargo, folder: &Path, project: &Project, declared: &Table) -> Result<Metadata> {
    fs::write(&cargo.manifest, manifest::root(project, declared.clone())?)?;
    fs::write(folder.join("main.rs"), "fn main() {}")?;
    write_probe(folder, project.package.edition, Table::new(), "")?;
    let lock_file = fs::read(project.workspace_root.join("Cargo.lock"));
    fs::write(folder.join("Cargo.lock"), lock_file.context("cannot read Cargo.lock")?)?;

    let mut command = cargo.command("metadata");
    command.args(["--format-version", "1", "--filter-platform", "host-tuple"]);
    Ok(MetadataCommand::parse(process::output(&mut command, cargo.console)?)?)
}

/// The user's dependencies, and the name of the one that holds serde's traits.
fn direct_dependencies(
    metadata: &Metadata,
    resolved: &[Resolved<'_>],
) -> Result<(Vec<Dependency>, String)> {
    let resolve = metadata.resolve.as_ref().context("cargo resolved no dependencies")?;
    let root = resolve.root.as_ref().context("cargo did not find the sandbox")?;
    let mut dependencies = Vec::new();
    let mut serde = String::new();
    for edge in &resolve[root].deps {
        let package = &metadata[&edge.pkg];
        if package.name == manifest::SERDE_PACKAGE {
            serde.clone_from(&edge.name);
        }
        let is_edge = |found: &&Resolved<'_>| {
            let renamed = found.declared.rename.as_deref().map(project::code_name);
            package.name == found.declared.name
                && package.version == found.version
                && renamed.is_none_or(|name| name == edge.name)
        };
        if let Some(found) = resolved.iter().find(is_edge) {
            let key = project::key(found.declared).to_owned();
            dependencies.push(Dependency {
                name: edge.name.clone(),
                package: edge.pkg.clone(),
                key,
            });
        }
    }
    dependencies.sort_by(|a, b| a.name.cmp(&b.name));
    Ok((dependencies, serde))
}
