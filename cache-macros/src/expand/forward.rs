//! The body of a method that is not cached: a constructor, a plain forward, or a write.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::context::MethodContext;
use super::{invalidates, original, updates};
use crate::model::{Asyncness, Receiver};
use crate::syntax::tokens::{located, relocate};

pub fn body(cx: &MethodContext<'_>) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    if method.is_const_constructor(block) {
        let inner = &block.inner;
        let object = original::call(cx, &cx.holder());
        let cache = quote!(__rt::LazyCache::new::<Self, #inner>());
        return quote!(Self { __inner: #object, __cache: #cache, __role: __rt::Ordinary });
    }
    let prologue = cx.prologue();
    let guard = guard(cx);
    let proxy = cx.proxy();
    let declares_change = method.invalidates.is_some();
    // The cache of a returned proxy is taken first, since the call may consume this one.
    let cache = match method.rewrap {
        Some(_) if method.renews() => {
            Some(quote!(let __cache = __rt::CacheField::into_cache(__proxy.__cache);))
        }
        Some(_) if method.receiver != Receiver::None => {
            let fork = if declares_change { quote!(__fork_unless_named) } else { quote!(__fork) };
            Some(quote!(let __cache = #proxy.__cache.#fork();))
        }
        _ => None,
    };
    let rewrap = |output| cx.rewrapped(output, cache.as_ref().map(|_| quote!(__cache)));
    if !method.updates.is_empty() {
        let output = rewrap(updates::call(cx));
        let body = quote!(#prologue #guard #cache #output);
        return if method.asyncness == Asyncness::Future {
            quote!(async move { #body })
        } else {
            body
        };
    }
    let call = guarded_call(cx);
    let output = match method.asyncness {
        Asyncness::Sync => rewrap(call),
        Asyncness::AsyncFn => {
            rewrap(quote_spanned!(located(method.signature.ident.span())=> #call.await))
        }
        Asyncness::Future | Asyncness::EagerFuture if method.rewrap.is_none() => call,
        Asyncness::Future | Asyncness::EagerFuture => {
            let output = rewrap(quote!(__future.await));
            quote!(let __future = #call; async move { #output })
        }
    };
    quote!(#prologue #guard #cache #output)
}

/// Binds `__guard`, which counts the call and, for a write, invalidates when it is dropped.
fn guard(cx: &MethodContext<'_>) -> TokenStream {
    let MethodContext { method, .. } = cx;
    let proxy = cx.proxy();
    let index = cx.index();
    let describe = cx.describe_or_not();
    if method.receiver == Receiver::None || method.stays_const(cx.block) {
        return quote!();
    }
    if !method.writes() {
        return quote!(let __guard = __rt::forward(&#proxy.__cache, #index, #describe););
    }
    let rebind = method.renews().then(|| quote!(let mut __proxy = __proxy;));
    // Once its object has changed, a proxy must stop sharing entries with its clones. It keeps
    // those of its name only if `#[invalidates]` says what changed for all who share that name.
    let how = if method.invalidates.is_some() {
        quote!(__diverge_unless_named)
    } else {
        quote!(__diverge)
    };
    let diverge =
        (method.renews() || method.receiver.mutates()).then(|| quote!(#proxy.__cache.#how();));
    let location = match method.tracks_caller(cx.block) {
        true => quote!(__caller),
        false => quote_spanned!(method.signature.ident.span()=> ::core::panic::Location::caller()),
    };
    let targets = invalidates::targets(cx);
    quote! {
        #rebind #diverge
        #[allow(unused_mut)]
        let mut __guard = __rt::write(&#proxy.__cache, #index, #describe, #location);
        #targets
    }
}

/// A write that goes on in a future hands its guard to that future.
fn guarded_call(cx: &MethodContext<'_>) -> TokenStream {
    let MethodContext { method, .. } = cx;
    let call = original::call(cx, &cx.holder());
    if !method.writes() {
        return call;
    }
    if method.asyncness != Asyncness::Sync {
        let reach = cx.reach_of_write();
        return quote!(#reach.after(__guard, #call));
    }
    if !method.may_return_future() {
        return call;
    }
    let ty = cx.output_annotation();
    let reach = cx.proxy_reach();
    // A future of a type that the guard cannot move into is an error, since the write would end
    // after its invalidation. Two cases are let through. The future of a `&mut self` method either
    // keeps readers out or cannot reach the object. And a method that only calls a write has no
    // `#[invalidates]` for the error to be about.
    let is_waived = method.receiver.mutates() || method.only_inherits();
    let need = if is_waived { quote!(Waived) } else { quote!(Required) };
    let finish =
        quote!(__rt::returned::<#reach, _>(&__output).finish::<__rt::#need>(__guard, __output));
    let finish = relocate(finish, method.written_output.span());
    quote!(let __output #ty = #call; #finish)
}
