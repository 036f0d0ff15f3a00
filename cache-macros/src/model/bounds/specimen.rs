//! Makes the specimen of a return type, by which a constant asks whether its method is really
//! cached.

use proc_macro2::{Ident, Span};
use syn::visit_mut::{self, VisitMut};
use syn::{Type, parse_quote};

use super::kinds::{Condition, STAND_IN, Specimen};
use crate::model::block::{Block, Kind};
use crate::model::declared_bounds::{fits_the_stand_in, generic_types};
use crate::model::method::{Method, Plan};
use crate::syntax::tokens::{compact, has_word, mentions};
use crate::syntax::types::{is_standard, ok_type, wrapped_in};

/// When a method that is planned as cached really is. `None` if only its body can find that out.
pub fn is_cached(block: &Block, method: &Method) -> Option<Condition> {
    let output = block.resolve(&method.written_output);
    let value = block.resolve(wrapped_in(output, "Result").unwrap_or(output));
    let is_generic = |ty| is_generic(block, method, block.resolve(ty));
    if method.plan == (Plan::Cache { asked: true }) {
        Some(Condition::Always)
    } else if method.is_lenient(block) {
        None
    } else if is_generic(value) || is_standard(value) {
        Some(Condition::Always)
    } else if let Some(specimen) = of(block, method) {
        Some(Condition::IfCached(specimen))
    } else if ok_type(output).is_some_and(is_generic) {
        Some(Condition::Always)
    } else {
        None
    }
}

fn is_generic(block: &Block, method: &Method, ty: &Type) -> bool {
    generic_types(block, method, ty).iter().any(|it| compact(it) == compact(ty))
}

/// `None` if some parameter has no stand-in, because the result might then be no type at all.
pub fn of(block: &Block, method: &Method) -> Option<Specimen> {
    let output = block.resolve(&method.written_output);
    let mut specimen =
        if block.kind == Kind::TraitDefinition { output.clone() } else { block.unself(output) };
    let mut substitute = Substitute { block, method, is_standard: is_standard(&specimen) };
    visit_mut::visit_type_mut(&mut substitute, &mut specimen);
    let (left, _) = block.params.joined(&method.params).split(|param| mentions(&specimen, param));
    (left.is_empty() && !has_word(&specimen, "Self")).then(|| Specimen(Box::new(specimen)))
}

/// Puts the stand-in into the arguments of the outermost type.
struct Substitute<'a> {
    block: &'a Block,
    method: &'a Method,
    /// Whether the outermost type is surely no alias. An alias may ask for an associated type of a
    /// parameter that it is given, which the stand-in would lack.
    is_standard: bool,
}

impl VisitMut for Substitute<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        let Self { block, method, is_standard } = *self;
        let parts = generic_types(block, method, ty);
        let fits = parts.iter().all(|part| fits_the_stand_in(block, method, part));
        match (is_generic(block, method, ty), fits) {
            // The type around the generic parts stays, since it may hide a lifetime.
            (false, true) => visit_mut::visit_type_mut(self, ty),
            // The type around this one may be an alias that needs what the stand-in lacks.
            (true, false) if !is_standard => {}
            // A generic type is replaced. So is the whole of a type with a part that does not fit.
            (true, _) | (false, false) => {
                let stand_in = Ident::new(STAND_IN, Span::call_site());
                *ty = parse_quote!(#stand_in);
            }
        }
    }
}
