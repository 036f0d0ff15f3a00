//! The call of a write with `#[updates]`: name the entries, write, and give them their values.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

use super::call::Site;
use super::{invalidates, original};
use crate::model::Asyncness;
use crate::options::{Update, ungrouped};
use crate::syntax::tokens::{located, may_await, relocate};
use crate::syntax::types::has_impl_trait;

/// An expression of the method's output, once awaited.
pub fn call(site: &Site<'_>) -> TokenStream {
    let Site { block, method, .. } = site;
    let (before, after): (TokenStream, TokenStream) =
        method.updates.iter().enumerate().map(|(index, it)| steps(site, index, it)).unzip();
    let call = original::call(site, &site.holder());
    let (begin, call, finish) = match method.asyncness {
        Asyncness::Sync => (quote!(__guard.begin()), tracked(call), quote!(__guard.finish())),
        _ => {
            // Without a store nothing suspends, and so the output need not be `Send`.
            let finish = match block.options.serde || block.options.extend {
                true => quote!(__guard.finish_async().await),
                false => quote!(__guard.finish()),
            };
            let call = quote!(__guard.track_async(__rt::Box::pin(#call)).await);
            (quote!(__guard.begin_async().await), call, finish)
        }
    };
    let output = &method.output;
    let ty = (!has_impl_trait(output)).then(|| quote!(: #output));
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

/// The entry is named twice, so that `depends_on` and the options see the object after the write.
fn steps(site: &Site<'_>, index: usize, update: &Update) -> (TokenStream, TokenStream) {
    let Update { method, call, value } = update;
    let (mut bindings, mut arguments) = (TokenStream::new(), Vec::new());
    for (place, argument) in call.args.iter().enumerate() {
        let span = located(argument.span());
        let name = format_ident!("__update{index}_{place}", span = span);
        let (bound, passed) = match ungrouped(argument) {
            // The method may move what this borrows.
            Expr::Reference(it) if site.method.is_moved_in(&it.expr.to_token_stream()) => {
                let place = site.expression(&it.expr);
                (
                    quote_spanned!(span=> __rt::ToOwned::to_owned(&#place)),
                    quote_spanned!(span=> &#name),
                )
            }
            _ => (
                invalidates::argument(site, argument),
                quote_spanned!(span=> { let __clone = ::core::clone::Clone::clone(&#name); __clone }),
            ),
        };
        bindings.extend(quote!(let #name = #bound;));
        arguments.push(passed);
    }
    let in_scope = |tokens: TokenStream| {
        let this = site.bind_this(&tokens, &site.holder());
        let patterns = Site::bind_patterns(&tokens, site.method.arguments.iter());
        quote!(#this #patterns)
    };
    let (entries, entry) = invalidates::entry(site, method, call, &arguments);
    let (scope, value) = (in_scope(value.to_token_stream()), invalidates::argument(site, value));
    let name = format_ident!("__update{index}", span = located(value.span()));
    let value = match site.method.asyncness != Asyncness::Sync && may_await(&value) {
        true => quote!({ __guard.cannot_track(#index); #value }),
        false => tracked(value),
    };
    let (early, late) = match site.method.result_in(update) {
        Some(result) => (quote!(), quote!(let #name = { #scope let #result = __result; #value };)),
        None => (quote!(let #name = { #scope #value };), quote!()),
    };
    let scope = in_scope(call.args.to_token_stream());
    (
        quote!(#scope #bindings { #entries __guard.expect(&#entry); } #early),
        quote!({ #late #entries __guard.give(#index, #entry.__put(#name)); }),
    )
}
