//! Generic parameters with every bound as a predicate of its own, so that they can be divided.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::visit::Visit;
use syn::{GenericParam, Generics, Type, TypeParamBound, WherePredicate};

use crate::syntax::tokens::{compact, identifiers, mentions};
use crate::syntax::types::as_ident;

#[derive(Clone, Default)]
pub struct Params {
    params: Vec<GenericParam>,
    pub predicates: Vec<WherePredicate>,
}

pub fn name_of(param: &GenericParam) -> &Ident {
    match param {
        GenericParam::Lifetime(param) => &param.lifetime.ident,
        GenericParam::Type(param) => &param.ident,
        GenericParam::Const(param) => &param.ident,
    }
}

struct LifetimeNames(Vec<Ident>);

impl Visit<'_> for LifetimeNames {
    fn visit_lifetime(&mut self, lifetime: &syn::Lifetime) {
        self.0.push(lifetime.ident.clone());
    }
}

impl Params {
    pub fn new(generics: &Generics) -> Self {
        let mut new = Self::default();
        for mut param in generics.params.iter().cloned() {
            match &mut param {
                GenericParam::Lifetime(syn::LifetimeParam {
                    lifetime,
                    bounds,
                    colon_token,
                    ..
                }) => {
                    *colon_token = None;
                    for bound in std::mem::take(bounds) {
                        new.require(quote!(#lifetime: #bound));
                    }
                }
                GenericParam::Type(syn::TypeParam {
                    ident, bounds, default, colon_token, ..
                }) => {
                    *default = None;
                    *colon_token = None;
                    for bound in std::mem::take(bounds) {
                        new.require(quote!(#ident: #bound));
                    }
                }
                GenericParam::Const(param) => param.default = None,
            }
            new.params.push(param);
        }
        for predicate in generics.where_clause.iter().flat_map(|clause| &clause.predicates) {
            match predicate {
                WherePredicate::Type(syn::PredicateType {
                    lifetimes, bounded_ty, bounds, ..
                }) => {
                    for bound in bounds {
                        new.require(quote!(#lifetimes #bounded_ty: #bound));
                    }
                }
                other => new.predicates.push(other.clone()),
            }
        }
        new
    }

    pub fn require(&mut self, predicate: TokenStream) {
        self.predicates.extend(syn::parse2(predicate).ok());
    }

    /// Adds a parameter. Lifetimes stay in front.
    pub fn add(&mut self, param: TokenStream) {
        self.params.extend(syn::parse2(param).ok());
        self.params.sort_by_key(|param| !matches!(param, GenericParam::Lifetime(_)));
    }

    pub fn joined(&self, other: &Self) -> Self {
        let mut joined = self.clone();
        for param in &other.params {
            joined.add(param.to_token_stream());
        }
        joined.predicates.extend(other.predicates.iter().cloned());
        joined
    }

    /// The parameters that `keep` accepts, and the rest with every predicate that names one of
    /// them.
    pub fn split(&self, keep: impl Fn(&Ident) -> bool) -> (Self, Self) {
        let (params, others): (Vec<_>, Vec<_>) =
            self.params.iter().cloned().partition(|param| keep(name_of(param)));
        let names_other =
            |it: &WherePredicate| others.iter().any(|other| mentions(it, name_of(other)));
        let (theirs, predicates) = self.predicates.iter().cloned().partition(names_other);
        (Self { params, predicates }, Self { params: others, predicates: theirs })
    }

    /// Puts the parameters in the order in which `ty` names them, as its users expect them.
    pub fn sort_as_in(&mut self, ty: &Type) {
        let names = identifiers(ty);
        let mut lifetimes = LifetimeNames(Vec::new());
        lifetimes.visit_type(ty);
        self.params.sort_by_key(|param| {
            // A lifetime may be spelled like a module on the type's path.
            let is_lifetime = matches!(param, GenericParam::Lifetime(_));
            let order = if is_lifetime { &lifetimes.0 } else { &names };
            (!is_lifetime, order.iter().position(|it| it == name_of(param)))
        });
    }

    pub fn is_empty(&self) -> bool {
        self.params.is_empty()
    }

    pub fn types(&self) -> impl Iterator<Item = &Ident> {
        self.params.iter().filter(|it| matches!(it, GenericParam::Type(_))).map(name_of)
    }

    pub fn consts(&self) -> impl Iterator<Item = &Ident> {
        self.params.iter().filter(|it| matches!(it, GenericParam::Const(_))).map(name_of)
    }

    /// Types and consts in their order: what a turbofish lists.
    pub fn non_lifetimes(&self) -> impl Iterator<Item = &Ident> {
        self.params.iter().filter(|it| !matches!(it, GenericParam::Lifetime(_))).map(name_of)
    }

    /// Whether `name` is a type parameter that no bound names but those on it.
    pub fn is_only_bounded(&self, name: &Ident) -> bool {
        let is_on_it = |predicate: &WherePredicate| matches!(predicate, WherePredicate::Type(it) if as_ident(&it.bounded_ty) == Some(name));
        self.types().any(|it| it == name)
            && self.predicates.iter().all(|it| is_on_it(it) || !mentions(it, name))
    }

    /// The type parameters in `ty`, and those that a bound such as `S: Store<Item = T>` ties to
    /// them.
    pub fn linked_to(&self, ty: &Type) -> Vec<&Ident> {
        let (mut linked, mut others): (Vec<_>, Vec<_>) =
            self.types().partition(|it| mentions(ty, it));
        let is_tied = |one: &Ident, other: &Ident| {
            self.predicates.iter().any(|it| mentions(it, one) && mentions(it, other))
        };
        while let Some(found) =
            others.iter().position(|it| linked.iter().any(|known| is_tied(known, it)))
        {
            linked.push(others.swap_remove(found));
        }
        linked
    }

    /// Whether `ty` names a parameter that is `?Sized`.
    pub fn may_be_unsized(&self, ty: &Type) -> bool {
        self.predicates.iter().any(|predicate| match predicate {
            WherePredicate::Type(it) => {
                compact(&it.bounds) == "?Sized"
                    && as_ident(&it.bounded_ty).is_some_and(|name| mentions(ty, name))
            }
            _ => false,
        })
    }

    /// The bounds on `ty`, if it is a parameter.
    pub fn bounds_of<'a>(&'a self, ty: &'a Type) -> impl Iterator<Item = &'a TypeParamBound> {
        let bounds = self.predicates.iter().filter_map(move |predicate| match predicate {
            WherePredicate::Type(it) if as_ident(&it.bounded_ty)? == as_ident(ty)? => {
                Some(&it.bounds)
            }
            _ => None,
        });
        bounds.flatten()
    }

    /// `'a, T, const N: usize,`
    pub fn declared(&self) -> TokenStream {
        let params = &self.params;
        quote!(#(#params,)*)
    }

    /// `'a, T, N,`
    pub fn arguments(&self) -> TokenStream {
        let arguments = self.params.iter().map(|param| match param {
            GenericParam::Lifetime(param) => param.lifetime.to_token_stream(),
            _ => name_of(param).to_token_stream(),
        });
        quote!(#(#arguments,)*)
    }

    /// The clause always has its `where` and a trailing comma, so that more predicates can follow.
    pub fn where_clause(&self) -> TokenStream {
        let predicates = &self.predicates;
        quote!(where #(#predicates,)*)
    }
}
