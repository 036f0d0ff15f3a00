//! Places the bounds that caching [needs](super::needed), so that the user's own stay as they are.
//!
//! A trait is implemented whole, so there they go on the impl. In an inherent block each method has
//! its own, and one that a type does not meet leaves it the others.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::Type;

use super::kinds::{Bound, Requirement};
use super::needed::{self, Needed};
use crate::model::block::{Block, Kind};
use crate::model::method::{Method, Plan};
use crate::model::signature::{Asyncness, Receiver};
use crate::model::whole::Model;
use crate::options::Invalidates;
use crate::syntax::tokens::{has_word, mentions};
use crate::syntax::types::{has_impl_trait, is_named, may_be_alias};

pub fn add(model: &mut Model) {
    let Model { block, methods } = model;
    // The bounds that more methods than the one which needs them may rely on.
    let mut shared: Vec<Bound> = Vec::new();
    for method in methods.iter_mut().filter(|method| method.is_cached()) {
        needed::complete_opaque_keys(block, method);
        for Needed { mut bound, is_private } in needed::of(block, method) {
            let is_own = method.params.non_lifetimes().any(|param| mentions(&bound.ty, param));
            bound.ty = block.unself(&bound.ty);
            if is_own || is_private {
                // A trait fixes the bounds of its methods.
                if !block.is_trait() {
                    method.added_bounds.push(bound);
                }
            } else if !shared.contains(&bound) {
                shared.push(bound);
            }
        }
    }
    if let Some(requirement) = of_inner_type(block, methods) {
        shared.push(Bound::on(block.inner.clone(), requirement));
    }
    // The copy of a recursive body may call any method, so it needs the bounds of them all.
    let is_recursive = methods.iter().any(Method::is_recursive);
    for bound in shared {
        if block.kind == Kind::Inherent && !is_recursive {
            for method in methods.iter_mut().filter(|method| may_rely_on(block, method, &bound.ty))
            {
                method.added_bounds.push(bound.clone());
            }
        } else if is_recursive || !is_declared_where_used(block, methods, &bound) {
            block.added_bounds.push(bound);
        }
    }
}

/// A method's own `where T: Clone` need not be asked of the whole block.
fn is_declared_where_used(block: &Block, methods: &[Method], bound: &Bound) -> bool {
    let mut users = methods.iter().filter(|method| may_rely_on(block, method, &bound.ty));
    bound.requirement == Requirement::Clone
        && users.all(|method| method.params.bounds_of(&bound.ty).any(|it| is_named(it, "Clone")))
}

/// Whether the proxy's `method` may need a bound on `ty`. Another method may be the one to show it:
/// `-> T` asks for the `T: Clone` that makes a `-> Page<T>` cacheable.
fn may_rely_on(block: &Block, method: &Method, ty: &Type) -> bool {
    let linked = block.params.linked_to(ty);
    let shares_a_param = |tokens: &TokenStream| linked.iter().any(|param| mentions(tokens, param));
    // A write that names an entry calls a method of `entries()`, which has that entry's bounds.
    let mut targets = method.invalidates.iter().flatten();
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
        // A write's guard may move into a future, which then holds the output.
        let may_wait =
            method.asyncness != Asyncness::Sync || may_be_alias(output) || has_impl_trait(output);
        return method.writes() && may_wait && shares_a_param(&output.to_token_stream());
    }
    let expressions = method.entry_expressions(block);
    let types = method.arguments.iter().map(|it| &it.ty);
    let predicates = &method.params.predicates;
    method.owns_load()
        || has_word(&expressions, "self")
        || has_word(&expressions, "Self")
        || shares_a_param(&quote!(#output #(#types)* #(#predicates)* #expressions))
}

/// What a generic inner type must be. A `Send` future that borrows the proxy, and a load that takes
/// the object to another thread, need more of it than the user may have asked.
fn of_inner_type(block: &Block, methods: &[Method]) -> Option<Requirement> {
    let is_send = |method: &Method| {
        let output = &method.signature.output;
        let is_made_send = block.is_made_send()
            && method.asyncness != Asyncness::Sync
            && method.receiver == Receiver::Shared;
        (is_made_send || has_word(output, "Future") && has_word(output, "Send"))
            && method.plan != Plan::Broken
    };
    let has_send_future = block.has_send_async_trait() || methods.iter().any(is_send);
    let is_implementor_held = block.kind == Kind::TraitDefinition && has_send_future;
    match methods.iter().any(Method::owns_load) {
        true if is_implementor_held || !block.params.is_empty() => {
            Some(Requirement::SendSyncStatic)
        }
        false if is_implementor_held => Some(Requirement::SendSync),
        _ => None,
    }
}
