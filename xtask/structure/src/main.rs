//! `cargo xtask structure`: rules for the layout of the runtime and the macros.
//!
//! - No files import each other in a circle.
//! - Top-level folders import each other one way only.
//! - No two names of files and folders, and no two names of types, differ only by a plural.
//!
//! An import is any path in the code, followed through re-exports to the file that defines its
//! item. Tests, doc links and generated code are left out. A method call names no path, so it is
//! not seen.

mod circles;
mod names;
mod outline;
mod resolve;
mod rules;
#[cfg(test)]
mod tests;

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

use crate::outline::{Outline, Sources};

const CRATES: [&str; 2] = ["cache-api/runtime/src", "cache-macros/src"];

/// With the names of types as arguments, it counts their methods instead.
fn main() -> Result<ExitCode, Box<dyn Error>> {
    let types: Vec<String> = std::env::args().skip(1).collect();
    let mut code = ExitCode::SUCCESS;
    for folder in CRATES {
        let mut sources = Sources::new();
        read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(folder), "", &mut sources)?;
        let outline = Outline::of(&sources)?;
        if types.is_empty() {
            for violation in rules::violations(&outline) {
                println!("{folder}: {violation}");
                code = ExitCode::FAILURE;
            }
        }
        for name in &types {
            if let Some(count) = outline.methods.get(name) {
                println!("{folder}: `{name}` has {count} functions in its inherent impls");
            }
        }
    }
    Ok(code)
}

fn read(folder: &Path, prefix: &str, sources: &mut Sources) -> std::io::Result<()> {
    for entry in std::fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().display());
        if entry.file_type()?.is_dir() {
            read(&entry.path(), &format!("{name}/"), sources)?;
        } else if name.ends_with(".rs") {
            sources.insert(name, std::fs::read_to_string(entry.path())?);
        }
    }
    Ok(())
}
