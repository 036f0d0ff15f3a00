//! Reads a method's `#[cached]`, `#[invalidates]` and `#[updates]`.

use quote::ToTokens;
use syn::Meta;
use syn::ext::IdentExt;

use super::method::Method;
use crate::errors::{Errors, suggest};
use crate::options::{Invalidates, MethodOptions, Update};
use crate::syntax::attributes::Flat;

pub fn read(method: &mut Method, helpers: &[Flat], errors: &mut Errors) {
    for helper in helpers {
        method.is_stacked |= helper.is_handed_down;
        read_one(method, helper, errors);
    }
    mark_ignored(method, errors);
}

fn read_one(method: &mut Method, helper: &Flat, errors: &mut Errors) {
    let meta = &helper.meta;
    if helper.is(&["invalidates"]) {
        method.invalidates.get_or_insert_default().extend(Invalidates::parse(meta, errors));
    } else if helper.is(&["updates"]) {
        let updates = Update::parse(meta, errors);
        method.invalidates.get_or_insert_default().extend(updates.iter().map(Update::target));
        method.updates.extend(updates);
    } else if method.marker.is_some() {
        errors.at(meta, "`#[cached]` is given twice; put all its options in one");
    } else {
        method.marker = Some(meta.path().to_token_stream());
        match meta {
            Meta::Path(_) => {}
            Meta::List(list) => method.options = MethodOptions::parse(list.tokens.clone(), errors),
            Meta::NameValue(_) => errors.at(meta, r#"write this as `#[cached(ttl = "15m")]`"#),
        }
    }
}

fn mark_ignored(method: &mut Method, errors: &mut Errors) {
    let known: Vec<_> = method.arguments.iter().map(|it| it.name.unraw().to_string()).collect();
    for name in method.options.ignored() {
        let text = name.unraw().to_string();
        match known.iter().position(|known| *known == text) {
            Some(index) => method.arguments[index].is_ignored = true,
            None => {
                let way_out = suggest(&text, &known);
                errors.at(name, format!("this method has no argument `{text}`; {way_out}"));
            }
        }
    }
}
