//! No files of the macro import each other in a circle.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use syn::{Item, UseTree};

type Module = Vec<String>;

/// The paths in the `use` items of each module under `folder`, from the crate's root.
fn read(folder: &Path, parent: &[String], imports: &mut BTreeMap<Module, Vec<Module>>) {
    for path in fs::read_dir(folder).unwrap().map(|file| file.unwrap().path()) {
        let mut module = parent.to_vec();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if name != "mod" && name != "lib" {
            module.push(name.to_owned());
        }
        if path.is_dir() {
            read(&path, &module, imports);
            continue;
        }
        let mut paths = Vec::new();
        for item in syn::parse_file(&fs::read_to_string(&path).unwrap()).unwrap().items {
            if let Item::Use(import) = item {
                flatten(&import.tree, &module, vec!["extern".to_owned()], &mut paths);
            }
        }
        imports.insert(module, paths);
    }
}

fn flatten(tree: &UseTree, module: &[String], mut path: Module, paths: &mut Vec<Module>) {
    match tree {
        UseTree::Path(step) => {
            match step.ident.to_string().as_str() {
                "crate" => path.clear(),
                "self" => path = module.to_vec(),
                "super" => path = module[..module.len() - 1].to_vec(),
                name => path.push(name.to_owned()),
            }
            flatten(&step.tree, module, path, paths);
        }
        UseTree::Group(group) => {
            for tree in &group.items {
                flatten(tree, module, path.clone(), paths);
            }
        }
        UseTree::Name(syn::UseName { ident }) | UseTree::Rename(syn::UseRename { ident, .. }) => {
            path.push(ident.to_string());
            paths.push(path);
        }
        UseTree::Glob(_) => paths.push(path),
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut paths = BTreeMap::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut paths);
    let file_of = |path: &Module| {
        let mut prefixes = (1..=path.len()).rev().map(|length| &path[..length]);
        prefixes.find(|prefix| paths.contains_key(*prefix)).map(|prefix| prefix.join("::"))
    };
    let mut imports: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for (module, paths) in &paths {
        imports.insert(module.join("::"), paths.iter().filter_map(file_of).collect());
    }
    assert!(imports["expand::cached"].contains(&"expand::key".to_owned()));

    // Files that import none of those left are taken away, until none is left.
    while !imports.is_empty() {
        let left: Vec<_> = imports.keys().cloned().collect();
        imports.retain(|_, imported| imported.iter().any(|file| left.contains(file)));
        assert!(imports.len() < left.len(), "there is a circle among {left:?}");
    }
}
