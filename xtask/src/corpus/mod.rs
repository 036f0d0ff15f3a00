//! `cargo xtask corpus`: how much published code takes the attribute as it stands.

mod blocks;
mod trial;

use std::fs;
use std::path::{Path, PathBuf};

use self::blocks::Kind;
use self::trial::{Outcome, Trial};
use crate::shell::{Result, cargo, command, output, root, run, target_dir};

/// Values, an iterator, a generic container, a trait of I/O, async traits and an async client.
const CRATES: [(&str, &str); 6] = [
    ("semver", "1.0.26"),
    ("walkdir", "2.5.0"),
    ("lru", "0.12.5"),
    ("vfs", "0.12.1"),
    ("tower-sessions-core", "0.14.0"),
    ("mini-redis", "0.4.1"),
];

pub fn all() -> Result {
    let scratch = tempfile::tempdir()?;
    let mut rows = Vec::new();
    for (name, source) in download(&scratch.path().join("download"))? {
        let folder = scratch.path().join(name);
        copy(&source, &folder)?;
        let trials = trial::all(&folder, &target_dir().join("corpus"))?;
        for Trial { block, outcome, .. } in &trials {
            match outcome {
                Outcome::Bare => {}
                Outcome::Cured(options) => {
                    println!("{name}: `{}` needs {}", block.header, options.join(", "))
                }
                Outcome::Failed(error) => println!("{name}: `{}` fails: {error}", block.header),
            }
        }
        rows.push((name, trials));
    }
    println!("\n| blocks | bare | after the error's remedy | not at all |\n|---|---|---|---|");
    for (name, trials) in &rows {
        print_row(name, trials.iter());
    }
    let every = || rows.iter().flat_map(|(_, trials)| trials);
    for (name, kind) in [
        ("inherent impls", Kind::Inherent),
        ("traits", Kind::Trait),
        ("trait impls", Kind::TraitImpl),
    ] {
        print_row(name, every().filter(|trial| trial.block.kind == kind));
    }
    print_row("all", every());
    Ok(())
}

fn print_row<'a>(name: &str, trials: impl Iterator<Item = &'a Trial>) {
    let (mut bare, mut cured, mut failed) = (0, 0, 0);
    for trial in trials {
        match trial.outcome {
            Outcome::Bare => bare += 1,
            Outcome::Cured(_) => cured += 1,
            Outcome::Failed(_) => failed += 1,
        }
    }
    println!("| {name} | {bare} | {cured} | {failed} |");
}

/// Each crate, with the folder where Cargo has put its source.
fn download(folder: &Path) -> Result<Vec<(&'static str, PathBuf)>> {
    let dependencies = CRATES.map(|(name, version)| format!("{name} = \"={version}\"\n")).concat();
    fs::create_dir_all(folder.join("src"))?;
    fs::write(folder.join("src/lib.rs"), "")?;
    let package = "[package]\nname = \"download\"\nedition = \"2024\"\n[workspace]";
    fs::write(folder.join("Cargo.toml"), format!("{package}\n[dependencies]\n{dependencies}"))?;
    let metadata = output(cargo("metadata --format-version 1").current_dir(folder))?;
    let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    let source = |(name, version): (&'static str, &str)| {
        let mut packages = metadata["packages"].as_array()?.iter();
        let package = packages.find(|it| it["name"] == name && it["version"] == version)?;
        Some((name, Path::new(package["manifest_path"].as_str()?).parent()?.to_owned()))
    };
    Ok(CRATES.into_iter().map(source).collect::<Option<_>>().ok_or("a crate was not downloaded")?)
}

/// The crate as a workspace of its own, with cache-api in place of its tests' dependencies.
fn copy(source: &Path, folder: &Path) -> Result {
    run(command("cp -R").args([source, folder]))?;
    let (manifest, mut is_kept) = (fs::read_to_string(folder.join("Cargo.toml"))?, true);
    let kept = manifest.lines().filter(|line| {
        if line.starts_with('[') {
            is_kept = !line.contains("dev-dependencies");
        }
        is_kept
    });
    let (kept, library) = (kept.collect::<Vec<_>>().join("\n"), root().join("cache-api"));
    let added = format!("[dependencies.cache-api]\npath = '{}'\n[workspace]\n", library.display());
    fs::write(folder.join("Cargo.toml"), format!("{kept}\n{added}"))?;
    // Edition 2015 finds a dependency only by this line.
    let lib = folder.join("src/lib.rs");
    fs::write(&lib, fs::read_to_string(&lib)? + "\nextern crate cache_api;\n")?;
    // Our versions, so that the six builds share what they can.
    fs::copy(root().join("Cargo.lock"), folder.join("Cargo.lock"))?;
    Ok(())
}
