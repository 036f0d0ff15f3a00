//! What can be told about a type from how it is written.

use syn::visit::{self, Visit};
use syn::{GenericArgument, Lifetime, PathArguments, PathSegment, Type, TypeParamBound};

use super::well_known::{
    BOXED_FUTURES, BOXED_STREAMS, HIDE_A_LIFETIME, INERT_BOUNDS, LOCKS_AND_CELLS, STANDARD_TYPES,
    is_among,
};

/// Without parentheses and the invisible groups of `macro_rules!`.
pub fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => bare(&group.elem),
        Type::Paren(paren) => bare(&paren.elem),
        _ => ty,
    }
}

/// The type behind all outer `&`, and how many there were.
pub fn referent(ty: &Type) -> (&Type, usize) {
    match bare(ty) {
        Type::Reference(reference) if reference.mutability.is_none() => {
            let (ty, depth) = referent(&reference.elem);
            (ty, depth + 1)
        }
        ty => (ty, 0),
    }
}

pub fn last_segment(ty: &Type) -> Option<&PathSegment> {
    match bare(ty) {
        Type::Path(path) if path.qself.is_none() => path.path.segments.last(),
        _ => None,
    }
}

pub fn as_ident(ty: &Type) -> Option<&syn::Ident> {
    match bare(ty) {
        Type::Path(path) if path.qself.is_none() => path.path.get_ident(),
        _ => None,
    }
}

pub fn is_self(ty: &Type) -> bool {
    as_ident(ty).is_some_and(|name| name == "Self")
}

pub fn is_unit(ty: &Type) -> bool {
    matches!(bare(ty), Type::Tuple(tuple) if tuple.elems.is_empty())
}

fn arguments(segment: &PathSegment) -> impl Iterator<Item = &GenericArgument> {
    let arguments = match &segment.arguments {
        PathArguments::AngleBracketed(angled) => Some(&angled.args),
        _ => None,
    };
    arguments.into_iter().flatten()
}

pub fn first_argument(segment: &PathSegment) -> Option<&Type> {
    arguments(segment).find_map(|argument| match argument {
        GenericArgument::Type(ty) => Some(ty),
        _ => None,
    })
}

/// The `T` of `Name<T>`.
pub fn wrapped_in<'a>(ty: &'a Type, name: &str) -> Option<&'a Type> {
    last_segment(ty).filter(|last| last.ident == name).and_then(first_argument)
}

/// The `T` of `Result<T, E>`, `io::Result<T>` or `DbResult<T>`.
pub fn ok_type(ty: &Type) -> Option<&Type> {
    let last = last_segment(ty)?;
    let name = last.ident.to_string();
    (name.ends_with("Result") || name == "Fallible").then(|| first_argument(last)).flatten()
}

pub fn is_well_known(name: &syn::Ident) -> bool {
    is_among(name, STANDARD_TYPES)
}

/// Whether only the compiler can tell what this type is.
pub fn may_be_alias(ty: &Type) -> bool {
    last_segment(ty).is_some_and(|last| !is_well_known(&last.ident))
}

/// Whether the outermost type is surely what its spelling says. A `Result<T>` is an alias.
pub fn is_standard(ty: &Type) -> bool {
    match last_segment(ty) {
        Some(last) => {
            !may_be_alias(ty) && (last.ident != "Result" || type_arguments(ty).count() == 2)
        }
        None => matches!(bare(ty), Type::Array(_) | Type::Reference(_) | Type::Tuple(_)),
    }
}

pub fn type_arguments(ty: &Type) -> impl Iterator<Item = &Type> {
    last_segment(ty).into_iter().flat_map(arguments).filter_map(|argument| match argument {
        GenericArgument::Type(ty) => Some(ty),
        _ => None,
    })
}

pub fn trait_segment(bound: &TypeParamBound) -> Option<&PathSegment> {
    match bound {
        TypeParamBound::Trait(bound) => bound.path.segments.last(),
        _ => None,
    }
}

pub fn is_named(bound: &TypeParamBound, name: &str) -> bool {
    trait_segment(bound).is_some_and(|it| it.ident == name)
}

/// The `T` of a bound `Name<T>`, if the other bounds let a method learn nothing else about a value.
pub fn only_view<'a>(bounds: &[&'a TypeParamBound], name: &str) -> Option<&'a Type> {
    let traits = bounds.iter().filter_map(|bound| trait_segment(bound));
    let mut telling = traits.filter(|it| !is_among(&it.ident, INERT_BOUNDS));
    match (telling.next(), telling.next()) {
        (Some(only), None) if only.ident == name => first_argument(only),
        _ => None,
    }
}

/// The `T` of `impl Future<Output = T>`.
pub fn future_output(ty: &Type) -> Option<&Type> {
    let Type::ImplTrait(opaque) = bare(ty) else { return None };
    output_among(opaque.bounds.iter())
}

/// The `T` of `Pin<Box<dyn Future<Output = T>>>` or `BoxFuture<'_, T>`.
pub fn boxed_future_output(ty: &Type) -> Option<&Type> {
    if let Some(object) = pinned_object(ty) {
        return output_among(object.bounds.iter());
    }
    let alias = last_segment(ty).filter(|it| is_among(&it.ident, BOXED_FUTURES))?;
    match arguments(alias).collect::<Vec<_>>()[..] {
        [GenericArgument::Lifetime(_), GenericArgument::Type(output)] => Some(output),
        _ => None,
    }
}

