//! A string in `key`: a format string, a habit from the `cached` crate, or a constant.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;
use syn::{Expr, ExprLit, Lit, LitStr, Type};

use super::argument::Argument;
use super::method::Method;
use crate::errors::Errors;
use crate::options::ungrouped;
use crate::syntax::tokens::{identifiers, mentions};
use crate::syntax::types::{is_unit, is_well_known};

pub fn read(method: &mut Method, errors: &mut Errors) {
    let Some(mut key) = method.options.key.clone() else { return };
    format_strings(&mut key, &method.arguments);
    if let Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) = ungrouped(&key)
        && let Some(problem) = quoted_code(&text.value(), method)
    {
        return errors.at(text, problem);
    }
    let first = method.named_arguments().next().map(|argument| argument.name.unraw());
    if let Some((text, name)) = constant_text(&key).zip(first) {
        let note = format!(
            "this text names no argument, so all calls share one entry; name them, as in \
             `key = \"{}:{{{name}}}\"`, or write `key = ()` if one entry is meant",
            text.value().split('{').next().unwrap_or_default().trim_end_matches(':').escape_debug(),
        );
        method.warn("CONSTANT_KEY", text.span(), note);
    }
    method.options.key = Some(key);
}

fn format_strings(key: &mut Expr, arguments: &[Argument]) {
    match key {
        Expr::Group(syn::ExprGroup { expr, .. })
        | Expr::Paren(syn::ExprParen { expr, .. })
        | Expr::Reference(syn::ExprReference { expr, .. }) => format_strings(expr, arguments),
        Expr::Tuple(tuple) => tuple.elems.iter_mut().for_each(|it| format_strings(it, arguments)),
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => {
            if let Some(formatted) = formatted(text, arguments) {
                *key = Expr::Verbatim(formatted);
            }
        }
        _ => {}
    }
}

/// The `format!` call, if the text names an argument. `format!` itself takes no `{user.id}`.
fn formatted(text: &LitStr, arguments: &[Argument]) -> Option<TokenStream> {
    let is_argument = |name: &str| {
        let mut names = arguments.iter().flat_map(|it| it.bindings.iter().chain([&it.name]));
        names.any(|known| known.unraw() == name)
    };
    let (value, mut format, mut fields, mut names_one) =
        (text.value(), String::new(), Vec::new(), false);
    let mut rest = value.as_str();
    while let Some(open) = rest.find('{') {
        let is_escape = rest[open + 1..].starts_with('{');
        let (before, after) = rest.split_at(open + 1 + usize::from(is_escape));
        (format, rest) = (format + before, after);
        let Some(end) = rest.find(['}', ':']).filter(|_| !is_escape) else { continue };
        let (place, root) = (&rest[..end], rest[..end].split('.').next().unwrap_or_default());
        names_one |= is_argument(place);
        if (is_argument(root) || root == "self")
            && let Ok(field @ Expr::Field(_)) = LitStr::new(place, text.span()).parse()
        {
            let name = format_ident!("__field{}", fields.len());
            (format, rest) = (format + &name.to_string(), &rest[end..]);
            fields.push(quote!(, #name = #field));
        }
    }
    let text =
        if fields.is_empty() { text.clone() } else { LitStr::new(&(format + rest), text.span()) };
    (names_one || !fields.is_empty()).then(|| quote!(__rt::format!(#text #(#fields)*)))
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
