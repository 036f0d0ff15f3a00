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

use super::call::Site;
use super::names::type_of;
use crate::model::Method;
use crate::syntax::attributes::{LINT_LEVELS, copy};
use crate::syntax::tokens::{
    Replacement, is_ident, is_punct, located, regroup, relocate, rewrite, starts_with_colons,
};

fn trait_name(site: &Site<'_>) -> proc_macro2::Ident {
    format_ident!("__Body{}", site.number)
}

pub fn path(site: &Site<'_>) -> TokenStream {
    let (inner, name, arguments) =
        (&site.block.inner, trait_name(site), site.block.params.arguments());
    quote!(<#inner as #name<#arguments>>::__body)
}

pub fn body_copy(site: &Site<'_>) -> TokenStream {
    let Site { block, method, .. } = site;
    let Method { cfg, signature, added_bounds, arguments, .. } = method;
    let (inner, name, proxy) = (&block.inner, trait_name(site), type_of(block));
    let (params, predicates, generics) =
        (block.params.declared(), block.params.where_clause(), block.params.arguments());
    let (own, bounds) = (method.params.declared(), method.params.where_clause());
    let (asyncness, receiver, output) =
        (signature.asyncness, signature.receiver(), block.unself(&signature.output));
    let types: Vec<_> = arguments.iter().map(|argument| &argument.ty).collect();
    let patterns = arguments.iter().map(|argument| &argument.pattern);
    let (lints, body) = (copy(&method.attributes, LINT_LEVELS), redirected(site, &method.body));
    quote! {
        #cfg
        trait #name<#params> #predicates {
            #asyncness fn __body<#own>(#receiver, _: &#proxy, #(_: #types),*) #output
            #bounds #(#added_bounds,)*;
        }
        #cfg
        impl<#params> #name<#generics> for #inner #predicates {
            #lints
            #asyncness fn __body<#own>(#receiver, __proxy: &#proxy, #(#patterns: #types),*) #output
            #bounds #(#added_bounds,)* #body
        }
    }
}

fn redirected(site: &Site<'_>, body: &impl ToTokens) -> TokenStream {
    rewrite(body, &|rest| match rest {
        [this, dot, name, after @ ..]
            if is_ident(Some(this), "self") && is_punct(Some(dot), '.') =>
        {
            // Without parentheses or a turbofish it is a field of the same name.
            let is_call = parenthesized(after.first()).is_some() || starts_with_colons(after);
            let proxy = proxy_for(site, name).filter(|_| is_call)?;
            Some((proxy, 1))
        }
        [owner, after @ ..] if is_ident(Some(owner), "Self") && starts_with_colons(after) => {
            associated_type(site, rest).or_else(|| path_call(site, rest))
        }
        _ => None,
    })
}

/// The receiver for a call of `name`, if that goes through the proxy.
fn proxy_for(site: &Site<'_>, name: &TokenTree) -> Option<TokenStream> {
    let method = site.model.methods.iter().find(|method| {
        is_ident(Some(name), &method.signature.ident.to_string())
            && site.model.redirects(site.method, method)
    })?;
    let span = located(name.span());
    if !site.block.is_trait() || method.is_generic() {
        return Some(quote_spanned!(span=> __proxy));
    }
    let of_trait = site.block.inner_as_trait();
    let check = quote!(__rt::IsTraitMethod::check(&Self::#name, &#of_trait::#name));
    let check = relocate(check, name.span());
    Some(quote_spanned!(span=> ({ #check; __proxy })))
}

/// `Self::Item`, which the private trait does not have.
fn associated_type(site: &Site<'_>, rest: &[TokenTree]) -> Replacement {
    let mut names = site.block.associated.iter().map(|(name, _)| name.to_string());
    let path = names.any(|name| is_ident(rest.get(3), &name)).then(|| &rest[..4])?;
    Some((site.block.unself_tokens(&quote!(#(#path)*)), path.len()))
}

/// `Self::fib(self, n)`
fn path_call(site: &Site<'_>, rest: &[TokenTree]) -> Replacement {
    let (name, group) = (rest.get(3)?, parenthesized(rest.get(4))?);
    let mut arguments = group.stream().into_iter();
    let (first, second) = (arguments.next(), arguments.next());
    if !is_ident(first.as_ref(), "self") || second.is_some_and(|it| !is_punct(Some(&it), ',')) {
        return None;
    }
    let proxy = proxy_for(site, name)?;
    let others = regroup(group, redirected(site, &arguments.collect::<TokenStream>()));
    Some((quote!(#proxy.#name #others), 5))
}

fn parenthesized(tree: Option<&TokenTree>) -> Option<&proc_macro2::Group> {
    match tree {
        Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Parenthesis => Some(group),
        _ => None,
    }
}
