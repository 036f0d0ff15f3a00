//! The body of a method that is not cached: a constructor, a plain forward, or a write.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Expr, Path};

use super::call::Site;
use super::entries::{block_marker, name_hash, trait_marker};
use crate::errors::suggest;
use crate::model::{Asyncness, Method, Receiver};
use crate::options::{Invalidates, ungrouped};
use crate::syntax::tokens::{compact, located, relocate};

pub fn body(site: &Site<'_>) -> TokenStream {
    let method = site.method;
    let (prologue, proxy) = (site.prologue(), site.proxy());
    let (index, describe) = (site.index(), site.describe());
    let span = located(method.signature.ident.span());
    let call = site.inner_call(&site.holder());
    let renews = method.receiver.consumes() && method.rewrap.is_some();

    let diverge = match renews {
        true => Some(quote!(let mut __proxy = __proxy; __proxy.__cache.__diverge();)),
        false => method.receiver.mutates().then(|| quote!(#proxy.__cache.__diverge();)),
    };
    let guard = if writes(method) {
        let targets = targets(site, renews);
        // An `async fn` cannot track its caller, so its own line is what gets reported.
        let write = quote_spanned!(method.signature.ident.span()=> __rt::write(&#proxy.__cache, #index, #describe));
        quote! {
            #diverge
            #[allow(unused_mut)]
            let mut __guard = #write;
            #targets
        }
    } else if method.receiver == Receiver::None || super::signature::stays_const(site) {
        quote!()
    } else {
        quote!(let __guard = __rt::forward(&#proxy.__cache, #index, #describe);)
    };
    let cache = match method.receiver {
        Receiver::None => None,
        _ if method.rewrap.is_none() => None,
        _ if renews => Some(quote!(__proxy.__cache)),
        _ => Some(quote!(#proxy.__cache.__fork())),
    };
    let keep_cache = cache.as_ref().map(|cache| quote!(let __cache = #cache;));
    let rewrap = |output| site.rewrapped(output, cache.as_ref().map(|_| quote!(__cache)));

    let reach = site.proxy_reach();
    let future = match writes(method) {
        true => quote!(<#reach as ::core::default::Default>::default().after(__guard, #call)),
        false => call.clone(),
    };
    let output = match method.asyncness {
        Asyncness::Sync => rewrap(call),
        Asyncness::AsyncFn => rewrap(quote_spanned!(span=> #future.await)),
        Asyncness::Future | Asyncness::DetachedFuture if method.rewrap.is_none() => future,
        Asyncness::Future | Asyncness::DetachedFuture => {
            let output = rewrap(quote!(__future.await));
            quote!(let __future = #future; async move { #output })
        }
    };
    quote!(#prologue #guard #keep_cache #output)
}

pub fn writes(method: &Method) -> bool {
    let renews = method.receiver.consumes() && method.rewrap.is_some();
    !method.is_cached() && (method.receiver.mutates() || renews || method.invalidates.is_some())
}

/// Statements on `__guard`. Keys are taken here, before the call can move or change the arguments.
fn targets(site: &Site<'_>, renews: bool) -> TokenStream {
    let Some(targets) = site.method.invalidates.as_ref().filter(|_| !renews) else {
        return quote!(__guard.all(););
    };
    let statements = targets.iter().map(|target| {
        let (used, statement) = match target {
            Invalidates::All => (quote!(), quote!(__guard.all();)),
            Invalidates::Tag(tag) => (quote!(#tag), quote!(__guard.tag(__rt::format!(#tag));)),
            Invalidates::Method(path, None) => (quote!(), whole_method(site, path)),
            Invalidates::Method(path, Some(arguments)) => {
                (quote!(#(#arguments),*), entry(site, path, arguments))
            }
        };
        let this = site.bind_this(&used, &site.holder());
        let patterns = Site::bind_patterns(&used, site.method.arguments.iter());
        quote!({ #this #patterns #statement })
    });
    statements.collect()
}

/// The block to look in: the named trait, or this one if it has the method, or else any.
fn marker(site: &Site<'_>, path: &Path) -> TokenStream {
    let name = path.segments.last().map(|last| last.ident.unraw().to_string());
    match path.segments.first().filter(|_| path.segments.len() > 1) {
        Some(first) => trait_marker(&compact(first).replace("::", "")),
        None if site.model.methods.iter().any(|it| Some(it.name()) == name) => {
            block_marker(site.block)
        }
        None => quote!(_),
    }
}

fn entry(site: &Site<'_>, path: &Path, arguments: &[Expr]) -> TokenStream {
    // A place is cloned, since the method still needs it.
    let arguments = arguments.iter().map(|argument| {
        let is_reference = |name: &syn::Ident| {
            site.method.arguments.iter().any(|it| it.is_reference() && it.name == *name)
        };
        let tokens = site.expression(argument);
        match ungrouped(argument) {
            Expr::Path(it) if it.path.get_ident().is_none_or(is_reference) => tokens,
            Expr::Path(_) | Expr::Field(_) => {
                let span = located(argument.span());
                quote_spanned!(span=> ::core::clone::Clone::clone(&#tokens))
            }
            _ => tokens,
        }
    });
    let (proxy, marker, method) = (site.proxy(), marker(site, path), path.segments.last());
    let method = site.block.unself_tokens(&method);
    let proxy_type = super::proxy::type_of(site.block);
    quote! {
        let __entries = <#proxy_type as __rt::Declared<_>>::entries_of::<#marker>(&#proxy);
        __guard.entry(&__entries.#method(#(#arguments),*));
    }
}

/// The method may be in another block, so the compiler checks its name, with our message.
fn whole_method(site: &Site<'_>, path: &Path) -> TokenStream {
    let Some(last) = path.segments.last() else { return quote!() };
    let name = last.ident.unraw().to_string();
    let known: Vec<_> =
        site.model.methods.iter().filter(|it| it.is_cached()).map(Method::name).collect();
    let message = format!("this proxy has no cached method `{name}`");
    let note = format!("of those in this block, {}", suggest(&name, &known));
    let (hash, marker) = (name_hash(&name), marker(site, path));
    let lookup = format_ident!("cached_method", span = located(last.ident.span()));
    let proxy = relocate(super::proxy::type_of(site.block), last.ident.span());
    quote! {
        #[diagnostic::on_unimplemented(message = #message, label = "unknown method", note = #note)]
        trait Known<Block> {
            fn cached_method() -> &'static __rt::Method;
        }
        #[diagnostic::do_not_recommend]
        impl<P: __rt::Caches<#hash, Block>, Block> Known<Block> for P {
            fn cached_method() -> &'static __rt::Method { P::method() }
        }
        __guard.method(<#proxy as Known<#marker>>::#lookup());
    }
}
