//! The body of a cached method: its shape, its key, and one call into the runtime.
//!
//! `cache-macros/expansions/inherent.expanded.rs` shows the plainest case.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};

use super::captures::{self, Captures};
use super::context::MethodContext;
use super::key::KeyTokens;
use super::{decision, lookup, original, shape};
use crate::model::{Asyncness, Kind};
use crate::syntax::tokens::located;

pub fn body(cx: &MethodContext<'_>) -> TokenStream {
    let key = KeyTokens::of(cx);
    let prologue = cx.prologue();
    let body = match cx.method.asyncness {
        Asyncness::Sync => blocking(cx, &key),
        Asyncness::AsyncFn | Asyncness::Future => awaiting(cx, &key),
        Asyncness::EagerFuture => eager(cx, &key),
    };
    match cx.method.asyncness {
        Asyncness::Future => quote!(async move { #prologue #body }),
        _ => quote!(#prologue #body),
    }
}

fn blocking(cx: &MethodContext<'_>, key: &KeyTokens<'_>) -> TokenStream {
    let start = start(cx, key);
    let Captures { before, inside, holder } = captures::of(cx, key);
    let load = load(cx, original::call(cx, &holder), &holder);
    // A closure that a hit drops unused would drop the arguments that it has taken in another order
    // than a function does. With several such arguments, a hit must therefore return before the
    // closure is made.
    let by_value = cx.method.arguments.iter().filter(|argument| !argument.is_reference()).count();
    let run = if cx.method.owns_load() {
        let run = format_ident!("{}", runner(cx));
        quote!(({ #before __call.#run(__rt::Box::pin(async move { #inside #load })) }))
    } else if cx.method.options.tags_from.is_some() || by_value > 1 {
        quote!(__call.run(|| { #load }))
    } else {
        let run = rewrapped(cx, quote!(__lookup.run(|| { #load })));
        return quote!(#start #run);
    };
    let miss = miss_or_return(cx);
    let run = rewrapped(cx, run);
    quote!(#start #miss #run)
}

fn awaiting(cx: &MethodContext<'_>, key: &KeyTokens<'_>) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    let start = start(cx, key);
    let miss = miss_or_return(cx);
    let Captures { before, inside, holder } = captures::of(cx, key);
    let call = original::call(cx, &holder);
    let call = quote_spanned!(located(method.signature.ident.span())=> #call.await);
    let load = load(cx, call, &holder);
    let run = format_ident!("{}_async", runner(cx));
    let run = rewrapped(cx, quote!(__call.#run(__load).await));
    let runtime_check = match method.awaiting_option() {
        Some(option) if block.kind == Kind::Function => {
            quote_spanned!(option.span()=> __rt::needs_runtime!(#option);)
        }
        _ => quote!(),
    };
    // The arguments move into the inner block. Had the key borrowed them from outside it, the
    // method's future would hold each twice: there, and in the load.
    let names = method.arguments.iter().map(|argument| &argument.name);
    quote! {
        #runtime_check
        let (__call, __load) = {
            #(let #names = #names;)*
            #start #miss #before
            (__call, __rt::Box::pin(async move { #inside #load }))
        };
        #run
    }
}

/// The future may not borrow the proxy, so the lookup and the call of the original come before it.
fn eager(cx: &MethodContext<'_>, key: &KeyTokens<'_>) -> TokenStream {
    let start = start(cx, key);
    let cache = cx.cache();
    let holder = cx.holder();
    let call = original::call(cx, &holder);
    let load = load(cx, quote!(__future.await), &holder);
    let fork = cx.method.rewrap.map(|_| quote!(let __fork = (#cache).__fork();));
    let output = cx.rewrapped(quote!(__output), Some(quote!(__fork)));
    quote! {
        #fork #start
        let __found = match __lookup {
            __rt::Lookup::Hit(__value) => ::core::result::Result::Err(__value),
            __rt::Lookup::Miss(__call) => ::core::result::Result::Ok((__call.eager(), #call)),
        };
        async move {
            let __output = match __found {
                ::core::result::Result::Ok((__call, __future)) => __call.run_async(__rt::Box::pin(async move { #load })).await,
                ::core::result::Result::Err(__value) => __shape.output(__value),
            };
            #output
        }
    }
}

/// Binds `__shape` and `__lookup`.
fn start(cx: &MethodContext<'_>, key: &KeyTokens<'_>) -> TokenStream {
    [patterns(cx), shape::bind(cx, key), lookup::bind(cx, key)].into_iter().collect()
}

/// Binds the names of the argument patterns that the options use.
pub fn patterns(cx: &MethodContext<'_>) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    let bypass = &method.options.bypass;
    let reload = &method.options.reload;
    let others = method.entry_expressions(block);
    MethodContext::bind_patterns(&quote!(#bypass; #reload; #others), method.arguments.iter())
}

/// Returns a hit, or binds `__call`, and `__late` if the load will give it tags.
fn miss_or_return(cx: &MethodContext<'_>) -> TokenStream {
    let hit = rewrapped(cx, quote!(__shape.output(__value)));
    let miss = lookup::bind_miss(quote!(return #hit));
    let late =
        cx.method.options.tags_from.as_ref().map(|_| quote!(let __late = __call.late_tags();));
    quote!(#miss #late)
}

/// The method of `Miss` that runs the load.
fn runner(cx: &MethodContext<'_>) -> &'static str {
    match cx.method.awaiting_option() {
        Some(_) => "run_as_job",
        None if cx.method.owns_load() => "run_or_refresh",
        None => "run",
    }
}

fn rewrapped(cx: &MethodContext<'_>, output: TokenStream) -> TokenStream {
    let cache = cx.cache();
    cx.rewrapped(output, Some(quote!((#cache).__fork())))
}

/// The body of a load: it evaluates `output`, and gives that with the decision about storing it.
fn load(cx: &MethodContext<'_>, output: TokenStream, holder: &TokenStream) -> TokenStream {
    let ty = &cx.method.output;
    let Some(decision) = decision::of(cx, &quote!(__shape.value(&__output)), &quote!(__late))
    else {
        return quote!(let __output: #ty = #output; (__output, __rt::StoreDecision::DEFAULT));
    };
    let this = cx.bind_this(&cx.method.after_load(cx.block), holder);
    quote!(let __output: #ty = #output; #this let __decision = #decision; (__output, __decision))
}
