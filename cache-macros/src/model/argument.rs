//! One parameter of a method.

use proc_macro2::{Ident, Span, TokenStream};
use quote::format_ident;
use syn::spanned::Spanned;
use syn::visit::Visit;
use syn::{Expr, Pat, PatType, Type, TypeParamBound};

use super::block::Block;
use super::bounds::kinds::{Condition, Requirement};
use super::generics::Params;
use crate::syntax::tokens::uses_variable;
use crate::syntax::types::{
    as_ident, bare, contents, is_closure_trait, is_self, only_view, referent, trait_segment,
};

#[derive(Clone)]
pub struct Argument {
    /// The user's name, or an invented one for a pattern.
    pub name: Ident,
    pub pattern: Pat,
    /// The names that a pattern other than a plain name binds.
    pub bindings: Vec<Ident>,
    pub written: Type,
    /// The type with `Self` replaced. For an `impl Into<T>` that is converted, it is the `T`.
    pub ty: Type,
    pub conversion: Option<Conversion>,
    pub passing: Passing,
    /// The `T` of `impl AsRef<T>`.
    pub as_ref: Option<Type>,
    /// What caching adds to the bounds of an `impl Trait`, which a `where` clause cannot name.
    pub added_bound: Option<Requirement>,
    pub is_closure: bool,
    pub is_ignored: bool,
}

/// An `impl Into<T>` argument is converted before the lookup.
#[derive(Clone)]
pub struct Conversion {
    /// The type that the caller passes.
    pub from: Type,
    pub condition: Condition,
}

/// Whether the caller hands over a proxy where the method takes `Self`.
#[derive(Clone, Copy, PartialEq)]
pub enum Passing {
    Plain,
    SelfValue,
    SelfShared,
    SelfMutable,
}

impl Argument {
    pub fn new(block: &Block, params: &Params, index: usize, input: &PatType) -> Self {
        let (name, bindings) = names(&input.pat, index);
        let (value, _) = referent(&input.ty);
        let bounds: Vec<&TypeParamBound> = match value {
            Type::ImplTrait(opaque) => opaque.bounds.iter().collect(),
            _ => params.bounds_of(value).chain(block.params.bounds_of(value)).collect(),
        };
        Self {
            name,
            pattern: (*input.pat).clone(),
            bindings,
            written: (*input.ty).clone(),
            ty: block.unself_type(&input.ty),
            conversion: None,
            passing: Passing::of(block.resolve(&input.ty)),
            as_ref: only_view(&bounds, "AsRef").map(|ty| block.unself(ty)),
            is_closure: contents(&input.ty).callable
                || bounds.iter().filter_map(|it| trait_segment(it)).any(is_closure_trait),
            added_bound: None,
            is_ignored: false,
        }
    }

    /// The type that the caller passes.
    pub fn declared(&self) -> &Type {
        self.conversion.as_ref().map_or(&self.ty, |it| &it.from)
    }

    /// The `P` of `P` or `&P`.
    pub fn type_name(&self) -> Option<&Ident> {
        as_ident(referent(&self.ty).0)
    }

    pub fn is_reference(&self) -> bool {
        matches!(bare(&self.ty), Type::Reference(_))
    }

    /// Whether `expression` is just this argument's name.
    pub fn is(&self, expression: &Expr) -> bool {
        matches!(expression, Expr::Path(it) if it.path.is_ident(&self.name))
    }

    pub fn is_used_in(&self, tokens: &TokenStream) -> bool {
        if tokens.is_empty() {
            return false;
        }
        std::iter::once(&self.name).chain(&self.bindings).any(|name| uses_variable(tokens, name))
    }
}

impl Passing {
    fn of(ty: &Type) -> Self {
        match bare(ty) {
            Type::Reference(it) if is_self(&it.elem) && it.mutability.is_some() => {
                Self::SelfMutable
            }
            Type::Reference(it) if is_self(&it.elem) => Self::SelfShared,
            ty if is_self(ty) => Self::SelfValue,
            _ => Self::Plain,
        }
    }
}

/// The argument's name, and those that its pattern binds.
fn names(pattern: &Pat, index: usize) -> (Ident, Vec<Ident>) {
    if let Pat::Ident(plain) = pattern
        && plain.subpat.is_none()
    {
        return (plain.ident.clone(), Vec::new());
    }
    let span = Span::mixed_site().located_at(pattern.span());
    let name = format_ident!("argument_{}", index + 1, span = span);
    (name, bindings(|finder| finder.visit_pat(pattern)))
}

/// The names that the patterns in some syntax bind.
pub fn bindings(visit: impl FnOnce(&mut Bindings)) -> Vec<Ident> {
    let mut finder = Bindings(Vec::new());
    visit(&mut finder);
    finder.0
}

pub struct Bindings(Vec<Ident>);

impl Visit<'_> for Bindings {
    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.0.push(pattern.ident.clone());
        syn::visit::visit_pat_ident(self, pattern);
    }
}
