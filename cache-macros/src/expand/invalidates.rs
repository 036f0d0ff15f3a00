//! What a write tells its guard to invalidate.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Expr, ExprCall, Path};

use super::call::Site;
use super::key::Key;
use super::names::{block_marker, name_hash, trait_marker, type_of};
use crate::errors::nearest;
use crate::model::{Inherited, Method, is_cached_here};
use crate::options::{Invalidates, ungrouped};
use crate::syntax::tokens::{compact, located, relocate};

/// Statements on `__guard`. Keys are taken here, before the call can move or change the arguments.
pub fn targets(site: &Site<'_>) -> TokenStream {
    let Method { invalidates, inherited, receiver, .. } = site.method;
    if site.method.renews() || receiver.mutates() && invalidates.is_none() {
        return quote!(__guard.all(););
    }
    let updated: Vec<_> = site.method.updates.iter().map(|it| compact(&it.target())).collect();
    let own = invalidates.iter().flatten().map(|target| for_every_type(site, target));
    let own = own.filter(|target| !updated.contains(&compact(target)));
    let own = own.map(|target| statement(site, &target));
    let inherited = inherited.iter().flatten().map(|Inherited { cfg, target, .. }| {
        let statement = statement(site, target);
        quote!(#cfg #statement)
    });
    own.chain(inherited).collect()
}

/// The same for the load of a cached method. It spares that method, or nothing would be stored.
pub fn targets_of_load(site: &Site<'_>) -> TokenStream {
    let (proxy, own) = (type_of(site.block), site.static_name());
    let statements = site.method.load_writes().filter_map(|Inherited { cfg, target, .. }| {
        let statement = match target {
            Invalidates::Method(path, _) if path.segments.last()?.ident == site.method.signature.ident => return None,
            Invalidates::All => quote!({
                for __method in __rt::other_methods(<#proxy as __rt::Declared<_>>::family(), &#own) {
                    __guard.method(__method);
                }
            }),
            target => statement(site, target),
        };
        Some(quote!(#cfg #statement))
    });
    statements.collect()
}

fn statement(site: &Site<'_>, target: &Invalidates) -> TokenStream {
    let (used, statement) = match target {
        Invalidates::All => (quote!(), quote!(__guard.all();)),
        Invalidates::Tag(tag) => (quote!(#tag), quote!(__guard.tag(__rt::format!(#tag));)),
        Invalidates::Method(path, None) => (quote!(), whole_method(site, path)),
        Invalidates::Method(path, Some(call)) => {
            let arguments: Vec<_> = call.args.iter().map(|it| argument(site, it)).collect();
            let (entries, entry) = entry(site, path, call, &arguments);
            (call.args.to_token_stream(), quote!(#entries __guard.entry(&#entry);))
        }
    };
    let this = site.bind_this(&used, &site.holder());
    let patterns = Site::bind_patterns(&used, site.method.arguments.iter());
    quote!({ #this #patterns #statement })
}

/// An entry that may be cached under other argument types too becomes its whole method.
fn for_every_type(site: &Site<'_>, target: &Invalidates) -> Invalidates {
    if let Invalidates::Method(path, Some(_)) = target
        && let Some(last) = path.segments.last().filter(|it| it.arguments.is_none())
        && is_cached_here(site.model, path) == Some(true)
        && (site.model.methods.iter().filter(|it| last.ident.unraw() == it.name()))
            .any(|method| Key::of(&Site { method, ..*site }).has_inferred_types())
    {
        return Invalidates::Method(path.clone(), None);
    }
    target.clone()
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

/// An argument of an entry's name. A place is cloned, since the method still needs it.
pub fn argument(site: &Site<'_>, argument: &Expr) -> TokenStream {
    let is_reference = |name: &syn::Ident| {
        site.method.arguments.iter().any(|it| it.is_reference() && it.name == *name)
    };
    let tokens = site.expression(argument);
    match ungrouped(argument) {
        Expr::Path(it) if it.path.get_ident().is_none_or(is_reference) => tokens,
        Expr::Path(_) | Expr::Field(_) => {
            let span = located(argument.span());
            // Bound first, so that a wrong type is reported as the user wrote it.
            quote_spanned!(span=> { let __clone = ::core::clone::Clone::clone(&#tokens); __clone })
        }
        _ => tokens,
    }
}

/// A statement, and then an expression for the `Entry`.
pub fn entry(
    site: &Site<'_>,
    path: &Path,
    call: &ExprCall,
    arguments: &[TokenStream],
) -> (TokenStream, TokenStream) {
    let (proxy, marker, method) = (site.proxy(), marker(site, path), path.segments.last());
    let method = site.block.unself_tokens(&method);
    let arguments = quote_spanned!(call.paren_token.span.join()=> (#(#arguments),*));
    let proxy_type = type_of(site.block);
    (
        quote!(let __entries = <#proxy_type as __rt::Declared<_>>::entries_of::<#marker>(&#proxy);),
        quote!(__entries.#method #arguments),
    )
}

/// The method may be in another block, so the compiler checks its name.
fn whole_method(site: &Site<'_>, path: &Path) -> TokenStream {
    let Some(last) = path.segments.last() else { return quote!() };
    let (name, span) = (last.ident.unraw().to_string(), last.ident.span());
    let (hash, marker, proxy) = (name_hash(&name), marker(site, path), type_of(site.block));
    let known: Vec<_> =
        site.model.methods.iter().filter(|it| it.has_entries).map(Method::name).collect();
    // `diagnostic` is not in scope under `no_implicit_prelude`, so it is kept for likely typos.
    let Some(meant) = nearest(&name, &known).filter(|meant| *meant != name) else {
        return relocate(
            quote!(__guard.method(<#proxy as __rt::Caches<#hash, #marker>>::method());),
            span,
        );
    };
    let message = format!("this proxy has no cached method `{name}`; did you mean `{meant}`?");
    let method = relocate(quote!(<#proxy as __Known<#marker>>::method()), span);
    quote! {
        #[diagnostic::on_unimplemented(message = #message, label = "unknown method")]
        trait __Known<Block> {
            fn method() -> &'static __rt::Method;
        }
        #[diagnostic::do_not_recommend]
        impl<P: __rt::Caches<#hash, Block>, Block> __Known<Block> for P {
            fn method() -> &'static __rt::Method { <P as __rt::Caches<#hash, Block>>::method() }
        }
        __guard.method(#method);
    }
}
