//! The options that are evaluated after a load, and decide whether and how its result is stored.

use proc_macro2::TokenStream;
use quote::quote;

use super::context::MethodContext;
use crate::options::Time;

/// An expression for the `StoreDecision` about `__output`, or `None` if no option has a say.
///
/// `value` borrows the output's `Ok` value, if it has one, and `tags` takes those of `tags_from`.
pub fn of(cx: &MethodContext<'_>, value: &TokenStream, tags: &TokenStream) -> Option<TokenStream> {
    let options = &cx.method.options;
    let output = quote!(&__output);
    let mut steps = TokenStream::new();
    for (method, closure, seen) in [
        (quote!(when), &options.when, value),
        (quote!(ttl_from), &options.ttl_from, value),
        (quote!(weight), &options.weight, value),
        (quote!(error_when), &options.error_when, &output),
        (quote!(stale_when), &options.stale_when, &output),
    ] {
        if let Some(closure) = closure {
            let closure = cx.expression(closure);
            steps.extend(quote!(__decision.#method(#seen, #closure);));
        }
    }
    for (method, ttl) in [
        (quote!(method_ttl), options.computed_ttl()),
        (quote!(block_ttl), cx.block.options.ttl.as_ref().and_then(Time::computed)),
    ] {
        if let Some(ttl) = ttl {
            let ttl = cx.expression(ttl);
            steps.extend(quote!(__decision.#method(#ttl);));
        }
    }
    if let Some(closure) = &options.tags_from {
        let closure = cx.expression(closure);
        steps.extend(quote!(#tags.tag_all(__rt::tags_from(#value, #closure));));
    }
    (!steps.is_empty())
        .then(|| quote!({ #[allow(unused_mut)] let mut __decision = __rt::StoreDecision::DEFAULT; #steps __decision }))
}
