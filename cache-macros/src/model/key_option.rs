//! Takes the value of `key` apart. A string in it may be a format string, a constant, or a habit
//! from the `cached` crate.

use quote::{ToTokens, format_ident};
use syn::ext::IdentExt;
use syn::{Expr, ExprLit, Lit, LitStr, Type};

use super::argument::Argument;
use super::method::{KeyElement, Method};
use crate::errors::Errors;
use crate::options::{Given, ungrouped};
use crate::syntax::tokens::{identifiers, mentions};
use crate::syntax::types::{is_unit, is_well_known};

pub fn read(method: &mut Method, errors: &mut Errors) {
    let Some(Given { value: key, .. }) = method.options.key.clone() else { return };
    let element = |expression: &Expr| {
        if let Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) = expression
            && let Some(text) = format_string(text, &method.arguments)
        {
            return text;
        }
        KeyElement::Expression(expression.clone())
    };
    method.key_elements = elements(&key).into_iter().map(element).collect();
    if method.key_elements.iter().any(|element| matches!(element, KeyElement::Text(..))) {
        return;
    }
    if let Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) = ungrouped(&key)
        && let Some(problem) = quoted_code(&text.value(), method)
    {
        return errors.at(text, problem);
    }
    let first = method.named_arguments().next().map(|argument| argument.name.unraw());
    if let (Some(text), Some(name)) = (constant_text(&key), first) {
        let note = format!(
            "this text names no argument, so all calls share one entry; name them, as in \
             `key = \"{}:{{{name}}}\"`, or write `key = ()` if one entry is meant",
            text.value().split('{').next().unwrap_or_default().trim_end_matches(':').escape_debug(),
        );
        method.warn("CONSTANT_KEY", text.span(), note);
    }
}

/// The elements of a tuple are keyed one by one, so that each may be a borrow. A `&` adds nothing.
pub fn elements(key: &Expr) -> Vec<&Expr> {
    match ungrouped(key) {
        Expr::Tuple(tuple) => tuple.elems.iter().flat_map(elements).collect(),
        Expr::Reference(reference) => elements(&reference.expr),
        key => vec![key],
    }
}

/// `None` unless the text names an argument or a field. `"{user.id}"` becomes `"{__field0}"`.
fn format_string(text: &LitStr, arguments: &[Argument]) -> Option<KeyElement> {
    let is_argument = |name: &str| {
        let mut names = arguments.iter().flat_map(|it| it.bindings.iter().chain([&it.name]));
        names.any(|known| known.unraw() == name)
    };
    let value = text.value();
    let mut rest = value.as_str();
    let mut format = String::new();
    let mut fields = Vec::new();
    let mut names_an_argument = false;
    while let Some(open) = rest.find('{') {
        let is_escape = rest[open + 1..].starts_with('{');
        let (before, after) = rest.split_at(open + 1 + usize::from(is_escape));
        format += before;
        rest = after;
        if is_escape {
            continue;
        }
        let Some(end) = rest.find(['}', ':']) else { continue };
        let place = &rest[..end];
        let root = place.split('.').next().unwrap_or_default();
        names_an_argument |= is_argument(place);
        if (is_argument(root) || root == "self")
            && let Ok(field @ Expr::Field(_)) = LitStr::new(place, text.span()).parse()
        {
            let name = format_ident!("__field{}", fields.len());
            format += &name.to_string();
            rest = &rest[end..];
            fields.push((name, field));
        }
    }
    if !fields.is_empty() {
        return Some(KeyElement::Text(LitStr::new(&(format + rest), text.span()), fields));
    }
    names_an_argument.then(|| KeyElement::Text(text.clone(), fields))
}

/// The error for `key = "String"` or `key = "{ id.clone() }"`.
fn quoted_code(text: &str, method: &Method) -> Option<String> {
    let text = text.trim();
    if let Ok(block) = syn::parse_str::<syn::Block>(text) {
        let code = text[1..text.len() - 1].trim();
        // `{NAME}` and `{{id}}` are text that names no argument.
        let is_text = code.starts_with('{')
            || text.len() == code.len() + 2 && syn::parse_str::<syn::Ident>(code).is_ok();
        let code = if block.stmts.len() == 1 { code } else { text };
        return (!is_text && !block.stmts.is_empty()).then(|| {
            format!("in quotes this block is a constant, which all calls would share; write `key = {code}`")
        });
    }
    let ty: Type = syn::parse_str(text).ok()?;
    let is_type_name = |name: &syn::Ident| {
        let spelled = name.to_string();
        let humps = spelled
            .as_bytes()
            .windows(2)
            .filter(|it| it[0].is_ascii_uppercase() && it[1].is_ascii_lowercase());
        let is_capitalised = spelled.starts_with(char::is_uppercase);
        is_well_known(name)
            || name == "str"
            || is_capitalised
                && (humps.count() > 1 || method.arguments.iter().any(|it| mentions(&it.ty, name)))
    };
    let names: Vec<_> = method.named_arguments().map(|it| it.name.to_string()).collect();
    let example = match names.as_slice() {
        [only] => only.clone(),
        all => format!("({})", all.join(", ")),
    };
    (is_unit(&ty) || identifiers(&ty.to_token_stream()).iter().any(is_type_name)).then(|| {
        format!(
            "`key` takes a value, not a type, and this text is a constant that all calls would \
             share; remove `key` to key by the arguments, or write an expression, as in `key = {example}`"
        )
    })
}

/// The first string, if the key is made of literals alone.
fn constant_text(key: &Expr) -> Option<&LitStr> {
    match ungrouped(key) {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(text),
        Expr::Reference(reference) => constant_text(&reference.expr),
        Expr::Tuple(tuple)
            if tuple.elems.iter().all(|it| matches!(ungrouped(it), Expr::Lit(_))) =>
        {
            tuple.elems.iter().find_map(constant_text)
        }
        _ => None,
    }
}
