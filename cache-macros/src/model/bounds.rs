//! Places the bounds that caching [needs](super::needs), so that the user's own stay as they are.
//!
//! A trait is implemented whole, so there they go on the impl. In an inherent block each method has
//! its own, and one that a type does not meet leaves it the others.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::Type;

use super::Model;
use super::block::{Block, Kind};
use super::declared::is_named;
use super::method::{Method, Plan};
use super::needs::{self, Need};
use super::signature::{Asyncness, Receiver};
use crate::options::Invalidates;
use crate::syntax::tokens::{compact, has_word, mentions};
use crate::syntax::types::{has_impl_trait, may_be_alias};

pub fn add(model: &mut Model) {
    let Model { block, methods } = model;
    let mut shared: Vec<(Type, TokenStream)> = Vec::new();
    for method in methods.iter_mut().filter(|method| method.is_cached()) {
        needs::complete_opaque_keys(block, method);
        for Need { ty, bounds, is_private } in needs::of(block, method) {
            let is_own = method.params.non_lifetimes().any(|param| mentions(&ty, param));
            let ty = block.unself(&ty);
            match is_own || is_private {
                // A trait fixes the bounds of its methods.
                true if block.is_trait() => {}
                true => method.added_bounds.push(quote!(#ty: #bounds)),
                false => shared.push((ty, bounds)),
            }
        }
    }
    shared.sort_by_key(|(ty, bounds)| compact(&quote!(#ty: #bounds)));
    shared.dedup_by_key(|(ty, bounds)| compact(&quote!(#ty: #bounds)));
    shared.extend(thread_bounds(block, methods).map(|bounds| (block.inner.clone(), bounds)));
    // The copy of a recursive body may call any method.
    let is_recursive = methods.iter().any(Method::is_recursive);
    for (ty, bounds) in shared {
        if block.kind == Kind::Inherent && !is_recursive {
            for method in methods.iter_mut().filter(|method| may_rely_on(block, method, &ty)) {
                method.added_bounds.push(quote!(#ty: #bounds));
            }
        } else if is_recursive || !is_declared_where_used(block, methods, &ty, &bounds) {
            block.params.require(quote!(#ty: #bounds));
        }
    }
}

/// A method's own `where T: Clone` need not be asked of the whole block.
fn is_declared_where_used(
    block: &Block,
    methods: &[Method],
    ty: &Type,
    bounds: &TokenStream,
) -> bool {
    let mut users = methods.iter().filter(|method| may_rely_on(block, method, ty));
    compact(bounds) == "::core::clone::Clone"
        && users.all(|method| method.params.bounds_of(ty).any(|it| is_named(it, "Clone")))
}

/// Whether the proxy's `method` may need a bound on `ty`. Another method may be the one to show it:
/// `-> T` asks for the `T: Clone` that makes a `-> Page<T>` cacheable.
fn may_rely_on(block: &Block, method: &Method, ty: &Type) -> bool {
    let linked = block.declared_params.linked_to(ty);
    let shares_a_param = |tokens: &TokenStream| linked.iter().any(|param| mentions(tokens, param));
    let inherited = method.inherited.iter().flatten().map(|it| &it.target);
    let mut targets = method.invalidates.iter().flatten().chain(inherited);
    if !method.updates.is_empty() || targets.any(|it| matches!(it, Invalidates::Method(_, Some(_))))
    {
        return true;
    }
    // A future that is promised to be `Send` may hold the proxy.
    if method.asyncness != Asyncness::Sync
        && has_word(&method.signature.output, "Send")
        && method.has_entries
    {
        return true;
    }
    let output = &method.output;
    if !method.has_entries {
        // Its guard may move into a future.
        let may_wait =
            method.asyncness != Asyncness::Sync || may_be_alias(output) || has_impl_trait(output);
        return method.writes() && may_wait && shares_a_param(&output.to_token_stream());
    }
    let (key, conditions) = (&method.options.key, method.options.conditions());
    let (judgements, types) = (method.judgements(block), method.arguments.iter().map(|it| &it.ty));
    let (expressions, predicates) =
        (quote!(#key #conditions #judgements), &method.params.predicates);
    method.owns_load()
        || has_word(&expressions, "self")
        || has_word(&expressions, "Self")
        || shares_a_param(&quote!(#output #(#types)* #(#predicates)* #expressions))
}

/// A `Send` future that borrows the proxy needs more of the implementor than the trait may ask.
fn thread_bounds(block: &Block, methods: &[Method]) -> Option<TokenStream> {
    let is_boxed = block.async_trait().is_some_and(|it| !has_word(&it.meta, "Send"));
    let is_send = |method: &Method| {
        let output = &method.signature.output;
        let is_made_send = block.is_made_send()
            && method.asyncness != Asyncness::Sync
            && method.receiver == Receiver::Shared;
        (is_made_send || has_word(output, "Future") && has_word(output, "Send"))
            && method.plan != Plan::Broken
    };
    let refreshes = methods.iter().any(Method::owns_load);
    let lifetime = refreshes.then(|| quote!(+ 'static));
    let needed = block.kind == Kind::TraitDefinition && (is_boxed || methods.iter().any(is_send))
        || refreshes && !block.params.is_empty();
    needed.then(|| quote!(::core::marker::Send + ::core::marker::Sync #lifetime))
}
