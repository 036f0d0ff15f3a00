//! The warnings that the macro gives, and the lints that it allows.
//!
//! Stable Rust gives a macro no way to warn, so it declares a deprecated constant and uses it.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::model::{Block, Method, Warning};
use crate::syntax::attributes::copy;
use crate::syntax::well_known::LINT_LEVELS;

/// The method's warnings. They stand apart from the other generated code, which allows
/// `deprecated`.
pub fn of_method(block: &Block, method: &Method) -> TokenStream {
    let warn = |Warning { name, span, note }: &Warning| {
        let cfg = &method.cfg;
        let name = Ident::new(name, *span);
        let lints = [&block.attributes, &method.attributes].map(|it| copy(it, LINT_LEVELS));
        quote! {
            #cfg
            #(#lints)*
            const _: () = {
                #[deprecated = #note]
                const #name: () = ();
                #name
            };
        }
    };
    method.warnings.iter().map(warn).collect()
}

/// The user's lint levels, and the lints that fire on any copy of the user's signatures.
pub fn lints(block: &Block) -> TokenStream {
    let users = copy(&block.attributes, LINT_LEVELS);
    quote! {
        #users
        // Forwarding uses each method and argument, whatever its name or age, and may itself go
        // unused.
        #[allow(dead_code, deprecated, clippy::used_underscore_binding, clippy::used_underscore_items)]
        // A copied link such as `Self::field` may have no target on the proxy.
        #[allow(rustdoc::broken_intra_doc_links)]
        // The proxy is `pub` by default, since the macro cannot see how visible the type is.
        #[allow(private_interfaces, private_bounds)]
    }
}
