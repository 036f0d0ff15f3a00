//! The paths and names that generated code refers to.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::model::{Block, Method};
use crate::syntax::tokens::{compact, located};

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

/// The function that holds a free function's cache. A macro cannot see that it is inside an impl,
/// but there the compiler's one error is that it cannot find this name.
pub fn cache_holder(method: &Method) -> Ident {
    let name = &method.signature.ident;
    let span = located(name.span());
    format_ident!("{name}__cached_needs_a_free_function__move_it_out_of_the_impl", span = span)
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
