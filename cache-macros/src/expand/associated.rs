//! Associated consts and types, mirrored on the proxy.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{TraitItemType, Type};

use super::names::type_of;
use crate::model::{Block, Kind, Params, Rewrap, names_self};
use crate::syntax::attributes::{copy, flatten};
use crate::syntax::item::{Member, MemberKind};
use crate::syntax::tokens::{is_ident, rewrite};
use crate::syntax::types::is_self;
use crate::syntax::well_known::LINT_LEVELS;

#[derive(Default)]
pub struct Mirror {
    /// Goes in the proxy's impl.
    pub member: TokenStream,
    /// Goes beside it.
    pub support: TokenStream,
}

/// `params` are the generics of the proxy's impl.
pub fn mirror(block: &Block, params: &Params, member: &Member) -> Mirror {
    let attributes = flatten(&member.attributes);
    let cfg = copy(&attributes, &["cfg"]);
    let others = copy(&attributes, &[&["doc"], LINT_LEVELS].concat());
    let owner = block.inner_as_trait();
    let vis = &member.vis;
    let member = match &member.kind {
        // The model has reported this constant. A stand-in keeps the impl from lacking an item.
        MemberKind::Const(name, ty) if block.is_trait() && names_self(ty) => {
            quote!(const #name: #ty = ::core::unreachable!();)
        }
        MemberKind::Const(name, ty) => {
            let ty = block.unself(ty);
            quote!(#vis const #name: #ty = #owner::#name;)
        }
        MemberKind::Type(it) => match it.default.as_ref().filter(|_| block.kind == Kind::TraitImpl)
        {
            Some((_, ty)) => {
                return defined_type(block, params, it, &definition(block, ty), &cfg, &others);
            }
            None => {
                let name = &it.ident;
                let arguments = Params::new(&it.generics).arguments();
                type_item(it, &quote!(#owner::#name<#arguments>))
            }
        },
        _ => return Mirror::default(),
    };
    Mirror { member: quote!(#cfg #others #member), support: quote!() }
}

fn type_item(item: &TraitItemType, definition: &TokenStream) -> TokenStream {
    let name = &item.ident;
    let generics = &item.generics;
    let predicates = &item.generics.where_clause;
    quote!(type #name #generics = #definition #predicates;)
}

fn definition(block: &Block, ty: &Type) -> TokenStream {
    // Results of these types are wrapped again, so here `Self` is the proxy.
    if !is_self(Rewrap::slot(ty).unwrap_or(ty)) {
        return block.unself_tokens(ty);
    }
    let proxy = type_of(block);
    rewrite(ty, &|rest| is_ident(rest.first(), "Self").then(|| (proxy.clone(), 1)))
}

/// The proxy may be more visible than the inner type, and then its impl may not name a private
/// type (E0446). A `where` clause may, so such a type is reached through one.
fn defined_type(
    block: &Block,
    params: &Params,
    item: &TraitItemType,
    definition: &TokenStream,
    cfg: &TokenStream,
    attributes: &TokenStream,
) -> Mirror {
    let mut own = Params::new(&item.generics);
    own.predicates = own.predicates.iter().map(|it| block.unself(it)).collect();
    let generics = params.joined(&own);
    let params = generics.declared();
    let arguments = generics.arguments();
    let predicates = generics.where_clause();
    let plain = type_item(item, definition);
    if Block::is_surely_public(definition, &arguments) {
        return Mirror { member: quote!(#cfg #attributes #plain), support: quote!() };
    }
    // The helper trait is implemented for the proxy, so that the bounds which the proxy's lifetimes
    // imply hold in that impl too.
    let alias = format_ident!("__Type{}", item.ident);
    let proxy = type_of(block);
    let hidden = type_item(item, &quote!(<#proxy as #alias<#arguments>>::Is));
    Mirror {
        member: quote!(#cfg #[cfg(doc)] #attributes #plain #cfg #[cfg(not(doc))] #attributes #hidden),
        support: quote! {
            #cfg
            pub trait #alias<#params> #predicates { type Is: ?::core::marker::Sized; }
            #cfg
            impl<#params __Is: ?::core::marker::Sized> #alias<#arguments> for #proxy
            #predicates #definition: __rt::Same<Is = __Is> {
                type Is = __Is;
            }
        },
    }
}
