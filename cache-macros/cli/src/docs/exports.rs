//! The public paths of a crate, found by walking its modules and re-exports.

use std::collections::BTreeMap;
use std::rc::Rc;

use cargo_metadata::PackageId;
use rustdoc_types::{Id, Item, ItemEnum, ItemKind, Use, Visibility};

use super::{CrateDocs, is_hidden};
use crate::syntax::ItemRef;

/// One public path to a type, alias or trait.
#[derive(Clone, Debug)]
pub struct Export {
    pub path: Vec<String>,
    pub item: ItemRef,
    pub is_trait: bool,
    /// The length of the path to the last whole crate that is re-exported on the way, or zero.
    pub foreign_depth: usize,
    pub is_deprecated: bool,
}

impl Export {
    /// Orders the paths to one item, best first.
    pub fn rank(&self) -> impl Ord + use<> {
        let in_prelude = self.path.iter().any(|segment| segment == "prelude");
        (self.is_deprecated, in_prelude, self.foreign_depth, self.path.len(), self.path.clone())
    }
}

/// Gives the docs of another crate.
pub type Load<'a> = &'a dyn Fn(&PackageId) -> Option<Rc<CrateDocs>>;

#[derive(Clone)]
struct Module {
    docs: Rc<CrateDocs>,
    id: Id,
}

impl PartialEq for Module {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && self.docs.package == other.docs.package
    }
}

enum Member {
    Module(Module),
    Item(ItemRef, ItemKind),
}

/// A module's members by name, each with whether that name is deprecated.
type Members = BTreeMap<String, (Member, bool)>;

/// Every export of the crate that the user's code calls `name`, best first.
pub fn walk(name: &str, docs: Rc<CrateDocs>, load: Load<'_>) -> Vec<Export> {
    let root = Module { id: docs.root(), docs };
    let mut exports = Vec::new();
    // Each entry holds the modules that lead to it, so that a cycle of re-exports ends.
    let mut pending = vec![(vec![root], vec![name.to_owned()], 0, false)];
    while let Some((trail, prefix, foreign_depth, in_deprecated)) = pending.pop() {
        let current = &trail[trail.len() - 1];
        for (name, (member, is_deprecated)) in members(current, load, &mut Vec::new()) {
            let path = [&prefix[..], &[name]].concat();
            let is_deprecated = is_deprecated || in_deprecated;
            match member {
                Member::Module(module) if trail.contains(&module) => {}
                Member::Module(module) => {
                    let is_foreign = module.id == module.docs.root()
                        && module.docs.package != current.docs.package;
                    let depth = if is_foreign { path.len() } else { foreign_depth };
                    pending.push(([&trail[..], &[module]].concat(), path, depth, is_deprecated));
                }
                Member::Item(item, kind) => {
                    let is_trait = kind == ItemKind::Trait;
                    exports.push(Export { path, item, is_trait, foreign_depth, is_deprecated });
                }
            }
        }
    }
    exports.sort_by_cached_key(Export::rank);
    exports
}

fn members(module: &Module, load: Load<'_>, seen: &mut Vec<Module>) -> Members {
    let mut found = Members::new();
    let Some(ItemEnum::Module(listing)) = module.docs.item(module.id).map(|item| &item.inner)
    else {
        return found;
    };
    seen.push(module.clone());
    let docs = &module.docs;
    let is_public = |item: &&Item| item.visibility == Visibility::Public && !is_hidden(item);
    let mut globs = Vec::new();
    for item in docs.items(&listing.items).filter(is_public) {
        let (name, member) = match &item.inner {
            ItemEnum::Use(Use { is_glob: true, id, .. }) => {
                globs.extend(*id);
                continue;
            }
            ItemEnum::Use(Use { name, id: Some(id), .. }) => (Some(name), resolve(docs, *id, load)),
            ItemEnum::ExternCrate { name, rename } => {
                let original = rename.as_ref().unwrap_or(name);
                let docs = docs.external_package(original).and_then(load);
                let root = docs.map(|docs| Member::Module(Module { id: docs.root(), docs }));
                (item.name.as_ref(), root)
            }
            ItemEnum::Module(inner) if inner.is_stripped => continue,
            _ => (item.name.as_ref(), resolve(docs, item.id, load)),
        };
        if let Some((name, member)) = name.filter(|name| *name != "_").zip(member) {
            found.insert(name.clone(), (member, item.deprecation.is_some()));
        }
    }
    // Last, because a glob never hides a name that the module has itself.
    for glob in globs {
        if let Some(Member::Module(source)) = resolve(docs, glob, load)
            && !seen.contains(&source)
        {
            for (name, member) in members(&source, load, seen) {
                found.entry(name).or_insert(member);
            }
        }
    }
    found
}

fn resolve(docs: &Rc<CrateDocs>, id: Id, load: Load<'_>) -> Option<Member> {
    if let Some(Item { inner: ItemEnum::Module(_), .. }) = docs.item(id) {
        return Some(Member::Module(Module { docs: Rc::clone(docs), id }));
    }
    match docs.reference(id)? {
        (item, ItemKind::Module) => {
            let docs = load(item.package.as_ref()?)?;
            let id = docs.definition(&item)?.id;
            Some(Member::Module(Module { docs, id }))
        }
        (item, kind) => Some(Member::Item(item, kind)),
    }
}
