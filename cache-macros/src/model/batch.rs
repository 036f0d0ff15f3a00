//! A method with `batch`, seen as a method of one element.

use proc_macro2::TokenStream;
use syn::spanned::Spanned;
use syn::{Type, parse_quote_spanned};

use super::argument::Argument;
use super::method::Method;
use super::signature::Asyncness;
use crate::errors::{Errors, suggest};
use crate::syntax::types::{bare, borrows, may_be_alias, referent, wrapped_in};

/// Each of these is about a whole call's key, error or background load.
const RIVALS: [&str; 9] = [
    "key",
    "reload",
    "recursive",
    "error_ttl",
    "share_errors",
    "stale_if_error",
    "stale_while_revalidate",
    "stale_if_slow",
    "detach",
];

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

/// Where the spelling shows it. An alias is left to the compiler, which says it less briefly.
fn is_no_collection(output: &Type) -> bool {
    let value = wrapped_in(output, "Result").unwrap_or(output);
    !may_be_alias(value)
        && ["BTreeMap", "HashMap", "Vec"].iter().all(|it| wrapped_in(value, it).is_none())
        && !matches!(bare(value), Type::Macro(_))
}

/// Reports why `batch` cannot work, and then drops it.
pub(super) fn check(method: &mut Method, errors: &mut Errors) {
    let Some(name) = method.options.batch.clone() else { return };
    let rival = RIVALS.iter().find_map(|rival| method.options.option(rival));
    let problem = match method.batched_argument() {
        None => {
            let known: Vec<_> = method.arguments.iter().map(|it| it.name.to_string()).collect();
            format!("this method has no argument `{name}`; {}", suggest(&name.to_string(), &known))
        }
        Some(it) if it.is_ignored => format!("`batch` uses `{name}`, so take it out of `ignore`"),
        Some(it) if element_type(&it.ty).is_none() => {
            format!("`batch` needs a slice or a `Vec`; make `{name}` a `&[T]`")
        }
        Some(it) if borrows(&it.ty).mutably => format!("make `{name}` a `&[T]`"),
        Some(_) if method.asyncness == Asyncness::DetachedFuture => {
            "`batch` needs an `async fn`, or an `impl Future` without `'static` or `use<..>`".into()
        }
        Some(_) if is_no_collection(&method.output) => {
            errors.at(&method.written_output, NO_COLLECTION);
            method.options.batch = None;
            return;
        }
        Some(_) => {
            let Some(rival) = rival else { return };
            errors.at(rival, format!("`{rival}` cannot be used with `batch`; remove one"));
            method.options.batch = None;
            return;
        }
    };
    errors.at(name, problem);
    method.options.batch = None;
}

impl Method {
    pub fn batched_argument(&self) -> Option<&Argument> {
        self.arguments.iter().find(|it| Some(&it.name) == self.options.batch.as_ref())
    }

    /// The type of one element's value. `runtime` is the path of the runtime's hidden items.
    pub fn batched_value(&self, runtime: &TokenStream) -> Option<Type> {
        let (element, output) = (element_type(&self.batched_argument()?.ty)?, &self.output);
        Some(parse_quote_spanned!(output.span()=> <#output as #runtime::Batched<#element>>::Value))
    }

    /// It takes one element, or with `lent` a borrow of one, and returns its value if it has one.
    pub fn of_element(&self, runtime: &TokenStream, lent: bool) -> Option<Self> {
        let (value, mut method) = (self.batched_value(runtime)?, self.clone());
        method.output = parse_quote_spanned!(value.span()=> ::core::option::Option<#value>);
        let argument =
            method.arguments.iter_mut().find(|it| Some(&it.name) == self.options.batch.as_ref())?;
        let element = element_type(&argument.ty)?.clone();
        argument.ty = if lent { parse_quote_spanned!(element.span()=> &#element) } else { element };
        argument.written = argument.ty.clone();
        Some(method)
    }
}
