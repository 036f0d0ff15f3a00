//! The body of a method with `batch`: a lookup for each element, and one run for those that miss.

use proc_macro2::TokenStream;
use quote::quote;
use syn::spanned::Spanned;
use syn::{Type, parse_quote_spanned};

use super::context::MethodContext;
use super::key::KeyTokens;
use super::{cached, decision, lookup, names, original, shape};
use crate::model::{Argument, Asyncness, Method};

/// The body of any cached method, with `batch` or without.
pub fn cached_body(cx: &MethodContext<'_>) -> TokenStream {
    let (Some(argument), Some(element)) =
        (cx.method.batched_argument(), cx.method.batched_element())
    else {
        return cached::body(cx);
    };
    // The loop over the batch borrows each element.
    let borrowed = parse_quote_spanned!(element.span()=> &#element);
    let for_one = of_element(cx, borrowed, &value_type(cx, element));
    body(cx, argument, &MethodContext { method: &for_one, ..*cx })
}

/// The type of one element's value.
pub fn value_type(cx: &MethodContext<'_>, element: &Type) -> Type {
    let runtime = names::runtime(cx.block);
    let output = &cx.method.output;
    parse_quote_spanned!(output.span()=> <#output as #runtime::Batched<#element>>::Value)
}

/// The method as it would be for one element. It returns an `Option`, since an element may be
/// absent.
pub fn of_element(cx: &MethodContext<'_>, element: Type, value: &Type) -> Method {
    cx.method
        .of_element(element, parse_quote_spanned!(value.span()=> ::core::option::Option<#value>))
}

fn body(cx: &MethodContext<'_>, argument: &Argument, for_one: &MethodContext<'_>) -> TokenStream {
    let MethodContext { method, .. } = cx;
    let name = &argument.name;
    let output = &method.output;
    let holder = cx.holder();
    let prologue = cx.prologue();
    let patterns = cached::patterns(cx);
    let key = KeyTokens::of(for_one);
    let shape = shape::bind(for_one, &key);
    let lookup = lookup::bind(for_one, &key);
    let call = original::call(cx, &holder);
    let (missing, run) = match method.asyncness {
        Asyncness::Sync => (quote!(missing()), quote!(run(|| #call))),
        _ => (quote!(missing_async().await), quote!(run_async(__rt::Box::pin(#call)).await)),
    };
    let lend = argument.is_reference().then(|| quote!(&));
    let this = cx.bind_this(&method.after_load(cx.block), &holder);
    let decision = decision::of(for_one, &quote!(__value), &quote!(__late()));
    let decision = decision.unwrap_or_else(|| quote!(__rt::StoreDecision::DEFAULT));
    let body = quote! {
        #prologue #patterns
        let __all = &#name[..];
        let mut __batch = __rt::batch(__all);
        for #name in __all {
            #shape #lookup
            match __lookup {
                __rt::Lookup::Hit(__value) => __batch.hit(__shape, __value),
                __rt::Lookup::Miss(__call) => __batch.miss(__call),
            }
        }
        loop {
            let ::core::option::Option::Some(__missing) = __batch.#missing else {
                break __batch.output::<#output>();
            };
            let #name = #lend __missing;
            let __output: #output = __batch.#run;
            #this
            #[allow(unused_variables)]
            if let ::core::option::Option::Some(__output) = __batch.settle(__output, |#name, __value, __late| #decision) {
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
