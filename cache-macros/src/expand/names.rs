//! The paths and names that generated code refers to.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::model::{Block, Method};
use crate::syntax::tokens::compact;

pub fn krate(block: &Block) -> TokenStream {
    block.options.krate.as_ref().map_or_else(|| quote!(::cache_api), |path| quote!(#path))
}

pub fn runtime(block: &Block) -> TokenStream {
    let krate = krate(block);
    quote!(#krate::__private)
}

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

/// The type that tells this block's entries from those of another trait.
pub fn block_marker(block: &Block) -> TokenStream {
    if block.is_trait() { trait_marker(&block.trait_name()) } else { quote!(()) }
}

pub fn trait_marker(name: &str) -> TokenStream {
    quote!(__rt::TraitBlock<{ __rt::name_hash(#name) }>)
}

/// A number for a method's name. Only generated code compares these.
pub fn name_hash(name: &str) -> u64 {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    BuildHasherDefault::<DefaultHasher>::default().hash_one(name)
}
