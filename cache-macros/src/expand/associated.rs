//! Associated consts and types, mirrored on the proxy.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::{TraitItemType, Type};

use super::names::type_of;
use crate::model::{Block, Kind, Params, Rewrap, names_self};
use crate::syntax::attributes::{LINT_LEVELS, copy, flatten};
use crate::syntax::item::{Member, MemberKind};
use crate::syntax::tokens::{identifiers, is_ident, mentions, rewrite};
use crate::syntax::types::{is_self, is_well_known};

#[derive(Default)]
pub struct Mirror {
    /// Goes in the proxy's impl.
    pub member: TokenStream,
    /// Goes beside it.
    pub support: TokenStream,
}

pub fn mirror(block: &Block, member: &Member) -> Mirror {
    let attributes = flatten(&member.attributes);
    let (cfg, others) =
        (copy(&attributes, &["cfg"]), copy(&attributes, &[&["doc"], LINT_LEVELS].concat()));
    let (owner, vis) = (block.inner_as_trait(), &member.vis);
    let member = match &member.kind {
        // The model has refused it; this keeps the impl whole.
        MemberKind::Const(name, ty) if block.is_trait() && names_self(ty) => {
            quote!(const #name: #ty = ::core::unreachable!();)
        }
        MemberKind::Const(name, ty) => {
            let ty = block.unself(ty);
            quote!(#vis const #name: #ty = #owner::#name;)
        }
        MemberKind::Type(it) => match it.default.as_ref().filter(|_| block.kind == Kind::TraitImpl)
        {
            Some((_, ty)) => return defined_type(block, it, &definition(block, ty), &cfg, &others),
            None => {
                let (name, arguments) = (&it.ident, Params::new(&it.generics).arguments());
                type_item(it, &quote!(#owner::#name<#arguments>))
            }
        },
        _ => return Mirror::default(),
    };
    Mirror { member: quote!(#cfg #others #member), support: quote!() }
}

fn type_item(item: &TraitItemType, definition: &TokenStream) -> TokenStream {
    let (name, generics, predicates) = (&item.ident, &item.generics, &item.generics.where_clause);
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
    item: &TraitItemType,
    definition: &TokenStream,
    cfg: &TokenStream,
    attributes: &TokenStream,
) -> Mirror {
    let mut own = Params::new(&item.generics);
    own.predicates = own.predicates.iter().map(|it| block.unself(it)).collect();
    let generics = block.params.joined(&own);
    let (params, arguments, predicates) =
        (generics.declared(), generics.arguments(), generics.where_clause());
    let plain = type_item(item, definition);
    let is_public = |name: &Ident| is_well_known(name) || mentions(&arguments, name);
    if identifiers(definition).iter().all(is_public) {
        return Mirror { member: quote!(#cfg #attributes #plain), support: quote!() };
    }
    // On the proxy, so that the bounds which its lifetimes imply hold here too.
    let (alias, proxy) = (format_ident!("__Type{}", item.ident), type_of(block));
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
