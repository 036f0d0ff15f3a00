//! If a trait has a method `cache` or `inner`, a call of it on the proxy would be ambiguous with
//! `Proxy`'s. The proxy then gets an inherent twin of the trait's method, which wins over both.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Signature;

use super::context::MethodContext;
use super::names::type_of;
use super::signature;

/// `supertraits` is the last predicate of the proxy's impl of the trait.
pub fn of(cx: &MethodContext<'_>, supertraits: &Option<TokenStream>) -> Option<TokenStream> {
    let MethodContext { block, method, .. } = cx;
    let path = block.trait_path.as_ref().filter(|_| method.needs_inherent_twin(block))?;
    let params = cx.block_params.declared();
    let predicates = cx.block_params.where_clause();
    let proxy = type_of(block);

    let Signature { asyncness, ident, output, .. } = &method.signature;
    let generics = method.params.declared();
    let bounds = method.params.where_clause();
    let cfg = &method.cfg;
    let receiver = signature::receiver(cx);
    let output = block.unself(output);
    let (names, types): (Vec<_>, Vec<_>) =
        method.arguments.iter().map(|it| (&it.name, it.declared())).unzip();

    let this = method.signature.receiver().map(|it| it.self_token).into_iter();
    let turbofish = method.params.non_lifetimes();
    let wait = asyncness.map(|_| quote!(.await));
    Some(quote! {
        #cfg
        #[doc(hidden)]
        impl<#params> #proxy #predicates #supertraits {
            pub #asyncness fn #ident<#generics>(#receiver #(#names: #types),*) #output #bounds {
                <Self as #path>::#ident::<#(#turbofish),*>(#(#this,)* #(#names),*) #wait
            }
        }
    })
}
