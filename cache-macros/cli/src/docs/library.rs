//! The docs of all crates, each made when first needed, and the names they give to things.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use anyhow::{Context, Result};
use cargo_metadata::PackageId;
use rustdoc_types::ItemEnum;

use super::{CrateDocs, Export, exports, standard};
use crate::cargo::{Dependency, Sandbox};
use crate::console::Console;
use crate::syntax::{ItemRef, Names, Ty, identifier};

pub struct Library<'a> {
    sandbox: &'a Sandbox,
    console: Console,
    /// The dependencies named on the command line.
    requested: Vec<&'a Dependency>,
    docs: RefCell<BTreeMap<PackageId, Option<Rc<CrateDocs>>>>,
    exports: RefCell<BTreeMap<String, Rc<[Export]>>>,
}

impl<'a> Library<'a> {
    pub fn open(sandbox: &'a Sandbox, crates: &[&str], console: Console) -> Result<Self> {
        let requested: Vec<_> =
            sandbox.dependencies().iter().filter(|d| crates.contains(&d.name.as_str())).collect();
        let mut docs = BTreeMap::new();
        for Dependency { package, .. } in &requested {
            docs.insert(package.clone(), Some(document(sandbox, package)?));
        }
        Ok(Self { sandbox, console, requested, docs: docs.into(), exports: RefCell::default() })
    }

    pub fn requested(&self) -> &[&'a Dependency] {
        &self.requested
    }

    /// The docs of the crate that defines `item`.
    pub fn home(&self, item: &ItemRef) -> Option<Rc<CrateDocs>> {
        self.docs(item.package.as_ref()?)
    }

    /// The public paths that start with a dependency's name, best first.
    pub fn exports(&self, dependency: &Dependency) -> Rc<[Export]> {
        let mut known = self.exports.borrow_mut();
        let found = known.entry(dependency.name.clone()).or_insert_with(|| {
            let walk = |docs| exports::walk(&dependency.name, docs, &|id| self.docs(id));
            self.docs(&dependency.package).map(walk).unwrap_or_default().into()
        });
        Rc::clone(found)
    }

    /// Expands aliases until the outermost type is none.
    pub fn resolve(&self, ty: &Ty) -> Ty {
        self.expand(ty).map_or_else(|| ty.clone(), |expanded| self.resolve(&expanded))
    }

    /// Expands every alias.
    pub fn resolve_deeply(&self, ty: &Ty) -> Ty {
        ty.rewrite(&|part| Some(self.resolve_deeply(&self.expand(part)?)))
    }

    /// A crate that cannot be documented costs only the methods that mention its types.
    fn docs(&self, package: &PackageId) -> Option<Rc<CrateDocs>> {
        let load = || {
            let warn = |error| self.console.warn(&format!("{error:#}"));
            document(self.sandbox, package).map_err(warn).ok()
        };
        self.docs.borrow_mut().entry(package.clone()).or_insert_with(load).clone()
    }

    /// The dependencies that may export an item of `package`, the most natural first.
    fn exporters(&self, package: &PackageId) -> Vec<&'a Dependency> {
        let name = &self.sandbox.package(package).name;
        let all = self.sandbox.dependencies().iter();
        let own = all.clone().filter(|dependency| dependency.package == *package);
        // As `serde` is for `serde_core`. Documenting every dependency would take too long.
        let facades = all.filter(|dependency| {
            let facade = self.sandbox.package(&dependency.package);
            name.starts_with(facade.name.as_str())
                && facade.dependencies.iter().any(|inner| *name == inner.name)
        });
        let (own_requested, own): (Vec<_>, Vec<_>) =
            own.partition(|d| self.requested.iter().any(|requested| requested.name == d.name));
        let requested = self.requested.iter().copied();
        own_requested.into_iter().chain(requested).chain(own).chain(facades).collect()
    }
}

impl Names for Library<'_> {
    fn path(&self, item: &ItemRef) -> Option<String> {
        let Some(package) = &item.package else { return standard::path(item) };
        self.exporters(package).into_iter().find_map(|dependency| {
            let exports = self.exports(dependency);
            let export = exports.iter().find(|export| export.item == *item)?;
            Some(export.path.iter().map(|name| identifier(name)).collect::<Vec<_>>().join("::"))
        })
    }

    fn expand(&self, alias: &Ty) -> Option<Ty> {
        let item = alias.item().filter(|item| item.is_alias)?;
        let docs = self.home(item)?;
        let ItemEnum::TypeAlias(definition) = &docs.definition(item)?.inner else { return None };
        let values = docs.generics(&definition.generics).bind(&alias.parts);
        Some(docs.ty(&definition.type_).substitute(&values))
    }

    fn explain(&self, item: &ItemRef) -> String {
        let name = item.name();
        let is_direct =
            |id: &PackageId| self.sandbox.dependencies().iter().any(|d| d.package == *id);
        match &item.package {
            Some(id) if !is_direct(id) => {
                let package = self.sandbox.package(id);
                let version = match &package.version {
                    version if version.major == 0 => format!("0.{}", version.minor),
                    version => version.major.to_string(),
                };
                // People depend on serde, and not on the crate behind it.
                let source = package.name.replace("serde_core", "serde");
                format!("`{name}` is from {source} {version}, which is not a direct dependency")
            }
            _ => format!("`{name}` is not public"),
        }
    }
}

fn document(sandbox: &Sandbox, package: &PackageId) -> Result<Rc<CrateDocs>> {
    let docs = CrateDocs::parse(package, &sandbox.document(package)?)
        .with_context(|| format!("cannot use the docs of {}", sandbox.package(package).name))?;
    Ok(Rc::new(docs))
}
