//! Reads a crate: what each module defines and brings into scope, and the paths that it mentions.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Attribute, Ident, Item, ItemMod, Meta, UseTree, Visibility};

/// The text of each file, by its path below `src`.
pub type Sources = BTreeMap<String, String>;

/// The names between the `::` of a path. The crate's root module has none.
pub type Segments = Vec<String>;

#[derive(Default)]
pub struct Outline {
    pub modules: BTreeMap<Segments, Module>,
    pub mentions: Vec<Mention>,
    /// The files that are compiled outside tests.
    pub files: BTreeSet<String>,
    /// The file of each type and trait, by its name.
    pub types: BTreeMap<String, String>,
    /// How many functions the inherent impls of each type have.
    pub methods: BTreeMap<String, usize>,
}

#[derive(Default)]
pub struct Module {
    /// The files that define each item. There are several where `cfg` chooses between files.
    pub items: BTreeMap<String, Vec<String>>,
    /// The paths that `use` gives each name.
    pub aliases: BTreeMap<String, Vec<Segments>>,
    pub globs: Vec<Segments>,
}

/// A path, as it is written in a module.
pub struct Mention {
    pub file: String,
    pub module: Segments,
    pub path: Segments,
}

impl Outline {
    pub fn of(sources: &Sources) -> Result<Self, String> {
        let mut outline = Self::default();
        let mut unread = vec![("lib.rs".to_owned(), Segments::new())];
        while let Some((file, module)) = unread.pop() {
            let syntax =
                syn::parse_file(&sources[&file]).map_err(|error| format!("{file}: {error}"))?;
            outline.files.insert(file.clone());
            outline.modules.entry(module.clone()).or_default();
            let mut visitor =
                Visitor { sources, outline: &mut outline, unread: &mut unread, file, module };
            visitor.define(&syntax.items);
            visitor.visit_file(&syntax);
        }
        Ok(outline)
    }
}

struct Visitor<'a> {
    sources: &'a Sources,
    outline: &'a mut Outline,
    unread: &'a mut Vec<(String, Segments)>,
    file: String,
    module: Segments,
}

impl Visitor<'_> {
    fn scope(&mut self) -> &mut Module {
        self.outline.modules.entry(self.module.clone()).or_default()
    }

    fn mention(&mut self, path: Segments) {
        let mention = Mention { file: self.file.clone(), module: self.module.clone(), path };
        self.outline.mentions.push(mention);
    }

    fn define(&mut self, items: &[Item]) {
        for item in items {
            let (attributes, Some(name)) = head(item) else { continue };
            if is_test(attributes) {
                continue;
            }
            let file = self.file.clone();
            if matches!(item, Item::Enum(_) | Item::Struct(_) | Item::Trait(_) | Item::Type(_)) {
                self.outline.types.insert(name.to_string(), file.clone());
            }
            self.scope().items.entry(name.to_string()).or_default().push(file);
        }
    }

    fn bring_into_scope(&mut self, tree: &UseTree, mut path: Segments, is_import: bool) {
        let (name, alias) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.bring_into_scope(&step.tree, path, is_import);
            }
            UseTree::Group(group) => {
                for tree in &group.items {
                    self.bring_into_scope(tree, path.clone(), is_import);
                }
                return;
            }
            UseTree::Glob(_) => return self.scope().globs.push(path),
            UseTree::Name(name) => (&name.ident, None),
            UseTree::Rename(rename) => (&rename.ident, Some(rename.rename.to_string())),
        };
        if name != "self" {
            path.push(name.to_string());
        }
        if is_import {
            self.mention(path.clone());
        }
        if let Some(alias) = alias.or(path.last().cloned()) {
            self.scope().aliases.entry(alias).or_default().push(path);
        }
    }

    /// Queues the files of `mod name;`, among them those that a `path` attribute may choose.
    fn queue_files(&mut self, declaration: &ItemMod) {
        let stem = self.module.join("/");
        let mut files = vec![format!("{stem}.rs"), format!("{stem}/mod.rs")];
        let folder = &self.file[..self.file.rfind('/').map_or(0, |slash| slash + 1)];
        for attribute in &declaration.attrs {
            if let Meta::List(list) = &attribute.meta
                && let Some((_, chosen)) = list.tokens.to_string().split_once("path = ")
            {
                files.push(format!("{folder}{}", chosen.trim().trim_matches('"')));
            }
        }
        for file in files {
            if self.sources.contains_key(&file) {
                self.unread.push((file, self.module.clone()));
            }
        }
    }

    /// A macro's arguments cannot be parsed, so every run of `a::b::c` in them counts as a path.
    fn mention_tokens(&mut self, tokens: TokenStream) {
        let mut path = Segments::new();
        let mut colons = 0;
        for token in tokens {
            if matches!(&token, TokenTree::Punct(punct) if punct.as_char() == ':') {
                colons += 1;
                continue;
            }
            if colons != 2 || !matches!(token, TokenTree::Ident(_)) {
                self.mention_if_long(std::mem::take(&mut path));
            }
            colons = 0;
            match token {
                TokenTree::Ident(name) => path.push(name.to_string()),
                TokenTree::Group(group) => self.mention_tokens(group.stream()),
                _ => {}
            }
        }
        self.mention_if_long(path);
    }

    /// A lone word in a macro's arguments may be a field or a method.
    fn mention_if_long(&mut self, path: Segments) {
        if path.len() > 1 {
            self.mention(path);
        }
    }
}

