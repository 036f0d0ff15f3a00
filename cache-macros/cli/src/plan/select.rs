//! From the paths on the command line to the types and traits that get a proxy.

use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};
use rustdoc_types::{Generics, Item, ItemEnum};

use crate::args::{Args, ItemPath};
use crate::docs::{CrateDocs, Export, Library, is_hidden};
use crate::suggest;
use crate::syntax::{Form, ItemRef, Ty};

/// A type or trait that gets a proxy.
pub struct Subject {
    pub path: Vec<String>,
    pub item: ItemRef,
    pub docs: Rc<CrateDocs>,
    pub definition: Item,
    pub is_trait: bool,
    /// Whether the user named it, and not only its crate or module.
    pub is_named: bool,
    pub proxy: String,
}

impl Subject {
    pub fn title(&self) -> String {
        self.path.join("::")
    }

    pub fn generics(&self) -> Option<&Generics> {
        generics_of(&self.definition)
    }

    /// The names of its own methods.
    pub fn method_names(&self) -> Vec<String> {
        let impls = self.docs.impls(&self.definition);
        let inherent = impls.iter().filter(|block| block.trait_.is_none());
        (inherent.flat_map(|block| self.docs.items(&block.items)))
            .filter(|item| matches!(item.inner, ItemEnum::Function(_)) && !is_hidden(item))
            .filter_map(|item| item.name.clone())
            .collect()
    }
}

pub fn generics_of(definition: &Item) -> Option<&Generics> {
    match &definition.inner {
        ItemEnum::Struct(found) => Some(&found.generics),
        ItemEnum::Enum(found) => Some(&found.generics),
        ItemEnum::Union(found) => Some(&found.generics),
        ItemEnum::Trait(found) => Some(&found.generics),
        _ => None,
    }
}

pub fn subjects(args: &Args, library: &Library<'_>) -> Result<Vec<Subject>> {
    let mut subjects: Vec<Subject> = Vec::new();
    for path in &args.paths {
        for found in matching(path, args, library)? {
            match subjects.iter_mut().find(|known| known.item == found.item) {
                Some(known) => known.is_named |= found.is_named,
                None => subjects.push(found),
            }
        }
    }
    subjects.sort_by(|a, b| (a.path.len(), &a.path).cmp(&(b.path.len(), &b.path)));
    name_proxies(&mut subjects, args)?;
    Ok(subjects)
}

fn matching(path: &ItemPath, args: &Args, library: &Library<'_>) -> Result<Vec<Subject>> {
    let dependency = library.requested().iter().find(|found| found.name == path.crate_name());
    let exports = library.exports(dependency.context("the crate was not documented")?);
    let wanted = path.segments();
    if let Some(export) = exports.iter().find(|export| export.path == wanted) {
        let subject = subject(export, library, true).with_context(|| {
            format!("`{path}` is a standard type; write a `#[cached_proxy(foreign)]` block by hand")
        })?;
        ensure!(
            subject.is_trait || args.derived || !subject.method_names().is_empty(),
            "`{path}` has no methods of its own; `--derived` adds those from traits and `Deref`"
        );
        return Ok(vec![subject]);
    }

    let inside: Vec<_> = exports.iter().filter(|export| export.path.starts_with(wanted)).collect();
    if inside.is_empty() && wanted.len() > 1 {
        return Err(unknown(path, &exports));
    }
    let types: Vec<_> = (inside.iter())
        .filter(|export| !export.is_trait && !export.item.is_alias)
        .filter(|export| export.foreign_depth <= wanted.len())
        .filter_map(|export| subject(export, library, false))
        .filter(|subject| !subject.method_names().is_empty())
        .collect();
    if types.is_empty() {
        let traits = inside.iter().filter(|export| export.is_trait).map(|e| e.path.join("::"));
        let hint = suggest::hint("", traits, "traits");
        bail!("`{path}` has no public type with methods; a trait has to be named, and {hint}");
    }
    Ok(types)
}

fn subject(export: &Export, library: &Library<'_>, is_named: bool) -> Option<Subject> {
    let item = library.resolve(&Ty::leaf(Form::Item(export.item.clone()))).item()?.clone();
    let docs = library.home(&item)?;
    let definition = docs.definition(&item)?.clone();
    let (path, is_trait) = (export.path.clone(), export.is_trait);
    Some(Subject { path, item, docs, definition, is_trait, is_named, proxy: String::new() })
}

fn unknown(path: &ItemPath, exports: &[Export]) -> anyhow::Error {
    let wanted = path.segments();
    let (name, parent) = (&wanted[wanted.len() - 1], &wanted[..wanted.len() - 1]);
    if exports.iter().any(|export| export.path == parent) {
        let parent = parent.join("::");
        return anyhow::anyhow!(
            "`{path}` is not a type or trait; for one method, write `{parent} --include {name}`"
        );
    }
    let prefixes = |export: &Export| -> Vec<_> {
        (2..=export.path.len()).map(|length| export.path[..length].join("::")).collect()
    };
    let hint = suggest::hint(name, exports.iter().flat_map(prefixes), "public names");
    anyhow::anyhow!("`{path}` is not a public type, trait or module; {hint}")
}

/// Of two types with one name, the deeper takes its modules' names: `CachedBytesRegex`.
fn name_proxies(subjects: &mut [Subject], args: &Args) -> Result<()> {
    if let Some(name) = &args.name {
        let count = subjects.len();
        let [only] = subjects else {
            bail!(
                "`--name` names one proxy, but there are {count}; use `--prefix`, or name a type"
            );
        };
        only.proxy.clone_from(name);
        return Ok(());
    }
    for index in 0..subjects.len() {
        let path = &subjects[index].path;
        let qualified = (0..path.len()).rev().map(|start| {
            let words: String = path[start..].iter().map(|word| pascal_case(word)).collect();
            format!("{}{words}", args.prefix)
        });
        let plain = format!("{}{}", args.prefix, subjects[index].item.name());
        let numbered = (2..).map(|number| format!("{plain}{number}"));
        let is_free = |name: &String| subjects.iter().all(|other| other.proxy != *name);
        subjects[index].proxy = qualified.chain(numbered).find(is_free).unwrap_or_default();
    }
    Ok(())
}

fn pascal_case(word: &str) -> String {
    let capitalise = |part: &str| {
        let mut letters = part.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect::<String>()
    };
    word.split('_').map(capitalise).collect()
}
