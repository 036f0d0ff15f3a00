//! The attribute macros of [`cache-api`](https://docs.rs/cache-api), which re-exports and
//! documents them. Depend on that crate, not on this one.

// An attribute goes through four stages, and each imports only from those above it: `syntax` splits
// the item, `options` reads the attribute, `model` decides, and `expand` writes the tokens.
mod duration;
mod errors;
mod manual;
mod syntax;
mod write_names;

mod options;

mod model;

mod expand;

use proc_macro::TokenStream;

/// Generates a caching wrapper for an impl block or a trait.
#[proc_macro_attribute]
pub fn cached_proxy(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::cached_proxy(options.into(), item.into()).into()
}

/// Caches a free function, or sets the options of a method in a `#[cached_proxy]` block.
#[proc_macro_attribute]
pub fn cached(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::cached_function(options.into(), item.into()).into()
}

/// For cache-api's own documentation.
#[doc(hidden)]
#[proc_macro]
pub fn __manual_page(path: TokenStream) -> TokenStream {
    manual::page(path.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}
