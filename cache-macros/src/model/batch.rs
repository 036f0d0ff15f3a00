//! A method with `batch`, seen as a method of one element.

use syn::Type;

use super::argument::Argument;
use super::method::Method;
use crate::errors::{Errors, suggest};
use crate::options::Given;
use crate::syntax::types::{
    bare, borrows, last_segment, may_be_alias, ok_type, referent, type_arguments, wrapped_in,
};
use crate::syntax::well_known::{MAPS, is_among};

/// The `T` of `&[T]`, `Vec<T>` or `&Vec<T>`.
pub(super) fn element_type(ty: &Type) -> Option<&Type> {
    let (ty, depth) = referent(ty);
    match (bare(ty), depth) {
        (Type::Slice(slice), 1) => Some(&slice.elem),
        (ty, 0 | 1) => wrapped_in(ty, "Vec"),
        _ => None,
    }
}

const NO_COLLECTION: &str = "`batch` needs a value for each element; return a `HashMap` or \
    `BTreeMap` by element, or a `Vec` in the elements' order";

/// Whether the spelling shows that `output` is no collection. An alias is left to the compiler.
fn is_no_collection(output: &Type) -> bool {
    let value = wrapped_in(output, "Result").unwrap_or(output);
    !may_be_alias(value)
        && MAPS.iter().chain(&["Vec"]).all(|it| wrapped_in(value, it).is_none())
        && !matches!(bare(value), Type::Macro(_))
}

/// Reports why `batch` cannot work with the method's signature, and then drops it.
pub(super) fn check(method: &mut Method, errors: &mut Errors) {
    let Some(Given { value: name, .. }) = &method.options.batch else { return };
    match method.batched_argument() {
        None => {
            let known: Vec<_> = method.arguments.iter().map(|it| it.name.to_string()).collect();
            let way_out = suggest(&name.to_string(), &known);
            errors.at(name, format!("this method has no argument `{name}`; {way_out}"));
        }
        Some(it) if it.is_ignored => {
            errors.at(name, format!("`batch` uses `{name}`, so take it out of `ignore`"));
        }
        Some(it) if element_type(&it.ty).is_none() => {
            errors.at(name, format!("`batch` needs a slice or a `Vec`; make `{name}` a `&[T]`"));
        }
        Some(it) if borrows(&it.ty).mutably => errors.at(name, format!("make `{name}` a `&[T]`")),
        Some(_) if is_no_collection(&method.output) => {
            errors.at(&method.written_output, NO_COLLECTION)
        }
        Some(_) => return,
    }
    method.options.batch = None;
}

impl Method {
    pub fn batched_argument(&self) -> Option<&Argument> {
        let name = &self.options.batch.as_ref()?.value;
        self.arguments.iter().find(|argument| argument.name == *name)
    }

    pub fn batched_element(&self) -> Option<&Type> {
        element_type(&self.batched_argument()?.ty)
    }

    /// The type of one element's value, if the spelling of the result shows it.
    pub fn spelled_batched_value(&self) -> Option<&Type> {
        let collection = ok_type(&self.output).unwrap_or(&self.output);
        if is_among(&last_segment(collection)?.ident, MAPS) {
            return type_arguments(collection).nth(1);
        }
        wrapped_in(collection, "Vec")
    }

    /// The method as it would be if it took one `element` and returned an `output` for it.
    pub fn of_element(&self, element: Type, output: Type) -> Self {
        let batched = self.batched_argument().map(|argument| &argument.name);
        let mut method = Self { output, ..self.clone() };
        if let Some(argument) = method.arguments.iter_mut().find(|it| Some(&it.name) == batched) {
            argument.written = element.clone();
            argument.ty = element;
        }
        method
    }
}
