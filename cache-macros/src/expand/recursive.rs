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
use quote::{format_ident, quote, quote_spanned};

use super::call::Site;
use crate::model::{Method, Receiver, names_self};
use crate::syntax::attributes::{LINT_LEVELS, copy};
use crate::syntax::tokens::{is_ident, is_punct, located, regroup, rewrite};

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
    let (inner, name, proxy) = (&block.inner, trait_name(site), super::proxy::type_of(block));
    let (params, predicates, generics) =
        (block.params.declared(), block.params.where_clause(), block.params.arguments());
    let (own, bounds) = (method.params.declared(), method.params.where_clause());
    let (asyncness, receiver, output) =
        (signature.asyncness, signature.receiver(), block.unself(&signature.output));
    let types: Vec<_> = arguments.iter().map(|argument| &argument.ty).collect();
    let patterns = arguments.iter().map(|argument| &argument.pattern);
    let (lints, body) = (copy(&method.attributes, LINT_LEVELS), redirected(site, &method.body));
    let supertraits = &block.supertraits;
    quote! {
        #cfg
        trait #name<#params> #predicates {
            #asyncness fn __body<#own>(#receiver, _: &#proxy, #(_: #types),*) #output
            #bounds #(#added_bounds,)* #proxy: #(#supertraits)+*;
        }
        #cfg
        impl<#params> #name<#generics> for #inner #predicates {
            #lints
            #asyncness fn __body<#own>(#receiver, __proxy: &#proxy, #(#patterns: #types),*) #output
            #bounds #(#added_bounds,)* #proxy: #(#supertraits)+* #body
        }
    }
}

fn redirected(site: &Site<'_>, body: &impl quote::ToTokens) -> TokenStream {
    // A method that takes or returns `Self` has other types on the proxy.
    let is_redirected = |name: Option<&TokenTree>| {
        site.model.methods.iter().any(|Method { signature, receiver, arguments, .. }| {
            let takes_self = arguments.iter().any(|argument| names_self(&argument.written));
            is_ident(name, &signature.ident.to_string())
                && *receiver == Receiver::Shared
                && !takes_self
                && !names_self(&signature.output)
        })
    };
    rewrite(body, &|rest| {
        let proxy = quote_spanned!(located(rest[0].span())=> __proxy);
        let is_path = is_punct(rest.get(1), ':') && is_punct(rest.get(2), ':');
        if is_ident(rest.first(), "self")
            && is_punct(rest.get(1), '.')
            && is_redirected(rest.get(2))
        {
            // Without parentheses or a turbofish it is a field of the same name.
            let is_call = parenthesized(rest.get(3)).is_some() || is_punct(rest.get(3), ':');
            return is_call.then_some((proxy, 1));
        }
        if !(is_ident(rest.first(), "Self") && is_path) {
            return None;
        }
        if site.block.associated.iter().any(|(name, _)| is_ident(rest.get(3), &name.to_string())) {
            return Some((
                site.block.unself_tokens(&TokenStream::from_iter(rest[..4].to_vec())),
                4,
            ));
        }
        // `Self::fib(self, n)`
        let group = parenthesized(rest.get(4)).filter(|_| is_redirected(rest.get(3)))?;
        let arguments: Vec<_> = group.stream().into_iter().collect();
        let is_on_self = is_ident(arguments.first(), "self")
            && (arguments.len() == 1 || is_punct(arguments.get(1), ','));
        let others = redirected(site, &TokenStream::from_iter(arguments.into_iter().skip(2)));
        let (name, others) = (&rest[3], regroup(group, others));
        is_on_self.then(|| (quote!(#proxy.#name #others), 5))
    })
}

fn parenthesized(tree: Option<&TokenTree>) -> Option<&proc_macro2::Group> {
    match tree {
        Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Parenthesis => Some(group),
        _ => None,
    }
}
