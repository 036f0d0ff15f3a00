//! Warnings. A macro has no way to give one but to use a deprecated item.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::model::{Block, Method, Warning};
use crate::syntax::attributes::{LINT_LEVELS, copy};

/// They must stand outside the generated code, which allows `deprecated`.
pub fn of_method(block: &Block, method: &Method) -> TokenStream {
    let warn = |Warning { name, span, note }: &Warning| {
        let (cfg, name) = (&method.cfg, Ident::new(name, *span));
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
