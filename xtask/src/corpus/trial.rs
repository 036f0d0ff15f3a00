//! Gives each block of one crate a proxy, and follows the errors until the crate compiles.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::blocks::{self, Block};
use crate::shell::{Result, cargo};

pub struct Trial {
    file: PathBuf,
    pub block: Block,
    pub outcome: Outcome,
}

pub enum Outcome {
    Bare,
    Cured(Vec<&'static str>),
    Failed(String),
}

/// The words by which an error asks for an option, and that option.
const REMEDIES: [(&str, &str); 2] = [("cached_proxy(lenient)", "lenient"), ("add `arc`", "arc")];

pub fn all(folder: &Path, target: &Path) -> Result<Vec<Trial>> {
    let mut sources = BTreeMap::new();
    read_sources(folder, Path::new("src"), &mut sources)?;
    let mut trials = Vec::new();
    for (file, source) in &sources {
        // An unknown option is an error in just those blocks that `cfg` leaves in the build.
        let outcome = || Outcome::Cured(vec!["is_in_the_build"]);
        let blocks = blocks::find(source).into_iter();
        trials.extend(blocks.map(|block| Trial { file: file.clone(), block, outcome: outcome() }));
    }
    let errors = check(folder, target, &sources, &trials)?;
    trials.retain(|trial| errors.iter().any(|error| trial.is_blamed_by(error)));
    trials.iter_mut().for_each(|trial| trial.outcome = Outcome::Bare);
    loop {
        let errors = check(folder, target, &sources, &trials)?;
        let Some(first) = errors.first() else { return Ok(trials) };
        if trials.iter_mut().map(|trial| trial.answer(&errors)).filter(|it| *it).count() == 0 {
            return Err(format!("an error belongs to no block: {}", first["rendered"]).into());
        }
    }
}

impl Trial {
    /// Takes an error's remedy, or else gives up. False if no error is this block's.
    fn answer(&mut self, errors: &[Value]) -> bool {
        let own: Vec<_> = errors.iter().filter(|error| self.is_blamed_by(error)).collect();
        let (Some(first), Some(mut options)) = (own.first(), self.options()) else { return false };
        let says = |words| {
            own.iter().any(|it| it["rendered"].as_str().is_some_and(|it| it.contains(words)))
        };
        let remedy =
            REMEDIES.iter().find(|(words, option)| says(words) && !options.contains(option));
        self.outcome = match remedy {
            Some((_, option)) => {
                options.push(option);
                Outcome::Cured(options)
            }
            None => Outcome::Failed(first["message"].as_str().unwrap_or_default().to_owned()),
        };
        true
    }

    fn options(&self) -> Option<Vec<&'static str>> {
        match &self.outcome {
            Outcome::Bare => Some(Vec::new()),
            Outcome::Cured(options) => Some(options.clone()),
            Outcome::Failed(_) => None,
        }
    }

    fn is_blamed_by(&self, error: &Value) -> bool {
        error["spans"].as_array().into_iter().flatten().any(|span| {
            let line = span["line_start"].as_u64().and_then(|it| usize::try_from(it - 1).ok());
            span["is_primary"] == true
                && span["file_name"].as_str().is_some_and(|file| Path::new(file) == self.file)
                && line.is_some_and(|line| self.block.lines.contains(&line))
        })
    }
}

fn read_sources(root: &Path, folder: &Path, sources: &mut BTreeMap<PathBuf, String>) -> Result {
    for entry in fs::read_dir(root.join(folder))? {
        let path = folder.join(entry?.file_name());
        if root.join(&path).is_dir() {
            read_sources(root, &path, sources)?;
        } else if path.extension().is_some_and(|it| it == "rs") {
            sources.insert(path.clone(), fs::read_to_string(root.join(path))?);
        }
    }
    Ok(())
}

/// The compiler's errors, with the attribute on every block that has not failed.
fn check(
    folder: &Path,
    target: &Path,
    sources: &BTreeMap<PathBuf, String>,
    trials: &[Trial],
) -> Result<Vec<Value>> {
    for (file, source) in sources {
        let mut lines: Vec<_> = source.lines().map(str::to_owned).collect();
        for (number, trial) in trials.iter().enumerate().filter(|(_, it)| it.file == *file) {
            let Some(options) = trial.options().map(|it| it.join(", ")) else { continue };
            // On the block's own line, so that no line moves.
            let attribute =
                format!("#[::cache_api::cached_proxy(name = Cached{number}, {options})] ");
            lines[*trial.block.lines.start()].insert_str(0, &attribute);
        }
        fs::write(folder.join(file), lines.join("\n"))?;
    }
    let checked = cargo("rustc --lib --profile check --message-format json --target-dir")
        .arg(target)
        .args(["--", "--cap-lints", "allow"])
        .current_dir(folder)
        .output()?;
    let messages = serde_json::Deserializer::from_slice(&checked.stdout).into_iter::<Value>();
    let errors: Vec<_> = (messages.flatten())
        .map(|mut it| it["message"].take())
        .filter(|it| it["level"] == "error")
        .collect();
    if errors.is_empty() && !checked.status.success() {
        return Err(String::from_utf8_lossy(&checked.stderr).into());
    }
    Ok(errors)
}
