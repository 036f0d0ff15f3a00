//! The proxy of a trait implements it only where it implements the supertraits too.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::visit::{self, Visit};
use syn::{PathArguments, TypeParamBound, TypePath, parse_quote};

use super::names::type_of;
use crate::model::{Block, Model};
use crate::syntax::tokens::mentions;
use crate::syntax::types::trait_segment;

/// Supertraits that allow `dyn`, have no associated type, and hold for pointers and proxies alike.
const PASSED_ON: [&str; 8] =
    ["Any", "Debug", "Display", "RefUnwindSafe", "Send", "Sync", "Unpin", "UnwindSafe"];

pub fn is_passed_on(bound: &TypeParamBound) -> bool {
    trait_segment(bound).is_none_or(|last| PASSED_ON.iter().any(|known| last.ident == known))
}

/// `Self: A + B`, with the inherited associated types tied to those of the inner type.
pub fn predicate(model: &Model) -> Option<TokenStream> {
    let (mut bounds, inner) = (model.block.supertraits.clone(), &model.block.inner);
    let is_plain = |bound: &TypeParamBound| {
        let is_std = |last: &syn::PathSegment| {
            ["Clone", "Default", "Sized"].iter().any(|it| last.ident == it)
        };
        is_passed_on(bound) || trait_segment(bound).is_some_and(is_std)
    };
    let mut owners = bounds.iter_mut().filter(|bound| !is_plain(bound));
    // Among several supertraits, only the compiler knows which one declares a type.
    if let (Some(TypeParamBound::Trait(owner)), None) = (owners.next(), owners.next())
        && let Some(last) = owner.path.segments.last_mut()
    {
        for name in inherited_types(model) {
            match &mut last.arguments {
                PathArguments::AngleBracketed(given) if mentions(given, &name) => {}
                PathArguments::AngleBracketed(given) => {
                    given.args.push(parse_quote!(#name = #inner::#name))
                }
                none @ PathArguments::None => {
                    *none = PathArguments::AngleBracketed(parse_quote!(<#name = #inner::#name>));
                }
                PathArguments::Parenthesized(_) => {}
            }
        }
    }
    (!bounds.is_empty()).then(|| quote!(Self: #(#bounds)+*))
}

/// The names in `Self::Name` that the trait itself does not declare.
fn inherited_types(model: &Model) -> Vec<Ident> {
    let mut names = Projections(Vec::new());
    model.methods.iter().for_each(|method| names.visit_signature(&method.signature));
    names.0.retain(|name| model.block.associated.iter().all(|(own, _)| own != name));
    names.0
}

struct Projections(Vec<Ident>);

impl Visit<'_> for Projections {
    fn visit_type_path(&mut self, ty: &TypePath) {
        let segments: Vec<_> = ty.path.segments.iter().collect();
        match segments[..] {
            [owner, name] if owner.ident == "Self" && name.arguments.is_none() => {
                self.0.push(name.ident.clone());
            }
            _ => visit::visit_type_path(self, ty),
        }
    }
}

/// `Debug`, `Clone` and `Default` come with every proxy; `Display` only where a trait asks for it.
pub fn display(block: &Block) -> Option<TokenStream> {
    let mut names = block.supertraits.iter().filter_map(trait_segment);
    let (inner, proxy) = (&block.inner, type_of(block));
    (!block.options.extend && names.any(|last| last.ident == "Display")).then(|| {
        quote! {
            impl<#inner: ::core::fmt::Display> ::core::fmt::Display for #proxy {
                fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    ::core::fmt::Display::fmt(&self.__inner, __f)
                }
            }
        }
    })
}
