//! The bounds that one cached method needs on generic types.
//!
//! A bound that the method could do without turns callers away. So one is added only where no
//! other way of caching is open; whatever is left, the compiler judges by the declared bounds.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::visit::{self, Visit};
use syn::{PathSegment, Type, TypeParamBound, TypePath, WherePredicate};

use super::batch::element_type;
use super::block::{Block, Kind};
use super::method::{Method, Plan};
use crate::syntax::tokens::{compact, mentions};
use crate::syntax::types::{
    as_ident, bare, last_segment, may_be_alias, ok_type, referent, trait_segment, type_arguments,
};

pub struct Need {
    pub ty: Type,
    pub bounds: TokenStream,
    /// Whether it could be wrong for any other method: it may rest on this one's `where` or `cfg`.
    pub is_private: bool,
}

fn kept() -> TokenStream {
    quote!(::core::marker::Send + ::core::marker::Sync + 'static)
}

pub fn of(block: &Block, method: &Method) -> Vec<Need> {
    let (kept, clone) = (kept(), quote!(::core::clone::Clone));
    let output = block.resolve(&method.written_output);
    let value = block.resolve(ok_type(output).unwrap_or(output));
    let is_private = !method.cfg.is_empty()
        || (method.params.predicates.iter())
            .any(|it| block.params.types().any(|param| mentions(it, param)));
    let mut needs = Vec::new();
    let mut need = |ty, bounds, is_private| needs.push(Need { ty, bounds, is_private });

    let parts = generic_types(block, method, value);
    if shows_value(output)
        && !method.is_lenient(block)
        && parts.iter().any(|part| !is_held_by(value, part))
    {
        need(value.clone(), quote!(#clone + #kept), is_private);
    }
    for ty in parts {
        let bounds = if is_held_by(value, &ty) { quote!(#clone + #kept) } else { kept.clone() };
        need(ty, bounds, false);
    }
    if let Some(element) = method.batched_argument().and_then(|it| element_type(&it.written)) {
        for ty in generic_types(block, method, block.resolve(element)) {
            need(ty, quote!(#clone + #kept), false);
        }
    }
    let shares = method.options.option("share_errors").is_some();
    if let Some(error) = ok_type(output).and(type_arguments(output).nth(1))
        && (shares || method.awaiting_option().is_some())
    {
        let error = block.resolve(error);
        for ty in generic_types(block, method, error) {
            let is_cloned = shares && method.options.error_copy.is_none() && is_held_by(error, &ty);
            need(ty, if is_cloned { quote!(#clone + #kept) } else { kept.clone() }, false);
        }
    }
    for argument in method.keyed_arguments().filter(|argument| argument.as_ref.is_none()) {
        let written = argument.converted_from.as_ref().map_or(&argument.written, |_| &argument.ty);
        let key = block.resolve(referent(written).0);
        for ty in generic_types(block, method, key) {
            // An argument that is keyed by its encoding is never kept.
            let is_hashed = (method.params.bounds_of(&ty).chain(block.params.bounds_of(&ty)))
                .any(|it| is_named(it, "Hash"));
            if is_hashed || as_ident(&ty).is_none() {
                need(ty.clone(), kept.clone(), false);
            }
            let is_own = method.params.types().any(|param| mentions(&ty, param));
            if (is_hashed || !is_own)
                && is_held_by(key, &ty)
                && needs_keys(block, method)
                && declared_bounds(block, method, &ty).is_some_and(|it| it.iter().all(is_plain))
            {
                need(ty, quote!(::core::hash::Hash + ::core::cmp::Eq + #clone + #kept), is_private);
            }
        }
    }
    needs
}

/// An `impl Hash + Eq` has no name to bound, so its bounds are added in place.
pub fn complete_opaque_keys(block: &Block, method: &mut Method) {
    if block.is_trait() || method.options.key.is_some() || !needs_keys(block, method) {
        return;
    }
    for argument in method.arguments.iter_mut().filter(|it| !it.is_ignored) {
        let (Type::ImplTrait(opaque), depth) = referent(&argument.ty) else { continue };
        let bounds = &opaque.bounds;
        if depth > 1
            || !bounds.iter().all(is_plain)
            || !bounds.iter().any(|it| is_named(it, "Hash"))
        {
            continue;
        }
        let (bounds, kept) = (bounds.iter(), kept());
        let completed = syn::parse_quote!(impl #(#bounds +)* ::core::clone::Clone + #kept);
        match &mut argument.ty {
            Type::Reference(reference) => *reference.elem = syn::parse_quote!((#completed)),
            ty if depth == 0 => *ty = completed,
            _ => {}
        }
    }
}

/// False if the method may turn out to be forwarded, as one that returns `fmt::Result` is.
fn needs_keys(block: &Block, method: &Method) -> bool {
    let output = block.resolve(&method.written_output);
    let is_generic =
        generic_types(block, method, output).iter().any(|it| compact(it) == compact(output));
    method.plan == Plan::Cache { asked: true }
        || !method.is_lenient(block) && (shows_value(output) || is_generic)
}

/// False for what may be an alias of `Result`, whose `Ok` may be `()` and whose error is not cloned.
fn shows_value(output: &Type) -> bool {
    match last_segment(output) {
        Some(last) => ok_type(output).is_some() || !may_be_alias(output) && last.ident != "Result",
        None => matches!(bare(output), Type::Array(_) | Type::Reference(_) | Type::Tuple(_)),
    }
}

fn is_named(bound: &TypeParamBound, name: &str) -> bool {
    trait_segment(bound).is_some_and(|it| it.ident == name)
}

/// Standard traits, which have no supertrait that could make a type a key in another way.
const PLAIN: [&str; 14] = [
    "Clone",
    "Copy",
    "Debug",
    "Default",
    "Display",
    "Eq",
    "Hash",
    "Ord",
    "PartialEq",
    "PartialOrd",
    "Send",
    "Sync",
    "ToString",
    "Unpin",
];

fn is_plain(bound: &TypeParamBound) -> bool {
    matches!(bound, TypeParamBound::Lifetime(it) if it.ident == "static")
        || PLAIN.iter().any(|name| is_named(bound, name))
}

/// Every bound on `ty`, or `None` if one may stand where the macro cannot see it.
fn declared_bounds(block: &Block, method: &Method, ty: &Type) -> Option<Vec<TypeParamBound>> {
    let (name, mut bounds) = match as_ident(ty) {
        Some(name) if name == "Self" => return None,
        Some(name) => (name, Vec::new()),
        None => {
            let is_it = |(name, _): &&(Ident, _)| compact(ty) == format!("Self::{name}");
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

/// Types that clone and hash their contents, as an `Arc` or a typed id need not.
const CONTAINERS: [&str; 8] =
    ["BTreeMap", "BTreeSet", "Box", "HashMap", "HashSet", "Option", "Vec", "VecDeque"];

/// Whether `whole` is `part`, or surely holds it by value.
fn is_held_by(whole: &Type, part: &Type) -> bool {
    let is_container = |last: &PathSegment| CONTAINERS.iter().any(|name| last.ident == name);
    match bare(whole) {
        Type::Tuple(tuple) => tuple.elems.iter().any(|element| is_held_by(element, part)),
        Type::Array(array) => is_held_by(&array.elem, part),
        Type::Slice(slice) => is_held_by(&slice.elem, part),
        _ if last_segment(whole).is_some_and(is_container) => {
            type_arguments(whole).any(|content| is_held_by(content, part))
        }
        _ => compact(whole) == compact(part),
    }
}

/// The type parameters in `ty`, and their associated types.
fn generic_types(block: &Block, method: &Method, ty: &Type) -> Vec<Type> {
    let mut names: Vec<_> = block.params.types().chain(method.params.types()).cloned().collect();
    if block.kind == Kind::TraitDefinition {
        names.push(Ident::new("Self", Span::call_site()));
    }
    let mut finder = Finder { names, found: Vec::new() };
    finder.visit_type(ty);
    finder.found
}

struct Finder {
    names: Vec<Ident>,
    found: Vec<Type>,
}

impl Visit<'_> for Finder {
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
