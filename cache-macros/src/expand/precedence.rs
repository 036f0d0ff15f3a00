//! A trait's `cache` or `inner` would be ambiguous with `Proxy`'s. An inherent twin wins over both.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Safety, Signature};

use super::call::Site;
use super::names::type_of;
use super::{signature, supertraits};
use crate::model::names_self;

const CONTROLS: [&str; 6] = ["cache", "entries", "inner", "inner_mut", "into_inner", "wrap"];

fn needs_twin(site: &Site<'_>) -> bool {
    let Signature { ident, output, inputs, safety, .. } = &site.method.signature;
    CONTROLS.iter().any(|control| ident == control)
        && site.block.own_and_free_params().1.is_empty()
        && !names_self(&quote!(#inputs #output))
        && !matches!(safety, Safety::Unsafe(_))
}

pub fn twin(site: &Site<'_>) -> Option<TokenStream> {
    let Site { block, method, .. } = site;
    let path = block.trait_path.as_ref().filter(|_| needs_twin(site))?;
    let (params, predicates) = (block.params.declared(), block.params.where_clause());
    let (proxy, supertraits) = (type_of(block), supertraits::predicate(site.model));

    let Signature { asyncness, ident, output, .. } = &method.signature;
    let (generics, bounds) = (method.params.declared(), method.params.where_clause());
    let (cfg, receiver, output) = (&method.cfg, signature::receiver(site), block.unself(output));
    let (names, types): (Vec<_>, Vec<_>) =
        method.arguments.iter().map(|it| (&it.name, it.declared())).unzip();

    let this = method.signature.receiver().map(|it| it.self_token).into_iter();
    let (turbofish, wait) = (method.params.non_lifetimes(), asyncness.map(|_| quote!(.await)));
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
