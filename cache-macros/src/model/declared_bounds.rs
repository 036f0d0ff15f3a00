//! The generic types in a signature, and what their declared bounds rule out.

use proc_macro2::{Ident, Span};
use syn::visit::{self, Visit};
use syn::{Type, TypeParamBound, TypePath, WherePredicate};

use super::block::{Block, Kind};
use super::method::Method;
use crate::syntax::tokens::{compact, has_word, mentions};
use crate::syntax::types::{as_ident, is_named};
use crate::syntax::well_known::{CONVERSIONS, PLAIN_TRAITS, SERDE_TRAITS};

fn is_plain_or(bound: &TypeParamBound, others: &[&str]) -> bool {
    matches!(bound, TypeParamBound::Lifetime(it) if it.ident == "static")
        || PLAIN_TRAITS.iter().chain(others).any(|name| is_named(bound, name))
}

/// Whether the bound surely leaves `Hash + Eq` as the only way to be a key.
pub fn is_plain(bound: &TypeParamBound) -> bool {
    is_plain_or(bound, CONVERSIONS)
}

/// Whether the runtime's stand-in can take the place of `ty`, even if an alias asks for one of its
/// associated types.
pub fn fits_the_stand_in(block: &Block, method: &Method, ty: &Type) -> bool {
    // A predicate such as `Database: Stores<T>` holds for `T` and not for the stand-in.
    let ties_it = |predicate: &WherePredicate| match (predicate, as_ident(ty)) {
        (WherePredicate::Type(it), Some(name)) => {
            generic_types(block, method, &it.bounded_ty).is_empty() && mentions(&it.bounds, name)
        }
        _ => false,
    };
    !block.params.predicates.iter().chain(&method.params.predicates).any(ties_it)
        && bounds(block, method, ty)
            .is_some_and(|it| it.iter().all(|it| is_plain_or(it, SERDE_TRAITS)))
}

/// Every bound on `ty`, or `None` if one may stand where the macro cannot see it.
pub fn bounds(block: &Block, method: &Method, ty: &Type) -> Option<Vec<TypeParamBound>> {
    let (name, mut bounds) = match as_ident(ty) {
        Some(name) if name == "Self" => return None,
        Some(name) => (name, Vec::new()),
        None => {
            let is_it = |(name, _): &&(Ident, _)| {
                let written: Type = syn::parse_quote!(Self::#name);
                compact(&block.unself(ty)) == compact(&block.unself(&written))
            };
            let (name, bounds) = block.associated_bounds.iter().find(is_it)?;
            (name, bounds.clone())
        }
    };
    let spelling = compact(&block.unself(ty));
    for predicate in block.params.predicates.iter().chain(&method.params.predicates) {
        match predicate {
            WherePredicate::Type(it) if compact(&it.bounded_ty) == spelling => {
                bounds.extend(it.bounds.iter().cloned());
            }
            WherePredicate::Type(it) if mentions(&it.bounded_ty, name) => return None,
            _ => {}
        }
    }
    Some(bounds)
}

/// A parameter of a trait's method in `ty` that lacks only `'static` to be kept by the cache.
///
/// The macro cannot add a bound to a trait's method. Nor can a probe test for `'static`: it would
/// accept the type, and the borrow checker would then reject the generated code. So the macro must
/// know.
pub fn transient_param<'a>(block: &Block, method: &'a Method, ty: &Type) -> Option<&'a Ident> {
    if !block.is_trait() || has_word(&method.signature, "static") {
        return None;
    }
    let is_transient = |param: &&Ident| {
        let bounds = bounds(block, method, &syn::parse_quote!(#param)).unwrap_or_default();
        let has = |name| bounds.iter().any(|it| is_named(it, name));
        mentions(ty, param)
            && bounds.iter().all(|it| is_plain_or(it, SERDE_TRAITS))
            && (has("Clone") || has("Copy"))
            && has("Send")
            && has("Sync")
    };
    method.params.types().find(is_transient)
}

/// The type parameters in `ty`, and their associated types.
pub fn generic_types(block: &Block, method: &Method, ty: &Type) -> Vec<Type> {
    let mut names: Vec<_> = block.params.types().chain(method.params.types()).cloned().collect();
    if block.kind == Kind::TraitDefinition {
        names.push(Ident::new("Self", Span::call_site()));
    }
    let mut finder = GenericTypes { names, found: Vec::new() };
    finder.visit_type(ty);
    finder.found
}

struct GenericTypes {
    names: Vec<Ident>,
    found: Vec<Type>,
}

impl Visit<'_> for GenericTypes {
    fn visit_type_path(&mut self, ty: &TypePath) {
        let is_generic = match &ty.qself {
            Some(owner) => self.names.iter().any(|name| mentions(&owner.ty, name)),
            None => ty.path.segments.first().is_some_and(|it| self.names.contains(&it.ident)),
        };
        if is_generic {
            self.found.push(Type::Path(ty.clone()));
        } else if ty.qself.is_none() {
            visit::visit_type_path(self, ty);
        }
    }
}
