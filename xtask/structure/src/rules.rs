//! Applies the three rules to a crate.

use std::collections::BTreeMap;

use crate::circles::Graph;
use crate::names::plural_pairs;
use crate::outline::Outline;
use crate::resolve::defining_files;

pub fn violations(outline: &Outline) -> Vec<String> {
    let mut files = Graph::default();
    let mut folders = Graph::default();
    for mention in &outline.mentions {
        let path = mention.path.join("::");
        for file in defining_files(outline, mention) {
            files.add(&mention.file, &file, path.clone());
            folders.add(
                top_level(&mention.file),
                top_level(&file),
                format!("{path} in {}", mention.file),
            );
        }
    }

    let mut violations = Vec::new();
    for circle in files.circles() {
        violations.push(format!("files import each other in a circle:{circle}"));
    }
    for circle in folders.circles() {
        // A circle of top-level files alone has been reported above.
        if circle.contains("/ ->") {
            violations.push(format!("folders import each other in a circle:{circle}"));
        }
    }
    for names in [&names_of_files_and_folders(outline), &outline.types] {
        for pair in plural_pairs(names) {
            violations.push(format!("names differ only by a plural: {pair}"));
        }
    }
    violations
}

/// The folder below `src` that holds `file`, with its slash, or else the file itself.
fn top_level(file: &str) -> &str {
    file.find('/').map_or(file, |slash| &file[..=slash])
}

fn names_of_files_and_folders(outline: &Outline) -> BTreeMap<String, String> {
    let mut names = BTreeMap::new();
    for file in &outline.files {
        let module = file.trim_end_matches("/mod.rs").trim_end_matches(".rs");
        let name = module.rsplit('/').next().unwrap_or(module);
        names.insert(name.to_owned(), file.clone());
    }
    names
}
