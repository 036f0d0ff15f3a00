//! The body of a method with `batch`: a lookup for each element, and one run for those that miss.

use proc_macro2::TokenStream;
use quote::quote;

use super::cached::{self, lookup, patterns, verdict};
use super::call::Site;
use super::key::Key;
use super::original;
use crate::model::{Asyncness, Method};

/// The body of any cached method, with `batch` or without.
pub fn cached_body(site: &Site<'_>) -> TokenStream {
    match site.method.of_element(&site.block.runtime(), true) {
        Some(element) => body(site, &element),
        None => cached::body(site),
    }
}

/// `element` is the method as it would be for one element.
fn body(site: &Site<'_>, element: &Method) -> TokenStream {
    let (Site { method, .. }, one) = (site, Site { method: element, ..*site });
    let Some(argument) = method.batched_argument() else { return quote!() };
    let (name, output, key, holder) =
        (&argument.name, &method.output, Key::of(&one), site.holder());
    let lookup = lookup(
        &one,
        &key,
        quote!({
            __batch.hit(__shape, __value);
            continue;
        }),
    );
    let (prologue, patterns, shape) = (site.prologue(), patterns(site), key.shape());
    let call = original::call(site, &holder);
    let (missing, run) = match method.asyncness {
        Asyncness::Sync => (quote!(missing()), quote!(run(|| #call))),
        _ => (quote!(missing_async().await), quote!(run_async(__rt::Box::pin(#call)).await)),
    };
    let lend = argument.is_reference().then(|| quote!(&));
    let this = site.bind_this(&method.judgements(site.block), &holder);
    let verdict = verdict(&one, &quote!(__value), &quote!(__late()));
    let verdict = verdict.unwrap_or_else(|| quote!(__rt::StoreDecision::DEFAULT));
    let body = quote! {
        #prologue #patterns
        let __all = &#name[..];
        let mut __batch = __rt::batch(__all);
        for #name in __all {
            #shape #lookup
            __batch.miss(&mut __call);
        }
        loop {
            let ::core::option::Option::Some(__missing) = __batch.#missing else {
                break __batch.output::<#output>();
            };
            let #name = #lend __missing;
            let __output: #output = __batch.#run;
            #this
            #[allow(unused_variables)]
            if let ::core::option::Option::Some(__output) = __batch.settle(__output, |#name, __value, __late| #verdict) {
                break __output;
            }
        }
    };
    match method.asyncness {
        Asyncness::Sync => body,
        Asyncness::AsyncFn => quote!(__rt::Box::pin(async move { #body }).await),
        _ => quote!(__rt::Box::pin(async move { #body })),
    }
}
