//! Associated consts and types, mirrored on the proxy.

use proc_macro2::TokenStream;
use quote::quote;

use crate::model::{Block, Kind, Params, Rewrap};
use crate::syntax::attributes::{LINT_LEVELS, copy, flatten};
use crate::syntax::item::{Member, MemberKind};
use crate::syntax::types::is_self;

pub fn mirror(block: &Block, member: &Member) -> TokenStream {
    let attributes = copy(&flatten(&member.attributes), &[&["cfg", "doc"], LINT_LEVELS].concat());
    let (inner, vis) = (&block.inner, &member.vis);
    let as_trait = block.trait_path.as_ref().map(|path| quote!(as #path));
    match &member.kind {
        MemberKind::Const(name, ty) => {
            let ty = block.unself(ty);
            quote!(#attributes #vis const #name: #ty = <#inner #as_trait>::#name;)
        }
        MemberKind::Type(it) => {
            let (name, generics, predicates) = (&it.ident, &it.generics, &it.generics.where_clause);
            let arguments = Params::new(generics).arguments();
            let definition = match it.default.as_ref().filter(|_| block.kind == Kind::TraitImpl) {
                // Results of these types are wrapped again, so here `Self` is the proxy.
                Some((_, ty)) if is_self(Rewrap::slot(ty).unwrap_or(ty)) => quote!(#ty),
                Some((_, ty)) => block.unself_tokens(ty),
                None => quote!(<#inner #as_trait>::#name<#arguments>),
            };
            quote!(#attributes type #name #generics = #definition #predicates;)
        }
        _ => quote!(),
    }
}
