//! What a write tells its guard to invalidate.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Expr, Path};

use super::call::Site;
use super::entries::{block_marker, name_hash, trait_marker};
use crate::errors::suggest;
use crate::model::Method;
use crate::options::{Invalidates, ungrouped};
use crate::syntax::tokens::{compact, located, relocate};

/// Statements on `__guard`. Keys are taken here, before the call can move or change the arguments.
pub fn targets(site: &Site<'_>) -> TokenStream {
    let Some(targets) = site.method.invalidates.as_ref().filter(|_| !site.method.renews()) else {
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
        trait __Known<Block> {
            fn cached_method() -> &'static __rt::Method;
        }
        #[diagnostic::do_not_recommend]
        impl<P: __rt::Caches<#hash, Block>, Block> __Known<Block> for P {
            fn cached_method() -> &'static __rt::Method { P::method() }
        }
        __guard.method(<#proxy as __Known<#marker>>::#lookup());
    }
}