/// Whether it is `Pin<Box<dyn _>>`, or a usual alias of that.
pub fn is_pinned_object(ty: &Type) -> bool {
    let is_alias = |last: &PathSegment| {
        is_among(&last.ident, BOXED_FUTURES) || is_among(&last.ident, BOXED_STREAMS)
    };
    pinned_object(ty).is_some() || last_segment(ty).is_some_and(is_alias)
}

pub fn is_sync_object(ty: &Type) -> bool {
    let bounds = pinned_object(ty).into_iter().flat_map(|object| &object.bounds);
    bounds.filter_map(trait_segment).any(|it| it.ident == "Sync")
}

fn pinned_object(ty: &Type) -> Option<&syn::TypeTraitObject> {
    match bare(wrapped_in(wrapped_in(ty, "Pin")?, "Box")?) {
        Type::TraitObject(object) => Some(object),
        _ => None,
    }
}

fn output_among<'a>(bounds: impl Iterator<Item = &'a TypeParamBound>) -> Option<&'a Type> {
    let future = bounds.filter_map(trait_segment).find(|it| it.ident == "Future")?;
    arguments(future).find_map(|argument| match argument {
        GenericArgument::AssocType(output) if output.ident == "Output" => Some(&output.ty),
        _ => None,
    })
}

/// What a type is made of. One walk of its syntax tree finds all this, which is much quicker than
/// searching its tokens, since those live in the compiler.
#[derive(Default)]
pub struct Contents {
    pub impl_trait: bool,
    pub callable: bool,
    /// `Self` may also hide in an expression or a macro call.
    pub may_name_self: bool,
    /// It is made of more than [well-known](STANDARD_TYPES) types.
    pub unknown: bool,
    /// A lock, a cell or an atomic, of any crate.
    pub writable: bool,
    /// `Path`, or a name such as `Utf8PathBuf`.
    pub path: bool,
    pub unit_or_result: bool,
}

pub fn contents(ty: &Type) -> Contents {
    let mut contents = Contents::default();
    contents.visit_type(ty);
    contents
}

impl Visit<'_> for Contents {
    fn visit_type(&mut self, ty: &Type) {
        self.impl_trait |= matches!(ty, Type::ImplTrait(_));
        self.callable |= matches!(ty, Type::FnPtr(_));
        self.may_name_self |=
            matches!(ty, Type::Macro(_) | Type::Verbatim(_) | Type::Array(_) | Type::ImplTrait(_));
        self.unit_or_result |= is_unit(ty);
        self.unknown |= match ty {
            Type::Path(path) => path.qself.is_some(),
            _ => !matches!(
                ty,
                Type::Array(_)
                    | Type::Group(_)
                    | Type::Paren(_)
                    | Type::Reference(_)
                    | Type::Slice(_)
                    | Type::Tuple(_)
            ),
        };
        if let (Type::Path(_), Some(last)) = (ty, last_segment(ty)) {
            let name = last.ident.to_string();
            self.unknown |= !is_well_known(&last.ident) && name != "str";
            self.writable |= is_writable(&name, first_argument(last).is_some());
            self.path |= name.ends_with("Path") || name.ends_with("PathBuf");
            self.unit_or_result |= name == "Result";
        }
        visit::visit_type(self, ty);
    }

    fn visit_path_segment(&mut self, segment: &PathSegment) {
        self.callable |= is_closure_trait(segment);
        self.may_name_self |= segment.ident == "Self";
        visit::visit_path_segment(self, segment);
    }
}

fn is_writable(name: &str, has_argument: bool) -> bool {
    let is_number = |name: &str| STANDARD_TYPES.contains(&name.to_lowercase().as_str());
    has_argument && LOCKS_AND_CELLS.contains(&name)
        || name.strip_prefix("Atomic").is_some_and(is_number)
}

pub fn has_impl_trait(ty: &Type) -> bool {
    contents(ty).impl_trait
}

/// `Fn(..)` and its kin are the only traits written with parentheses.
pub fn is_closure_trait(segment: &PathSegment) -> bool {
    matches!(segment.arguments, PathArguments::Parenthesized(_))
}

/// How a type borrows, as far as its spelling shows.
#[derive(Default)]
pub struct Borrows {
    pub any: bool,
    pub elided: bool,
    pub mutably: bool,
}

pub fn borrows(ty: &Type) -> Borrows {
    let mut borrows = Borrows::default();
    borrows.visit_type(ty);
    borrows
}

impl Borrows {
    fn note(&mut self, lifetime: Option<&Lifetime>) {
        self.any |= lifetime.is_none_or(|lifetime| lifetime.ident != "static");
        self.elided |= lifetime.is_none_or(|lifetime| lifetime.ident == "_");
    }
}

impl Visit<'_> for Borrows {
    fn visit_lifetime(&mut self, lifetime: &Lifetime) {
        self.note(Some(lifetime));
    }

    fn visit_type_reference(&mut self, reference: &syn::TypeReference) {
        self.note(reference.lifetime.as_ref());
        self.mutably |= reference.mutability.is_some();
        self.visit_type(&reference.elem);
    }

    fn visit_path_segment(&mut self, segment: &PathSegment) {
        let names_one = arguments(segment).any(|it| matches!(it, GenericArgument::Lifetime(_)));
        let is_std = is_among(&segment.ident, HIDE_A_LIFETIME);
        if is_std && !names_one && first_argument(segment).is_some() {
            self.note(None);
        }
        // The lifetimes in `Fn(&str)` are the closure's own.
        if !is_closure_trait(segment) {
            visit::visit_path_segment(self, segment);
        }
    }

    fn visit_type_fn_ptr(&mut self, _: &syn::TypeFnPtr) {}
}
