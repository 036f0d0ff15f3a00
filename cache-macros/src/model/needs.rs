//! The bounds that one cached method needs on generic types.
//!
//! A bound that the method could do without turns callers away. So one is added only where no
//! other way of caching is open; whatever is left, the compiler judges by the declared bounds.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{PathSegment, ReturnType, Type, TypeParamBound, parse_quote};

use super::batch::element_type;
use super::block::{Block, Kind};
use super::caching::{Caching, cached_part, is_standard};
use super::declared::{self, generic_types, is_named, is_plain};
use super::method::Method;
use crate::syntax::tokens::{compact, mentions};
use crate::syntax::types::{
    as_ident, bare, borrows, is_self, last_segment, ok_type, referent, type_arguments, wrapped_in,
};

pub struct Need {
    pub ty: Type,
    pub bounds: TokenStream,
    /// Whether it could be wrong for any other method: it may rest on this one's `where` or `cfg`.
    pub is_private: bool,
}

fn kept() -> TokenStream {
    quote!(::core::marker::Send + ::core::marker::Sync + 'static)
}

pub fn of(block: &Block, method: &Method) -> Vec<Need> {
    let (kept, clone) = (kept(), quote!(::core::clone::Clone));
    let output = block.resolve(&method.written_output);
    let value = block.resolve(ok_type(output).unwrap_or(output));
    let is_private = !method.cfg.is_empty()
        || (method.params.predicates.iter())
            .any(|it| block.params.types().any(|param| mentions(it, param)));
    let mut needs = Vec::new();
    let mut need = |ty, bounds, is_private| needs.push(Need { ty, bounds, is_private });

    if let Some(wrapper) = generic_wrapper(block, method, output, value) {
        need(wrapper, quote!(#clone + #kept), is_private);
    }
    for ty in generic_types(block, method, value) {
        if is_held_by(value, &ty) {
            need(ty.clone(), clone.clone(), false);
        }
        need(ty, kept.clone(), false);
    }
    if let Some(element) = method.batched_argument().and_then(|it| element_type(&it.written)) {
        for ty in generic_types(block, method, block.resolve(element)) {
            need(ty, quote!(#clone + #kept), false);
        }
    }
    let shares = method.options.option("share_errors").is_some();
    if let Some(error) = ok_type(output).and(type_arguments(output).nth(1))
        && (shares || method.awaiting_option().is_some())
    {
        let error = block.resolve(error);
        for ty in generic_types(block, method, error) {
            let is_cloned = shares && method.options.error_copy.is_none() && is_held_by(error, &ty);
            need(ty, if is_cloned { quote!(#clone + #kept) } else { kept.clone() }, false);
        }
    }
    // The box outlives the call, and holds the whole output.
    if let ReturnType::Type(_, returned) = &method.signature.output
        && method.is_boxed
        && !borrows(block.resolve(returned)).any
    {
        for ty in generic_types(block, method, output) {
            need(ty, quote!('static), is_private);
        }
    }
    needs.extend(of_keys(block, method, is_private));
    needs
}

fn of_keys(block: &Block, method: &Method, is_private: bool) -> Vec<Need> {
    let mut needs = Vec::new();
    let mut need = |ty, bounds, is_private| needs.push(Need { ty, bounds, is_private });
    for argument in method.keyed_arguments().filter(|argument| argument.as_ref.is_none()) {
        let written = argument.conversion.as_ref().map_or(&argument.written, |_| &argument.ty);
        let key = block.resolve(referent(written).0);
        // What an `Option<&K>` keeps is a `K`.
        let held = wrapped_in(key, "Option").map_or(key, |it| referent(it).0);
        for ty in generic_types(block, method, key) {
            // An argument that is keyed by its encoding is never kept.
            let is_hashed = (method.params.bounds_of(&ty).chain(block.params.bounds_of(&ty)))
                .any(|it| is_named(it, "Hash"));
            if is_hashed || as_ident(&ty).is_none() {
                need(ty.clone(), kept(), false);
            }
            let is_own = method.params.types().any(|param| mentions(&ty, param));
            let bounds = declared::bounds(block, method, &ty).filter(|it| it.iter().all(is_plain));
            let Some(bounds) = bounds.filter(|_| (is_hashed || !is_own) && is_held_by(held, &ty))
            else {
                continue;
            };
            let (runtime, all) = (block.runtime(), key_bounds(block, &bounds));
            match Caching::of(block, method) {
                Caching::Certain => need(ty, all, is_private),
                // The compiler does not see `ToOwned::Owned` through `If`.
                Caching::If(is_cached) if may_be_unsized(&bounds) || !block.takes_projections => {
                    need(ty, quote!(#runtime::KeyIf<#is_cached>), is_private);
                }
                Caching::If(is_cached) => {
                    need(parse_quote!(<#ty as #runtime::If<#is_cached>>::Key), all, is_private);
                }
                Caching::Unknown => {}
            }
        }
    }
    needs
}

/// The value that an entry holds, if that is generic and no bound on its parameters makes it `Clone`.
fn generic_wrapper(block: &Block, method: &Method, output: &Type, value: &Type) -> Option<Type> {
    let value = block.unself_type(value);
    let parts = generic_types(block, method, &value);
    if method.is_lenient(block) || parts.iter().all(|part| is_held_by(&value, part)) {
        return None;
    }
    if block.kind == Kind::Inherent && is_self(output) {
        return Some(value);
    }
    if !block.takes_projections {
        return is_standard(output).then_some(value);
    }
    let runtime = block.runtime();
    let returned = quote!(#runtime::Unelided<fn(&()) -> #output>);
    // A wrapper that is never `Clone` is left to the error on its own token.
    let part = cached_part(block, method, true)?;
    Some(parse_quote!(<#returned as #runtime::Cached<{ #part }>>::Value))
}

/// An `impl Hash + Eq` has no name to bound, so its bounds are added in place.
pub fn complete_opaque_keys(block: &Block, method: &mut Method) {
    if block.is_trait() || method.options.key.is_some() {
        return;
    }
    for index in 0..method.arguments.len() {
        let argument = &method.arguments[index];
        let (Type::ImplTrait(opaque), depth @ 0..=1) = referent(&argument.ty) else { continue };
        let bounds = Vec::from_iter(opaque.bounds.iter().cloned());
        let is_hashed = bounds.iter().all(is_plain) && bounds.iter().any(|it| is_named(it, "Hash"));
        if argument.is_ignored || !is_hashed {
            continue;
        }
        let runtime = block.runtime();
        let added = match Caching::of(block, method) {
            Caching::Certain => key_bounds(block, &bounds),
            Caching::If(is_cached) => quote!(#runtime::KeyIf<#is_cached>),
            Caching::Unknown => return,
        };
        let completed = parse_quote!(impl #(#bounds +)* #added);
        match &mut method.arguments[index].ty {
            Type::Reference(reference) => *reference.elem = parse_quote!((#completed)),
            ty if depth == 0 => *ty = completed,
            _ => {}
        }
    }
}

/// What a key that is declared with `bounds` must be. One that may be `?Sized` cannot be `Clone`.
fn key_bounds(block: &Block, bounds: &[TypeParamBound]) -> TokenStream {
    let (runtime, kept) = (block.runtime(), kept());
    match may_be_unsized(bounds) {
        true => quote!(#runtime::Hashable),
        false => quote!(::core::hash::Hash + ::core::cmp::Eq + ::core::clone::Clone + #kept),
    }
}

fn may_be_unsized(bounds: &[TypeParamBound]) -> bool {
    bounds.iter().any(|it| is_named(it, "Sized"))
}

/// Types that clone and hash their contents, as an `Arc` or a typed id need not.
const CONTAINERS: [&str; 8] =
    ["BTreeMap", "BTreeSet", "Box", "HashMap", "HashSet", "Option", "Vec", "VecDeque"];

/// Whether `whole` is `part`, or surely holds it by value.
fn is_held_by(whole: &Type, part: &Type) -> bool {
    let is_container = |last: &PathSegment| CONTAINERS.iter().any(|name| last.ident == name);
    match bare(whole) {
        Type::Tuple(tuple) => tuple.elems.iter().any(|element| is_held_by(element, part)),
        Type::Array(array) => is_held_by(&array.elem, part),
        Type::Slice(slice) => is_held_by(&slice.elem, part),
        _ if last_segment(whole).is_some_and(is_container) => {
            type_arguments(whole).any(|content| is_held_by(content, part))
        }
        _ => compact(whole) == compact(part),
    }
}
