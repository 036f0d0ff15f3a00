//! What a write tells its guard to invalidate.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, ExprCall, Path};

use super::called_writes;
use super::context::MethodContext;
use super::names::{self, type_of};
use crate::model::method_name;
use crate::options::{Invalidates, ungrouped};
use crate::syntax::tokens::{located, relocate};

/// Statements on `__guard`. Keys are taken here, before the call can move or change the arguments.
pub fn targets(cx: &MethodContext<'_>) -> TokenStream {
    if cx.method.invalidates_all() {
        return quote!(__guard.all(););
    }
    let own = cx.model.own_targets(cx.method);
    own.iter().map(|target| statement(cx, target)).chain([called_writes::of_write(cx)]).collect()
}

fn statement(cx: &MethodContext<'_>, target: &Invalidates) -> TokenStream {
    let (used, statement) = match target {
        Invalidates::All => (quote!(), quote!(__guard.all();)),
        Invalidates::Tag(tag) => (quote!(#tag), quote!(__guard.tag(__rt::format!(#tag));)),
        Invalidates::Method(path, None) => (quote!(), whole_method(cx, path)),
        Invalidates::Method(path, Some(call)) => {
            let arguments: Vec<_> = call.args.iter().map(|it| argument(cx, it)).collect();
            let (entries, entry) = entry(cx, path, call, &arguments);
            (call.args.to_token_stream(), quote!(#entries __guard.entry(&#entry);))
        }
    };
    let scope = cx.bind_for(&used);
    quote!({ #scope #statement })
}

/// An argument of an entry's name. A variable or a field is cloned, since the method still needs
/// it.
pub fn argument(cx: &MethodContext<'_>, argument: &Expr) -> TokenStream {
    let is_reference = |name: &syn::Ident| {
        cx.method.arguments.iter().any(|it| it.is_reference() && it.name == *name)
    };
    let tokens = cx.expression(argument);
    match ungrouped(argument) {
        Expr::Path(it) if it.path.get_ident().is_none_or(is_reference) => tokens,
        Expr::Path(_) | Expr::Field(_) => {
            let span = located(argument.span());
            // With the clone in a variable, a wrong type is reported as a plain mismatch at the
            // argument.
            quote_spanned!(span=> { let __clone = ::core::clone::Clone::clone(&#tokens); __clone })
        }
        _ => tokens,
    }
}

/// A statement, and then an expression for the `Entry`.
pub fn entry(
    cx: &MethodContext<'_>,
    path: &Path,
    call: &ExprCall,
    arguments: &[TokenStream],
) -> (TokenStream, TokenStream) {
    let proxy = cx.proxy();
    let marker = names::marker(&cx.model.owner_of(path));
    let method = path.segments.last();
    let method = cx.block.unself_tokens(&method);
    let arguments = quote_spanned!(call.paren_token.span.join()=> (#(#arguments),*));
    let proxy_type = type_of(cx.block);
    (
        quote!(let __entries = <#proxy_type as __rt::Declared<_>>::entries_of::<#marker>(&#proxy);),
        quote!(__entries.#method #arguments),
    )
}

/// The method may be in another block, so the compiler checks its name.
fn whole_method(cx: &MethodContext<'_>, path: &Path) -> TokenStream {
    let name = method_name(path);
    let span = path.segments.last().map(|last| &last.ident).span();
    let hash = names::number_for(&name);
    let marker = names::marker(&cx.model.owner_of(path));
    let proxy = type_of(cx.block);
    // A trait of its own gives a likely typo a better message. Other names get none, because
    // `#[diagnostic]` would not compile in a module with `no_implicit_prelude`.
    let Some(meant) = cx.model.likely_meant(path) else {
        return relocate(
            quote!(__guard.method(<#proxy as __rt::CachesMethod<#hash, #marker>>::method());),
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
        impl<P: __rt::CachesMethod<#hash, Block>, Block> __Known<Block> for P {
            fn method() -> &'static __rt::Method { <P as __rt::CachesMethod<#hash, Block>>::method() }
        }
        __guard.method(#method);
    }
}
