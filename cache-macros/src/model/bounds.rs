//! The bounds that caching needs on generic types, added so that the user's own stay as they are.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::visit::{self, Visit};
use syn::{PathSegment, Type, TypePath};

use super::Model;
use super::batch::element_type;
use super::block::{Block, Kind};
use super::method::Method;
use crate::syntax::tokens::{compact, has_word, mentions};
use crate::syntax::types::{
    as_ident, bare, last_segment, ok_type, referent, trait_segment, type_arguments,
};

pub fn add(model: &mut Model) {
    let Model { block, methods } = model;
    let mut shared: Vec<TokenStream> = Vec::new();
    for method in methods.iter_mut().filter(|method| method.is_cached()) {
        for (ty, bounds) in needs(block, method) {
            let is_own = method.params.non_lifetimes().any(|param| mentions(&ty, param));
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
    let refreshes = methods.iter().any(Method::owns_load);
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
    if let Some(element) = method.batched_argument().and_then(|it| element_type(&it.written)) {
        let generic = generic_types(block, method, block.resolve(element));
        needs.extend(generic.into_iter().map(|ty| (ty, quote!(::core::clone::Clone + #kept))));
    }
    let shares = method.options.option("share_errors").is_some();
    if let Some(error) = ok_type(output).and(type_arguments(output).nth(1))
        && (shares || method.awaiting_option().is_some())
    {
        let error = block.resolve(error);
        for ty in generic_types(block, method, error) {
            let is_cloned =
                shares && method.options.error_copy.is_none() && is_cloned_with(error, &ty);
            let clone = is_cloned.then(|| quote!(::core::clone::Clone+));
            needs.push((ty, quote!(#clone #kept)));
        }
    }
    for argument in method.keyed_arguments().filter(|argument| argument.as_ref.is_none()) {
        for ty in generic_types(block, method, block.resolve(referent(&argument.written).0)) {
            // An argument that is keyed by its encoding is never kept.
            let is_hashed = (method.params.bounds_of(&ty).chain(block.params.bounds_of(&ty)))
                .any(|it| trait_segment(it).is_some_and(|it| it.ident == "Hash"));
            if is_hashed || as_ident(&ty).is_none() {
                needs.push((ty, kept.clone()));
            }
        }
    }
    needs
}

/// Types that clone their contents, as an `Arc` does not.
const CONTAINERS: [&str; 8] =
    ["BTreeMap", "BTreeSet", "Box", "HashMap", "HashSet", "Option", "Vec", "VecDeque"];

/// Whether cloning `whole` surely clones `part`.
fn is_cloned_with(whole: &Type, part: &Type) -> bool {
    let is_container = |last: &PathSegment| CONTAINERS.iter().any(|name| last.ident == name);
    match bare(whole) {
        Type::Tuple(tuple) => tuple.elems.iter().any(|element| is_cloned_with(element, part)),
        Type::Array(array) => is_cloned_with(&array.elem, part),
        _ if last_segment(whole).is_some_and(is_container) => {
            type_arguments(whole).any(|content| is_cloned_with(content, part))
        }
        _ => compact(whole) == compact(part),
    }
}

/// The type parameters in `ty`, and their associated types.
fn generic_types(block: &Block, method: &Method, ty: &Type) -> Vec<Type> {
    let mut names: Vec<_> = block.params.types().chain(method.params.types()).cloned().collect();
    if block.kind == Kind::TraitDefinition {
        names.push(Ident::new("Self", Span::call_site()));
    }
    let mut finder = Finder { names, found: Vec::new() };
    finder.visit_type(ty);
    finder.found
}

struct Finder {
    names: Vec<Ident>,
    found: Vec<Type>,
}

impl Visit<'_> for Finder {
    fn visit_type_path(&mut self, ty: &TypePath) {
        let is_generic = match &ty.qself {
            Some(owner) => self.names.iter().any(|name| mentions(&owner.ty, name)),
            None => ty.path.segments.first().is_some_and(|it| self.names.contains(&it.ident)),
        };
        if is_generic {
            self.found.push(Type::Path(ty.clone()));
        } else if ty.qself.is_none() {
            visit::visit_type_path(self, ty);
        }
    }
}
