//! The bounds that caching adds, as tokens. `model/bounds/mod.rs` explains them.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Type, TypeReference};

use super::names;
use crate::model::{
    Argument, Block, Bound, Condition, Method, Params, Projection, Requirement, STAND_IN, Specimen,
};
use crate::syntax::tokens::{is_ident, rewrite};
use crate::syntax::types::{bare, referent};

/// The generics of the proxy's impl: the block's own, with the added bounds.
pub fn params_of_block(block: &Block) -> Params {
    let mut params = block.params.clone();
    for bound in &block.added_bounds {
        params.require(predicate(block, bound));
    }
    params
}

/// The predicates to add to a method's `where` clause, each with a comma after it.
pub fn of_method(block: &Block, method: &Method) -> TokenStream {
    let predicates = method.added_bounds.iter().map(|bound| predicate(block, bound));
    quote!(#(#predicates,)*)
}

/// The argument's type, with any bound added to an `impl Trait` or an `&impl Trait`.
pub fn argument_type(block: &Block, argument: &Argument) -> TokenStream {
    let (Some(added), (Type::ImplTrait(opaque), _)) =
        (&argument.added_bound, referent(&argument.ty))
    else {
        return argument.ty.to_token_stream();
    };
    let declared = opaque.bounds.iter();
    let added = requirement(block, added);
    let completed = quote!(impl #(#declared +)* #added);
    match bare(&argument.ty) {
        Type::Reference(TypeReference { and_token, lifetime, .. }) => {
            quote!(#and_token #lifetime (#completed))
        }
        _ => completed,
    }
}

/// A constant of type `bool`, fit to be a generic argument.
pub fn condition(block: &Block, condition: &Condition) -> TokenStream {
    match condition {
        Condition::Always => quote!(true),
        Condition::IfCached(specimen) => is_cached(block, specimen),
    }
}

fn predicate(block: &Block, bound: &Bound) -> TokenStream {
    let runtime = names::runtime(block);
    let ty = &bound.ty;
    let bounded = match &bound.projection {
        None => quote!(#ty),
        Some(Projection::IfCached(specimen)) => {
            let is_cached = is_cached(block, specimen);
            quote!(<#ty as #runtime::If<#is_cached>>::Key)
        }
        Some(Projection::CachedPart(specimen)) => {
            // A type that no bound could make `Clone` gets none here, so that the error is the one
            // which points at the user's return type.
            let part = cached_part(block, specimen, true);
            quote!(<#runtime::Unelided<fn(&()) -> #ty> as #runtime::Cached<{ #part }>>::Value)
        }
    };
    let requirement = requirement(block, &bound.requirement);
    quote!(#bounded: #requirement)
}

fn requirement(block: &Block, requirement: &Requirement) -> TokenStream {
    let runtime = names::runtime(block);
    let clone = quote!(::core::clone::Clone);
    let threads = quote!(::core::marker::Send + ::core::marker::Sync);
    match requirement {
        Requirement::Clone => clone,
        Requirement::Static => quote!('static),
        Requirement::SendSync => threads,
        Requirement::SendSyncStatic => quote!(#threads + 'static),
        Requirement::CloneAndKept => quote!(#clone + #threads + 'static),
        Requirement::Key => {
            quote!(::core::hash::Hash + ::core::cmp::Eq + #clone + #threads + 'static)
        }
        Requirement::UnsizedKey => quote!(#runtime::Hashable),
        Requirement::DocumentedKey => {
            quote!(::core::hash::Hash + ::core::cmp::Eq + #runtime::ToOwned + 'static)
        }
        Requirement::KeyIfCached(specimen) => {
            let is_cached = is_cached(block, specimen);
            quote!(#runtime::KeyIf<#is_cached>)
        }
    }
}

fn is_cached(block: &Block, specimen: &Specimen) -> TokenStream {
    let part = cached_part(block, specimen, false);
    quote!({ #part != 0 })
}

fn cached_part(block: &Block, specimen: &Specimen, must_be_keepable: bool) -> TokenStream {
    let runtime = names::runtime(block);
    let specimen = rewrite(&specimen.0, &|rest| {
        is_ident(rest.first(), STAND_IN).then(|| (quote!(#runtime::StandIn<'__s>), 1))
    });
    quote!(#runtime::cached_part!('__s, #specimen, #must_be_keepable))
}
