//! Whether a method that is planned as cached really is. Its return type may be an alias that gets it
//! forwarded, as `fmt::Result` does; where the spelling cannot tell, a constant asks the compiler.

use proc_macro2::TokenStream;
use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{Type, parse_quote};

use super::block::{Block, Kind};
use super::declared::{fits_the_stand_in, generic_types};
use super::method::{Method, Plan};
use crate::syntax::tokens::{compact, has_word, mentions};
use crate::syntax::types::{bare, last_segment, may_be_alias, ok_type, type_arguments, wrapped_in};

pub enum Caching {
    Certain,
    /// With a constant in braces.
    If(TokenStream),
    Unknown,
}

impl Caching {
    pub fn of(block: &Block, method: &Method) -> Self {
        let output = block.resolve(&method.written_output);
        let value = block.resolve(wrapped_in(output, "Result").unwrap_or(output));
        let is_generic = |ty| is_generic(block, method, block.resolve(ty));
        if method.plan == (Plan::Cache { asked: true }) {
            Self::Certain
        } else if method.is_lenient(block) {
            Self::Unknown
        } else if is_generic(value) || is_standard(value) {
            Self::Certain
        } else if let Some(part) = cached_part(block, method, false) {
            Self::If(quote!({ #part != 0 }))
        } else if ok_type(output).is_some_and(is_generic) {
            Self::Certain
        } else {
            Self::Unknown
        }
    }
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

fn is_generic(block: &Block, method: &Method, ty: &Type) -> bool {
    generic_types(block, method, ty).iter().any(|it| compact(it) == compact(ty))
}

/// A constant for the part of the method's output that is cached. It asks about a specimen: the
/// output with stand-ins for what is generic. `None` if that might be no type.
pub fn cached_part(block: &Block, method: &Method, must_be_keepable: bool) -> Option<TokenStream> {
    let output = block.resolve(&method.written_output);
    let mut specimen =
        if block.kind == Kind::TraitDefinition { output.clone() } else { block.unself(output) };
    let (is_standard, runtime) = (is_standard(&specimen), block.runtime());
    let mut substitute = Substitute { block, method, is_standard, runtime: &runtime };
    visit_mut::visit_type_mut(&mut substitute, &mut specimen);
    let (left, _) = block.params.joined(&method.params).split(|param| mentions(&specimen, param));
    (left.is_empty() && !has_word(&specimen, "Self"))
        .then(|| quote!(#runtime::cached_part!('__s, #specimen, #must_be_keepable)))
}

/// Visits the arguments of the outermost type.
struct Substitute<'a> {
    block: &'a Block,
    method: &'a Method,
    /// An alias may ask for an associated type of a parameter that it is given.
    is_standard: bool,
    runtime: &'a TokenStream,
}

impl VisitMut for Substitute<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        let Self { block, method, is_standard, runtime } = *self;
        let parts = generic_types(block, method, ty);
        let fits = parts.iter().all(|part| fits_the_stand_in(block, method, part));
        match (is_generic(block, method, ty), fits) {
            // What is around the parts is kept, since it may hide a lifetime.
            (false, true) => visit_mut::visit_type_mut(self, ty),
            (true, false) if !is_standard => {}
            _ => *ty = parse_quote!(#runtime::StandIn<'__s>),
        }
    }
}
