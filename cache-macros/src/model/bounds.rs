//! The bounds that caching needs on generic types, added so that the user's own stay as they are.

use proc_macro2::TokenStream;
use quote::quote;
use syn::visit::{self, Visit};
use syn::{Type, TypePath};

use super::Model;
use super::block::{Block, Kind};
use super::method::Method;
use crate::syntax::tokens::{compact, has_word};
use crate::syntax::types::{as_ident, bare, ok_type, referent, trait_segment, wrapped_in};

pub fn add(model: &mut Model) {
    let Model { block, methods } = model;
    let mut shared: Vec<TokenStream> = Vec::new();
    for method in methods.iter_mut().filter(|method| method.is_cached()) {
        for (ty, bounds) in needs(block, method) {
            let is_own =
                as_ident(&ty).is_some_and(|name| method.params.types().any(|it| it == name));
            let ty = block.unself(&ty);
            match is_own {
                // A trait fixes the bounds of its methods' parameters.
                true if block.is_trait() => {}
                true => method.added_bounds.push(quote!(#ty: #bounds)),
                false => shared.push(quote!(#ty: #bounds)),
            }
        }
    }
    shared.sort_by_key(compact);
    shared.dedup_by_key(|bound| compact(bound));
    shared.into_iter().for_each(|bound| block.params.require(bound));
    if let Some(bounds) = thread_bounds(block, methods) {
        let inner = &block.inner;
        block.params.require(quote!(#inner: #bounds));
    }
}

/// A `Send` future that borrows the proxy needs more of the implementor than the trait may ask.
fn thread_bounds(block: &Block, methods: &[Method]) -> Option<TokenStream> {
    let is_boxed = block.async_trait().is_some_and(|it| !has_word(&it.meta, "Send"));
    let is_send = |method: &Method| {
        let output = &method.signature.output;
        has_word(output, "Future") && has_word(output, "Send") && method.plan != super::Plan::Broken
    };
    let refreshes = methods.iter().any(Method::refreshes);
    let lifetime = refreshes.then(|| quote!(+ 'static));
    let needed = block.kind == Kind::TraitDefinition && (is_boxed || methods.iter().any(is_send))
        || refreshes && !block.params.is_empty();
    needed.then(|| quote!(::core::marker::Send + ::core::marker::Sync #lifetime))
}

fn needs(block: &Block, method: &Method) -> Vec<(Type, TokenStream)> {
    let kept = quote!(::core::marker::Send + ::core::marker::Sync + 'static);
    let output = block.resolve(&method.written_output);
    let value = block.resolve(ok_type(output).unwrap_or(output));
    let mut needs = Vec::new();
    for ty in generic_types(block, method, value) {
        let clone = is_cloned_with(value, &ty).then(|| quote!(::core::clone::Clone+));
        needs.push((ty, quote!(#clone #kept)));
    }
    for argument in method.keyed_arguments().filter(|argument| argument.as_ref.is_none()) {
        for ty in generic_types(block, method, block.resolve(referent(&argument.written).0)) {
            // An argument that is keyed by its encoding is never kept.
            let mut bounds = method.params.bounds_of(&ty).chain(block.params.bounds_of(&ty));
            let is_hashed = bounds.any(|it| trait_segment(it).is_some_and(|it| it.ident == "Hash"));
            drop(bounds);
            if is_hashed || as_ident(&ty).is_none() {
                needs.push((ty, kept.clone()));
            }
        }
    }
    needs
}

/// Whether cloning `whole` surely clones `part`, as it would not inside an `Arc`.
fn is_cloned_with(whole: &Type, part: &Type) -> bool {
    let content = ["Option", "Vec", "Box"].iter().find_map(|name| wrapped_in(whole, name));
    match (bare(whole), content) {
        (Type::Tuple(tuple), _) => tuple.elems.iter().any(|element| is_cloned_with(element, part)),
        (_, Some(content)) => is_cloned_with(content, part),
        _ => compact(whole) == compact(part),
    }
}

/// The type parameters in `ty`, and in a trait definition its associated types.
fn generic_types(block: &Block, method: &Method, ty: &Type) -> Vec<Type> {
    let mut names: Vec<_> =
        block.params.types().chain(method.params.types()).map(compact).collect();
    if block.kind == Kind::TraitDefinition {
        names.push("Self".to_owned());
        names.extend(block.associated.iter().map(|(name, _)| format!("Self::{name}")));
    }
    let mut finder = Finder { names, found: Vec::new() };
    finder.visit_type(ty);
    finder.found
}

struct Finder {
    names: Vec<String>,
    found: Vec<Type>,
}

impl Visit<'_> for Finder {
    fn visit_type_path(&mut self, path: &TypePath) {
        if self.names.contains(&compact(path)) {
            self.found.push(Type::Path(path.clone()));
        } else if path.qself.is_none() {
            visit::visit_type_path(self, path);
        }
    }
}