impl Visit<'_> for Visitor<'_> {
    fn visit_item(&mut self, item: &Item) {
        let (attributes, _) = head(item);
        // The body of an exported macro belongs to the generated code.
        let is_exported_macro = attributes.iter().any(|it| it.path().is_ident("macro_export"));
        if !is_test(attributes) && !is_exported_macro {
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item_fn(&mut self, function: &syn::ImplItemFn) {
        if !is_test(&function.attrs) {
            visit::visit_impl_item_fn(self, function);
        }
    }

    fn visit_item_impl(&mut self, block: &syn::ItemImpl) {
        if block.trait_.is_none()
            && let syn::Type::Path(owner) = &*block.self_ty
            && let Some(name) = owner.path.segments.last()
        {
            let functions = block.items.iter().filter(|item| matches!(item, syn::ImplItem::Fn(_)));
            *self.outline.methods.entry(name.ident.to_string()).or_default() += functions.count();
        }
        visit::visit_item_impl(self, block);
    }

    fn visit_item_mod(&mut self, declaration: &ItemMod) {
        self.module.push(declaration.ident.to_string());
        self.scope();
        match &declaration.content {
            Some((_, items)) => {
                self.define(items);
                visit::visit_item_mod(self, declaration);
            }
            None => self.queue_files(declaration),
        }
        self.module.pop();
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        let is_folders_file = self.file == "lib.rs" || self.file.ends_with("/mod.rs");
        let is_reexport = is_folders_file && !matches!(item.vis, Visibility::Inherited);
        self.bring_into_scope(&item.tree, Segments::new(), !is_reexport);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.leading_colon.is_none() {
            self.mention(path.segments.iter().map(|step| step.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        visit::visit_macro(self, call);
        // The paths in `quote!` and its kin belong to the generated code.
        if !call.path.segments.iter().any(|step| step.ident.to_string().contains("quote")) {
            self.mention_tokens(call.tokens.clone());
        }
    }

    fn visit_attribute(&mut self, _: &Attribute) {}
}

/// An item's attributes, and the name by which a path can reach it. A module is not an item here.
fn head(item: &Item) -> (&[Attribute], Option<&Ident>) {
    match item {
        Item::Const(item) => (&item.attrs, Some(&item.ident)),
        Item::Enum(item) => (&item.attrs, Some(&item.ident)),
        Item::Fn(item) => (&item.attrs, Some(&item.sig.ident)),
        Item::Impl(item) => (&item.attrs, None),
        Item::Macro(item) => (&item.attrs, item.ident.as_ref()),
        Item::Mod(item) => (&item.attrs, None),
        Item::Static(item) => (&item.attrs, Some(&item.ident)),
        Item::Struct(item) => (&item.attrs, Some(&item.ident)),
        Item::Trait(item) => (&item.attrs, Some(&item.ident)),
        Item::Type(item) => (&item.attrs, Some(&item.ident)),
        Item::Union(item) => (&item.attrs, Some(&item.ident)),
        Item::Use(item) => (&item.attrs, None),
        _ => (&[], None),
    }
}

fn is_test(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| match &attribute.meta {
        Meta::List(list) if list.path.is_ident("cfg") => {
            let condition = list.tokens.to_string().replace(' ', "");
            condition == "test" || condition.starts_with("all(test,")
        }
        _ => false,
    })
}
