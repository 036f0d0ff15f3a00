//! The first line of a cached method, which asks the compiler how to cache its return type.
//!
//! The runtime's `probe/mod.rs` explains the steps.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::context::MethodContext;
use super::key::KeyTokens;
use crate::model::{Intent, Spelling};
use crate::syntax::tokens::located;

/// Binds `__shape`, and `__reach` if the call may go to a store.
pub fn bind(cx: &MethodContext<'_>, key: &KeyTokens<'_>) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    let output = &method.output;
    let span = located(output.span());
    let intent = intent(cx, key);
    let mut shape = quote_spanned!(span=> returns::<#output, _>(#intent).shape::<#output>());
    if method.may_hide_a_borrow() {
        shape = quote_spanned!(span=> if_owned::<fn(&()) -> #output>().#shape);
    }
    if method.may_nest_results() {
        shape = quote_spanned!(span=> #shape.contents().screened());
    }
    let reach = method.may_go_to_store(block).then(|| {
        let of_proxy = cx.proxy_reach();
        quote!(let __reach = __rt::reach::<#of_proxy, _>(__shape.need());)
    });
    quote_spanned!(span=> let __shape = __rt::#shape; #reach)
}

/// What the user asked for, passed through each probe that may turn it into `Never`.
fn intent(cx: &MethodContext<'_>, key: &KeyTokens<'_>) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    let mut intent = match method.intent() {
        Intent::Never => quote!(__rt::Never),
        Intent::ByDefault => quote!(__rt::ByDefault),
        Intent::Asked => quote!(__rt::Asked),
        Intent::StaleIfError => quote!(__rt::AskedStale),
        Intent::ErrorTtl => quote!(__rt::AskedErrors),
        Intent::ShareErrors { has_error_ttl } => quote!(__rt::AskedShared::<#has_error_ttl>),
    };
    for lent in key.parts.iter().filter(|it| matches!(it.part.spelling, Spelling::MayBeWritten(_)))
    {
        let borrow = &lent.borrow;
        intent = quote!(__rt::if_read_only(#borrow).intent(#intent));
    }
    if method.is_lenient(block) {
        let output = &method.output;
        intent = quote!(__rt::if_cacheable::<#output>().intent(#intent));
        for part in &key.parts {
            let routed = part.route(&part.borrow, &quote!(__rt::Waived));
            intent = quote!(__rt::if_keyed(|| #routed).intent(#intent));
        }
    }
    intent
}
