//! The proxy of a trait implements it only where it implements the supertraits too.

use proc_macro2::Ident;
use syn::visit::{self, Visit};
use syn::{PathArguments, TypeParamBound, TypePath, parse_quote};

use super::block::Block;
use super::whole::Model;
use crate::syntax::tokens::mentions;
use crate::syntax::types::{is_named, trait_segment};
use crate::syntax::well_known::{PASSED_ON, SIZED_TRAITS, is_among};

pub fn is_passed_on(bound: &TypeParamBound) -> bool {
    trait_segment(bound).is_none_or(|last| is_among(&last.ident, PASSED_ON))
}

impl Block {
    /// `Debug`, `Clone` and `Default` come with every proxy, and `Display` only where a trait asks
    /// for it.
    pub fn needs_display(&self) -> bool {
        !self.options.extend && self.supertraits.iter().any(|bound| is_named(bound, "Display"))
    }
}

impl Model {
    /// The supertraits, with the associated types that they declare tied to those of the inner
    /// type.
    pub fn supertraits(&self) -> Vec<TypeParamBound> {
        let mut bounds = self.block.supertraits.clone();
        let inner = &self.block.inner;
        let is_plain = |bound: &TypeParamBound| {
            is_passed_on(bound) || SIZED_TRAITS.iter().any(|name| is_named(bound, name))
        };
        let mut owners = bounds.iter_mut().filter(|bound| !is_plain(bound));
        // Among several supertraits, only the compiler knows which one declares a type.
        if let (Some(TypeParamBound::Trait(owner)), None) = (owners.next(), owners.next())
            && let Some(last) = owner.path.segments.last_mut()
        {
            for name in inherited_types(self) {
                match &mut last.arguments {
                    PathArguments::AngleBracketed(given) if mentions(given, &name) => {}
                    PathArguments::AngleBracketed(given) => {
                        given.args.push(parse_quote!(#name = #inner::#name))
                    }
                    none @ PathArguments::None => {
                        *none =
                            PathArguments::AngleBracketed(parse_quote!(<#name = #inner::#name>));
                    }
                    PathArguments::Parenthesized(_) => {}
                }
            }
        }
        bounds
    }
}

/// The names in `Self::Name` that the trait itself does not declare.
fn inherited_types(model: &Model) -> Vec<Ident> {
    let mut names = SelfTypes(Vec::new());
    for method in &model.methods {
        names.visit_signature(&method.signature);
    }
    names.0.retain(|name| model.block.associated.iter().all(|(own, _)| own != name));
    names.0
}

struct SelfTypes(Vec<Ident>);

impl Visit<'_> for SelfTypes {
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
