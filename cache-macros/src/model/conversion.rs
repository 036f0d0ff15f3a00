//! An `impl Into<T>` argument is converted before the lookup, and is a `T` from there on.

use syn::{Type, TypeParamBound};

use super::argument::{Argument, Conversion};
use super::block::Block;
use super::bounds::kinds::Condition;
use super::bounds::specimen;
use super::method::Method;
use super::signature::Asyncness;
use crate::options::{Invalidates, ungrouped};
use crate::syntax::tokens::mentions;
use crate::syntax::types::{as_ident, bare, only_view, trait_segment};

pub fn convert_arguments(block: &Block, method: &mut Method) {
    // All are decided before any is changed, since one argument's type may bear on another's.
    let conversion = |argument| {
        let target = block.unself(target(method, argument)?);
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

/// When to convert. A method that turns out to be forwarded must get its argument as it came, since
/// the `T` may lack a bound or keep a future from being `Send`.
fn condition(block: &Block, method: &Method, argument: &Argument) -> Option<Condition> {
    if !method.is_cached() || method.is_lenient(block) {
        return Some(Condition::Always);
    }
    let is_harmless = method.asyncness == Asyncness::Sync && bounds(method, argument).len() == 1;
    match specimen::is_cached(block, method) {
        None if is_harmless => Some(Condition::Always),
        condition => condition,
    }
}

/// Whether the argument goes into a key.
fn is_wanted(method: &Method, argument: &Argument) -> bool {
    match method.is_cached() {
        true => method.keyed_arguments().any(|it| it.name == argument.name),
        false => names_an_entry(method, argument),
    }
}

/// `#[invalidates(find(id))]` clones `id`, which without `Clone` only its conversion allows.
fn names_an_entry(method: &Method, argument: &Argument) -> bool {
    let is_named = |it: &syn::Expr| argument.is(ungrouped(it));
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
fn target<'a>(method: &'a Method, argument: &'a Argument) -> Option<&'a Type> {
    let target = only_view(&bounds(method, argument), "Into")?;
    let is_opaque = as_ident(&argument.ty).is_none_or(|param| {
        let is_converted = |it: &Argument| as_ident(&it.ty) == Some(param) && is_wanted(method, it);
        method.params.is_only_bounded(param)
            && method.is_confined_to(param, is_converted)
            && !mentions(target, param)
    });
    (is_opaque && is_wanted(method, argument)).then_some(target)
}

fn bounds<'a>(method: &'a Method, argument: &'a Argument) -> Vec<&'a TypeParamBound> {
    match bare(&argument.written) {
        Type::ImplTrait(opaque) => opaque.bounds.iter().collect(),
        ty => method.params.bounds_of(ty).collect(),
    }
}
