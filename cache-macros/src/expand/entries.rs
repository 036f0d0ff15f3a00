//! The methods of `entries()`: one for each cached method, with the same key.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::cached::verdict;
use super::call::Site;
use super::key::Key;
use super::names::{block_marker, entries_name, name_hash, type_of};
use super::signature::inherent_parameter;
use crate::model::{Argument, Block, Kind, Method};
use crate::syntax::attributes::{LINT_LEVELS, copy};

pub fn impls(block: &Block, sites: &[Site<'_>]) -> TokenStream {
    let Block { proxy_path, proxy_arguments, .. } = block;
    let marker = block_marker(block);
    let role = quote!(#proxy_path<#proxy_arguments dyn __rt::EntriesOf<#marker>>);
    let (mut own, _) = block.own_and_free_params();
    // An `extend` block cannot name the entries' type, but that derefs to the proxy in this role.
    let (ty, receiver, proxy) = if block.options.extend {
        (role, quote!(&self,), quote!(self))
    } else {
        let entries = entries_name(block);
        own.add(quote!('__e));
        (quote!(#entries<'__e, #role>), quote!(self,), quote!(self.0))
    };
    let cached = || sites.iter().filter(|site| site.method.has_entries);
    let methods = cached().map(|site| method(site, &receiver, &proxy));
    let names = cached().map(|site| name_impl(site, &marker));
    let (params, predicates) = (own.declared(), own.where_clause());
    quote! {
        #[doc(hidden)]
        #[allow(unused_variables)]
        impl<#params> #ty #predicates { #(#methods)* }
        #(#names)*
    }
}

fn method(site: &Site<'_>, receiver: &TokenStream, proxy: &TokenStream) -> TokenStream {
    let Method { cfg, attributes, vis, signature, .. } = site.method;
    let vis = if site.block.is_trait() { quote!(pub) } else { quote!(#vis) };
    let (cache, holder) = (quote!(&#proxy.__cache), quote!(#proxy.__inner));
    let (lints, function) = (
        copy(attributes, LINT_LEVELS),
        function(site, &signature.ident, receiver, &cache, &holder),
    );
    quote!(#cfg #lints #vis #function)
}

/// Lets `#[invalidates]` in any block find the method by its name.
fn name_impl(site: &Site<'_>, marker: &TokenStream) -> TokenStream {
    let Site { block, method, .. } = site;
    let (params, predicates) = (block.proxy_params.declared(), block.proxy_params.where_clause());
    let (cfg, hash, proxy, name) =
        (&method.cfg, name_hash(&method.name()), type_of(block), site.static_name());
    quote! {
        #cfg
        #[doc(hidden)]
        impl<#params> __rt::Caches<#hash, #marker> for #proxy #predicates {
            fn method() -> &'static __rt::Method { &#name }
        }
    }
}

/// A function that returns the `Entry`, from `fn` on.
pub fn function(
    site: &Site<'_>,
    name: &Ident,
    receiver: &TokenStream,
    cache: &TokenStream,
    holder: &TokenStream,
) -> TokenStream {
    let element = site.method.of_element(&site.block.runtime(), false);
    let value = site.method.batched_value(&site.block.runtime());
    let site = &Site { method: element.as_ref().unwrap_or(site.method), ..*site };
    let Site { block, method, .. } = site;
    let Method { output, added_bounds, options, .. } = method;
    let output = match value {
        Some(value) => quote!(#value),
        None if method.may_hide_a_borrow() && block.kind != Kind::Function => {
            quote!(__rt::Unelided<fn(&()) -> #output>)
        }
        None => quote!(#output),
    };
    let (plain, with) = match element {
        Some(_) => (quote!(element), quote!(element_with)),
        None => (quote!(entry), quote!(entry_with)),
    };
    let (krate, runtime, index, key) =
        (block.krate(), block.runtime(), site.index(), Key::of(site));
    let (_, free) = block.own_and_free_params();
    let generics = method.params.split(|param| !method.is_ignored_param(param)).0.joined(&free);
    let (params, predicates) = (generics.declared(), generics.where_clause());
    let parameters = method.named_arguments().map(|argument| inherent_parameter(site, argument));
    let unwrapped = method.named_arguments().map(|argument| site.unwrap(argument));

    let (custom_key, conditions, judgements) =
        (&options.key, options.conditions(), method.judgements(block));
    let expressions = quote!(#custom_key #conditions #judgements);
    let this = site.bind_this(&expressions, holder);
    let patterns = Site::bind_patterns(&expressions, method.named_arguments());
    let (shape, bindings, value, encoding) =
        (key.shape(), key.bindings(), key.value(false), key.encoding());
    let import = (block.kind == Kind::Function).then(|| quote!(use #runtime as __rt;));
    let mut call = quote!(__rt::name(#cache, #index, __shape, #value));
    if encoding.is_some() || !bindings.is_empty() {
        // The key's borrows end here, before the options take the arguments.
        call =
            quote!(({ #bindings #[allow(unused_mut)] let mut __call = #call; #encoding __call }));
    }
    let (options, entry) = match entry_options(site, &key) {
        Some(closure) => (quote!(, impl #runtime::Options<#output>), quote!(#with(#closure))),
        None => (quote!(), quote!(#plain())),
    };
    quote! {
        fn #name<#params>(#receiver #(#parameters),*) -> #krate::Entry<#output #options> #predicates #(#added_bounds,)* {
            #import #(#unwrapped)* #this #patterns #shape
            #call.#entry
        }
    }
}

/// A closure that evaluates the options for `peek` and `set`, if the method has any that matter.
fn entry_options(site: &Site<'_>, key: &Key<'_>) -> Option<TokenStream> {
    let Site { block, method, .. } = site;
    let (depends_on, conditions, judgements) =
        (&method.options.depends_on, method.options.conditions(), method.judgements(block));
    if conditions.is_empty() && judgements.is_empty() {
        return None;
    }
    let lacking = |expressions: TokenStream| {
        let is_lacking =
            |argument: &&Argument| argument.is_ignored && argument.is_used_in(&expressions);
        let name = method.arguments.iter().find(is_lacking)?.name.to_string();
        Some(quote!(__options.lacks(#name);))
    };
    let default = quote!(__rt::StoreDecision::DEFAULT);
    if let Some(lacks) = lacking(quote!(#depends_on)) {
        return Some(quote!(|__options, _| { #lacks #default }));
    }
    let (dependency, part) = key.dependency(false);
    let dependency = dependency.map(|bindings| quote!(#bindings __options.depends_on(&#part);));
    let (conditions, verdict) = match lacking(quote!(#conditions #judgements)) {
        Some(lacks) => (quote!(), quote!({ #lacks #default })),
        None => {
            let value = match method.options.batch {
                Some(_) => quote!(::core::option::Option::Some(__output)),
                None => quote!(__shape.value(__output)),
            };
            (
                key.conditions(),
                verdict(site, &value, &quote!(__options)).unwrap_or_else(|| default.clone()),
            )
        }
    };
    Some(quote! {
        move |__options, __output| {
            // A lock that `depends_on` takes is released before the other options run.
            { #dependency #conditions }
            match __output {
                ::core::option::Option::Some(__output) => #verdict,
                ::core::option::Option::None => #default,
            }
        }
    })
}
