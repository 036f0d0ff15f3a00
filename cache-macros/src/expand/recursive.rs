//! `recursive`: the proxy runs a copy of the body whose calls on `self` come back to it.
//!
//! The copy is a method of a private trait on the inner type, so `self` and `Self` keep their
//! meaning. Before, and after:
//!
//! ```text
//! fn fib(&self, n: u64) -> u64 { self.fib(n - 1) + self.base }
//! fn __body(&self, __proxy: &CachedMaths, n: u64) -> u64 { __proxy.fib(n - 1) + self.base }
//! ```

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};

use super::bounds;
use super::context::MethodContext;
use super::names::type_of;
use crate::model::Method;
use crate::syntax::attributes::copy;
use crate::syntax::tokens::{
    Replacement, is_ident, is_punct, located, regroup, relocate, rewrite, starts_with_colons,
};
use crate::syntax::well_known::LINT_LEVELS;

fn trait_name(cx: &MethodContext<'_>) -> proc_macro2::Ident {
    format_ident!("__Body{}", cx.number)
}

pub fn path(cx: &MethodContext<'_>) -> TokenStream {
    let inner = &cx.block.inner;
    let name = trait_name(cx);
    let arguments = cx.block.params.arguments();
    quote!(<#inner as #name<#arguments>>::__body)
}

pub fn body_copy(cx: &MethodContext<'_>) -> TokenStream {
    let MethodContext { block, block_params, method, .. } = cx;
    let Method { cfg, signature, arguments, .. } = method;
    let inner = &block.inner;
    let name = trait_name(cx);
    let proxy = type_of(block);
    let params = block_params.declared();
    let predicates = block_params.where_clause();
    let generics = block_params.arguments();
    let own = method.params.declared();
    let bounds = method.params.where_clause();
    let asyncness = signature.asyncness;
    let receiver = signature.receiver();
    let output = block.unself(&signature.output);
    let types: Vec<_> =
        arguments.iter().map(|argument| bounds::argument_type(block, argument)).collect();
    let added_bounds = bounds::of_method(block, method);
    let patterns = arguments.iter().map(|argument| &argument.pattern);
    let lints = copy(&method.attributes, LINT_LEVELS);
    let body = redirected(cx, &method.body);
    quote! {
        #cfg
        trait #name<#params> #predicates {
            #asyncness fn __body<#own>(#receiver, _: &#proxy, #(_: #types),*) #output
            #bounds #added_bounds;
        }
        #cfg
        impl<#params> #name<#generics> for #inner #predicates {
            #lints
            #asyncness fn __body<#own>(#receiver, __proxy: &#proxy, #(#patterns: #types),*) #output
            #bounds #added_bounds #body
        }
    }
}

fn redirected(cx: &MethodContext<'_>, body: &impl ToTokens) -> TokenStream {
    rewrite(body, &|rest| match rest {
        [this, dot, name, after @ ..]
            if is_ident(Some(this), "self") && is_punct(Some(dot), '.') =>
        {
            // Without parentheses or a turbofish it is a field of the same name.
            let is_call = parenthesized(after.first()).is_some() || starts_with_colons(after);
            let proxy = proxy_for(cx, name).filter(|_| is_call)?;
            Some((proxy, 1))
        }
        [owner, after @ ..] if is_ident(Some(owner), "Self") && starts_with_colons(after) => {
            associated_type(cx, rest).or_else(|| path_call(cx, rest))
        }
        _ => None,
    })
}

/// The receiver for a call of `name`, if that goes through the proxy.
fn proxy_for(cx: &MethodContext<'_>, name: &TokenTree) -> Option<TokenStream> {
    let method = cx.model.methods.iter().find(|method| {
        is_ident(Some(name), &method.signature.ident.to_string())
            && cx.model.redirects(cx.method, method)
    })?;
    let span = located(name.span());
    if !cx.block.is_trait() || method.is_generic() {
        return Some(quote_spanned!(span=> __proxy));
    }
    let of_trait = cx.block.inner_as_trait();
    let check = quote!(__rt::IsTraitMethod::check(&Self::#name, &#of_trait::#name));
    let check = relocate(check, name.span());
    Some(quote_spanned!(span=> ({ #check; __proxy })))
}

/// Spells out a `Self::Item`, which would not resolve in the impl of the private trait.
fn associated_type(cx: &MethodContext<'_>, rest: &[TokenTree]) -> Replacement {
    let mut names = cx.block.associated.iter().map(|(name, _)| name.to_string());
    let path = names.any(|name| is_ident(rest.get(3), &name)).then(|| &rest[..4])?;
    Some((cx.block.unself_tokens(&quote!(#(#path)*)), path.len()))
}

/// Rewrites `Self::fib(self, n)` as `__proxy.fib(n)`.
fn path_call(cx: &MethodContext<'_>, rest: &[TokenTree]) -> Replacement {
    let name = rest.get(3)?;
    let group = parenthesized(rest.get(4))?;
    let mut arguments = group.stream().into_iter();
    let first = arguments.next();
    let second = arguments.next();
    if !is_ident(first.as_ref(), "self") || second.is_some_and(|it| !is_punct(Some(&it), ',')) {
        return None;
    }
    let proxy = proxy_for(cx, name)?;
    let others = regroup(group, redirected(cx, &arguments.collect::<TokenStream>()));
    Some((quote!(#proxy.#name #others), 5))
}

fn parenthesized(tree: Option<&TokenTree>) -> Option<&proc_macro2::Group> {
    match tree {
        Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Parenthesis => Some(group),
        _ => None,
    }
}
