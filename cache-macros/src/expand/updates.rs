//! The call of a write with `#[updates]`: name the entries, write, and give them their values.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

use super::context::MethodContext;
use super::{invalidates, original};
use crate::model::Asyncness;
use crate::options::{Update, ungrouped};
use crate::syntax::tokens::{located, may_await, relocate};

/// An expression of the method's output, once awaited.
pub fn call(cx: &MethodContext<'_>) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    let (before, after): (TokenStream, TokenStream) =
        method.updates.iter().enumerate().map(|(index, it)| steps(cx, index, it)).unzip();
    let call = original::call(cx, &cx.holder());
    let is_sync = method.asyncness == Asyncness::Sync;
    let begin = if is_sync { quote!(__guard.begin()) } else { quote!(__guard.begin_async().await) };
    let call = if is_sync {
        tracked(call)
    } else {
        quote!(__guard.track_async(__rt::Box::pin(#call)).await)
    };
    // Without a store nothing need be awaited after the call, and so its output need not be `Send`.
    let finish = match !is_sync && (block.options.serde || block.options.extend) {
        true => quote!(__guard.finish_async().await),
        false => quote!(__guard.finish()),
    };
    let ty = cx.output_annotation();
    let success = quote!(__rt::success(&__output).of::<()>(&__output));
    let success = relocate(success, method.written_output.span());
    quote!({
        #before
        #begin;
        let __output #ty = #call;
        if let ::core::option::Option::Some(__result) = #success { #after }
        #finish;
        __output
    })
}

/// An entry with `track` must end with the cached results that `expression` reads.
fn tracked(expression: TokenStream) -> TokenStream {
    quote!({ let __tracking = __guard.track(); #expression })
}

/// The statements before the write and those after it. The entry is named both times, so that its
/// `depends_on` and other options see the object as the write left it.
fn steps(cx: &MethodContext<'_>, index: usize, update: &Update) -> (TokenStream, TokenStream) {
    let Update { method, call, value } = update;
    let mut bindings = TokenStream::new();
    let mut arguments = Vec::new();
    for (place, argument) in call.args.iter().enumerate() {
        let span = located(argument.span());
        let name = format_ident!("__update{index}_{place}", span = span);
        let (bound, passed) = match ungrouped(argument) {
            // The write may move the argument that this borrows from, so the name keeps a copy.
            Expr::Reference(it) if cx.method.is_moved_in(&it.expr.to_token_stream()) => {
                let place = cx.expression(&it.expr);
                (
                    quote_spanned!(span=> __rt::ToOwned::to_owned(&#place)),
                    quote_spanned!(span=> &#name),
                )
            }
            _ => (
                invalidates::argument(cx, argument),
                quote_spanned!(span=> { let __clone = ::core::clone::Clone::clone(&#name); __clone }),
            ),
        };
        bindings.extend(quote!(let #name = #bound;));
        arguments.push(passed);
    }
    let (entries, entry) = invalidates::entry(cx, method, call, &arguments);
    let scope = cx.bind_for(&value.to_token_stream());
    let value = invalidates::argument(cx, value);
    let name = format_ident!("__update{index}", span = located(value.span()));
    let value = match cx.method.asyncness != Asyncness::Sync && may_await(&value) {
        true => quote!({ __guard.cannot_track(#index); #value }),
        false => tracked(value),
    };
    let (early, late) = match cx.method.result_in(update) {
        Some(result) => (quote!(), quote!(let #name = { #scope let #result = __result; #value };)),
        None => (quote!(let #name = { #scope #value };), quote!()),
    };
    let scope = cx.bind_for(&call.args.to_token_stream());
    (
        quote!(#scope #bindings { #entries __guard.expect(&#entry); } #early),
        quote!({ #late #entries __guard.give(#index, #entry.__put(#name)); }),
    )
}
