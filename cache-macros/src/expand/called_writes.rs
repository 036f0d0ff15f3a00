//! The statics that tell the runtime which writes a method calls, and what those invalidate.
//!
//! Each target and each call is written once, so the expansion grows only as the source does.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::context::MethodContext;
use super::names;
use crate::model::{CalledWrite, Effect, Method, Owner};

fn static_name(number: usize) -> Ident {
    format_ident!("__WRITES_{number}")
}

fn calls(method: &Method) -> &[CalledWrite] {
    method.inherited.as_ref().map_or(&[], |inherited| &inherited.calls)
}

/// The static itself has no `cfg`, so that the methods which call this one need not know it.
pub fn static_of(cx: &MethodContext<'_>) -> Option<TokenStream> {
    let Method { cfg, passed_on, .. } = cx.method;
    if passed_on.is_none() && calls(cx.method).is_empty() {
        return None;
    }
    let effects = passed_on.iter().flatten().map(effect);
    let calls = calls(cx.method).iter().map(|CalledWrite { callee, except, is_redirected }| {
        let callee = static_name(*callee);
        quote!(__rt::CalledWrite { callee: &#callee, except: &[#(#except),*], is_redirected: #is_redirected })
    });
    let name = static_name(cx.number);
    Some(
        quote!(static #name: __rt::WriteEffects = __rt::WriteEffects::new(&[#(#cfg #effects),*], &[#(#calls),*]);),
    )
}

fn effect(effect: &Effect) -> TokenStream {
    match effect {
        Effect::All => quote!(__rt::Effect::All),
        Effect::Tag(tag) => quote!(__rt::Effect::Tag(#tag)),
        Effect::Method(Owner::Inherent, name) => quote!(__rt::Effect::Method("", #name)),
        Effect::Method(Owner::Trait(owner), name) => quote!(__rt::Effect::Method(#owner, #name)),
        Effect::Method(Owner::Unknown, name) => quote!(__rt::Effect::AnyMethod(#name)),
    }
}

/// Statements that tell the `__guard` of a write what the writes that it calls invalidate.
pub fn of_write(cx: &MethodContext<'_>) -> TokenStream {
    let Some(inherited) = &cx.method.inherited else { return quote!() };
    let name = static_name(cx.number);
    let family = names::family(cx.block);
    let declared =
        (!inherited.calls.is_empty()).then(|| quote!(#name.tell(&#family, &mut __guard);));
    let assumed = &inherited.assumed;
    quote!(#declared #(#assumed { __guard.all(); })*)
}

/// The same for the load of a cached method.
pub fn of_load(cx: &MethodContext<'_>) -> TokenStream {
    let name = static_name(cx.number);
    let family = names::family(cx.block);
    let own = cx.method_ref();
    quote!(#name.tell_sparing(#own, &#family, &mut __guard);)
}
