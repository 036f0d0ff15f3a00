//! An `impl Into<T>` argument is converted before the lookup, and is a `T` from there on.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Type, TypeParamBound};

use super::argument::{Argument, Conversion};
use super::block::Block;
use super::caching::Caching;
use super::method::Method;
use super::signature::Asyncness;
use crate::options::{Invalidates, ungrouped};
use crate::syntax::tokens::mentions;
use crate::syntax::types::{as_ident, bare, first_argument, trait_segment};

/// Bounds that give a method nothing else to base its result on, and that a key's type meets too.
const INERT_BOUNDS: [&str; 7] = ["Clone", "Copy", "Debug", "Send", "Sized", "Sync", "Unpin"];

pub fn convert_arguments(block: &Block, method: &mut Method) {
    let is_wanted = |argument: &Argument| match method.is_cached() {
        true => method.keyed_arguments().any(|it| it.name == argument.name),
        false => names_an_entry(method, argument),
    };
    let conversion = |argument| {
        let target = block.unself(target(method, argument, is_wanted)?);
        Some((target, condition(block, method, argument)?))
    };
    let conversions: Vec<_> = method.arguments.iter().map(conversion).collect();
    for (argument, conversion) in method.arguments.iter_mut().zip(conversions) {
        if let Some((target, condition)) = conversion {
            let from = std::mem::replace(&mut argument.ty, target);
            argument.conversion = Some(Conversion { from, condition });
        }
    }
}

/// A constant for whether to convert. A method that turns out to be forwarded must get its argument
/// as it came, since the `T` may lack a bound or keep a future from being `Send`.
fn condition(block: &Block, method: &Method, argument: &Argument) -> Option<TokenStream> {
    if !method.is_cached() || method.is_lenient(block) {
        return Some(quote!(true));
    }
    match Caching::of(block, method) {
        Caching::Certain => Some(quote!(true)),
        Caching::If(is_cached) => Some(is_cached),
        Caching::Unknown => {
            let is_harmless =
                method.asyncness == Asyncness::Sync && bounds(method, argument).len() == 1;
            is_harmless.then(|| quote!(true))
        }
    }
}

/// `#[invalidates(find(id))]` clones `id`, which without `Clone` only its conversion allows.
fn names_an_entry(method: &Method, argument: &Argument) -> bool {
    let is_named = |it: &syn::Expr| matches!(ungrouped(it), syn::Expr::Path(it) if it.path.is_ident(&argument.name));
    let mut traits = bounds(method, argument).into_iter().filter_map(trait_segment);
    let invalidated = method.invalidates.iter().flatten().filter_map(|target| match target {
        Invalidates::Method(_, call) => call.as_ref(),
        _ => None,
    });
    let mut calls = invalidated.chain(method.updates.iter().map(|it| &it.call));
    traits.all(|it| it.ident != "Clone" && it.ident != "Copy")
        && calls.any(|call| call.args.iter().any(is_named))
}

/// The `T` of `Into<T>`, if the method has no other way to look at the argument or its type.
fn target<'a>(
    method: &'a Method,
    argument: &'a Argument,
    is_wanted: impl Fn(&Argument) -> bool,
) -> Option<&'a Type> {
    let traits = bounds(method, argument).into_iter().filter_map(trait_segment);
    let mut telling = traits.filter(|it| INERT_BOUNDS.iter().all(|inert| it.ident != inert));
    let (Some(only), None) = (telling.next(), telling.next()) else { return None };
    let is_opaque = as_ident(&argument.ty).is_none_or(|param| {
        method.params.is_only_bounded(param)
            && method.is_confined_to(param, |it| as_ident(&it.ty) == Some(param) && is_wanted(it))
            && !mentions(only, param)
    });
    first_argument(only).filter(|_| only.ident == "Into" && is_opaque && is_wanted(argument))
}

fn bounds<'a>(method: &'a Method, argument: &'a Argument) -> Vec<&'a TypeParamBound> {
    match bare(&argument.written) {
        Type::ImplTrait(opaque) => opaque.bounds.iter().collect(),
        ty => method.params.bounds_of(ty).collect(),
    }
}
