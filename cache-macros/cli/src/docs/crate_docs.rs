//! The JSON of one crate.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};
use cargo_metadata::PackageId;
use rustdoc_types::{Attribute, Crate, Id, Impl, Item, ItemEnum, ItemKind};
use serde::Deserialize;

use crate::cargo::Documented;
use crate::syntax::ItemRef;

/// The formats after 57 only add fields, which are ignored here.
const FORMATS: RangeInclusive<u32> = rustdoc_types::FORMAT_VERSION..=61;
const TOOLCHAINS: &str = "Rust 1.95 and later toolchains with these formats work: \
    try `cargo +1.95 cached-proxy`, or update cargo-cached-proxy";

pub struct CrateDocs {
    pub package: PackageId,
    json: Crate,
    /// The package of each crate number, or `None` for the standard library.
    packages: HashMap<u32, Option<PackageId>>,
    /// This crate's own modules, types and traits.
    definitions: BTreeMap<Vec<String>, Id>,
}

impl CrateDocs {
    pub fn parse(package: &PackageId, documented: &Documented) -> Result<Self> {
        let json = decode(&documented.json)?;
        let mut packages = HashMap::from([(0, Some(package.clone()))]);
        for (number, external) in &json.external_crates {
            if let Some(package) = documented.artifacts.get(&external.path.with_extension("")) {
                packages.insert(*number, Some(package.clone()));
            } else if ["std", "core", "alloc"].contains(&external.name.as_str()) {
                packages.insert(*number, None);
            }
        }
        let definitions = (json.paths.iter())
            .filter(|(_, summary)| summary.crate_id == 0 && is_type_or_module(summary.kind))
            .map(|(id, summary)| (summary.path.clone(), *id))
            .collect();
        Ok(Self { package: package.clone(), json, packages, definitions })
    }

    pub fn root(&self) -> Id {
        self.json.root
    }

    pub fn item(&self, id: Id) -> Option<&Item> {
        self.json.index.get(&id)
    }

    pub fn items<'a>(&'a self, ids: &'a [Id]) -> impl Iterator<Item = &'a Item> {
        ids.iter().filter_map(|id| self.item(*id))
    }

    pub fn definition(&self, item: &ItemRef) -> Option<&Item> {
        self.item(*self.definitions.get(&item.path)?)
    }

    /// Identifies a module, type or trait of any crate.
    pub fn reference(&self, id: Id) -> Option<(ItemRef, ItemKind)> {
        let summary = self.json.paths.get(&id).filter(|found| is_type_or_module(found.kind))?;
        let item = ItemRef {
            package: self.packages.get(&summary.crate_id)?.clone(),
            path: summary.path.clone(),
            is_alias: summary.kind == ItemKind::TypeAlias,
        };
        Some((item, summary.kind))
    }

    /// The package that `extern crate name` means.
    pub fn external_package(&self, name: &str) -> Option<&PackageId> {
        let named = self.json.external_crates.iter().filter(|(_, found)| found.name == name);
        self.packages.get(named.map(|(number, _)| number).min()?)?.as_ref()
    }

    /// The impl blocks written for a type or trait, in the order of the source.
    pub fn impls<'a>(&'a self, item: &'a Item) -> Vec<&'a Impl> {
        let ids = match &item.inner {
            ItemEnum::Struct(found) => &found.impls,
            ItemEnum::Enum(found) => &found.impls,
            ItemEnum::Union(found) => &found.impls,
            ItemEnum::Trait(found) => &found.implementations,
            _ => return Vec::new(),
        };
        let mut blocks: Vec<_> = self.items(ids).filter(|block| !is_hidden(block)).collect();
        blocks.sort_by_key(|block| block.span.as_ref().map(|span| (&span.filename, span.begin)));
        (blocks.into_iter())
            .filter_map(|block| match &block.inner {
                ItemEnum::Impl(block) => Some(block),
                _ => None,
            })
            .filter(|block| !block.is_synthetic && !block.is_negative)
            .filter(|block| block.blanket_impl.is_none())
            .collect()
    }
}

pub fn is_hidden(item: &Item) -> bool {
    item.attrs.iter().any(
        |attribute| matches!(attribute, Attribute::Other(text) if text.starts_with("#[doc(hidden")),
    )
}

fn is_type_or_module(kind: ItemKind) -> bool {
    use ItemKind::{Enum, Module, Struct, Trait, TypeAlias, Union};
    matches!(kind, Module | Struct | Enum | Union | Trait | TypeAlias)
}

fn decode(json: &[u8]) -> Result<Crate> {
    #[derive(Deserialize)]
    struct Header {
        format_version: u32,
    }

    let supported = format!(
        "this program reads formats {} to {}. {TOOLCHAINS}",
        FORMATS.start(),
        FORMATS.end()
    );
    let unreadable = || format!("cannot read rustdoc's JSON; {supported}");
    let Header { format_version } = serde_json::from_slice(json).with_context(unreadable)?;
    ensure!(
        FORMATS.contains(&format_version),
        "this toolchain's rustdoc writes JSON format {format_version}, but {supported}"
    );
    let mut reader = serde_json::Deserializer::from_slice(json);
    // Type-level numbers nest deeper than the default limit.
    reader.disable_recursion_limit();
    Crate::deserialize(&mut reader).with_context(unreadable)
}
