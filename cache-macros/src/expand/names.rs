//! The paths and names that generated code refers to.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::model::{Block, Method, Owner};
use crate::syntax::tokens::{compact, located};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

/// The path of the `cache_api` crate.
pub fn krate(block: &Block) -> TokenStream {
    match &block.options.krate {
        Some(path) => quote!(#path),
        None => quote!(::cache_api),
    }
}

/// The path of the runtime's hidden items. Most generated code imports it as `__rt`.
pub fn runtime(block: &Block) -> TokenStream {
    let krate = krate(block);
    quote!(#krate::__private)
}

/// The proxy's type.
pub fn type_of(block: &Block) -> TokenStream {
    let Block { proxy_path, proxy_arguments, .. } = block;
    if proxy_arguments.is_empty() {
        quote!(#proxy_path)
    } else {
        quote!(#proxy_path<#proxy_arguments>)
    }
}

/// The type that `entries()` returns.
pub fn entries_name(block: &Block) -> Ident {
    format_ident!("{}Entries", compact(&block.proxy_path))
}

/// `fib_cache` or `fib_entry`.
pub fn companion(method: &Method, suffix: &str) -> Ident {
    let name = &method.signature.ident;
    format_ident!("{name}_{suffix}", span = name.span())
}

/// The function that returns a free function's cache and its `Method`.
pub fn statics_of(function: &Method) -> Ident {
    let name = &function.signature.ident;
    format_ident!("__statics_of_{}", name, span = located(name.span()))
}

/// The static `Family` of the block's proxy.
pub fn family(block: &Block) -> TokenStream {
    let path = &block.proxy_path;
    quote!(#path.0)
}

/// The type that tells this block's entries from those of another trait.
pub fn block_marker(block: &Block) -> TokenStream {
    marker(&if block.is_trait() { Owner::Trait(block.trait_name()) } else { Owner::Inherent })
}

pub fn marker(owner: &Owner) -> TokenStream {
    match owner {
        Owner::Inherent => quote!(()),
        // The runtime hashes the name, as it must for `of_trait!`.
        Owner::Trait(name) => quote!(__rt::TraitBlock<{ __rt::name_hash(#name) }>),
        Owner::Unknown => quote!(_),
    }
}

/// A const argument that stands for `value`, since a string cannot be one.
pub fn number_for(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}
