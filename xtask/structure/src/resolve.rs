//! Follows a path, through `use` and re-exports, to the file that defines its item.

use crate::outline::{Mention, Outline, Segments};

/// What a path names.
#[derive(Clone)]
enum Meaning {
    Module(Segments),
    Item { file: String },
}

/// The other files of this crate that define what `mention` names. A module's name has none.
pub fn defining_files(outline: &Outline, mention: &Mention) -> Vec<String> {
    let mut resolver = Resolver { outline, open: Vec::new() };
    let mut files = Vec::new();
    for meaning in resolver.path(&mention.module, &mention.path) {
        if let Meaning::Item { file } = meaning {
            files.push(file);
        }
    }
    // Where `cfg` chooses between two files, each means its own item and not the other's.
    if files.contains(&mention.file) { Vec::new() } else { files }
}

struct Resolver<'a> {
    outline: &'a Outline,
    /// The lookups under way. Globs may lead back to one of them.
    open: Vec<(Segments, String)>,
}

impl Resolver<'_> {
    fn path(&mut self, from: &Segments, path: &[String]) -> Vec<Meaning> {
        let mut meanings = vec![Meaning::Module(from.clone())];
        for name in path {
            // A module and a function may share a name. Only the module can have more after it.
            let has_module = meanings.iter().any(|it| matches!(it, Meaning::Module(_)));
            if !has_module {
                // The rest names a variant or an associated item.
                break;
            }
            for meaning in std::mem::take(&mut meanings) {
                if let Meaning::Module(module) = meaning {
                    meanings.extend(self.name(&module, name));
                }
            }
        }
        meanings
    }

    fn name(&mut self, module: &Segments, name: &str) -> Vec<Meaning> {
        match name {
            "crate" => return vec![Meaning::Module(Segments::new())],
            "self" => return vec![Meaning::Module(module.clone())],
            "super" => {
                let parent = &module[..module.len().saturating_sub(1)];
                return vec![Meaning::Module(parent.to_vec())];
            }
            _ => {}
        }
        let mut meanings = Vec::new();
        let child = [&module[..], &[name.to_owned()]].concat();
        if self.outline.modules.contains_key(&child) {
            meanings.push(Meaning::Module(child));
        }
        let scope = &self.outline.modules[module];
        for file in scope.items.get(name).into_iter().flatten() {
            meanings.push(Meaning::Item { file: file.clone() });
        }

        let lookup = (module.clone(), name.to_owned());
        if self.open.contains(&lookup) {
            return meanings;
        }
        self.open.push(lookup);
        for path in scope.aliases.get(name).into_iter().flatten() {
            meanings.extend(self.path(module, path));
        }
        if meanings.is_empty() && !scope.aliases.contains_key(name) {
            for glob in &scope.globs {
                for source in self.path(module, glob) {
                    if let Meaning::Module(source) = source {
                        meanings.extend(self.name(&source, name));
                    }
                }
            }
        }
        self.open.pop();
        meanings
    }
}
