//! A list of `name`, `name = value` and `name(a, b)`, and the kinds of value.

use std::time::Duration;

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Error, Expr, Lit, LitStr, Token};

use super::from_cached;
use super::keyword::Keyword;
use crate::duration;
use crate::errors::{Errors, suggest};
use crate::syntax::item::{attempt, through};
use crate::syntax::tokens::is_punct;

/// One option as it is written, before its value is read.
pub struct Setting {
    pub keyword: Keyword,
    pub name: Ident,
    value: Value,
}

enum Value {
    None,
    Assigned(TokenStream),
    List(TokenStream),
}

impl Value {
    fn assigned(&self) -> Option<&TokenStream> {
        match self {
            Self::Assigned(value) if !value.is_empty() => Some(value),
            _ => None,
        }
    }
}

/// The settings with a known name, each once. A bad one does not hide those after it.
pub fn settings(tokens: TokenStream, known: &[Keyword], errors: &mut Errors) -> Vec<Setting> {
    let mut settings: Vec<Setting> = Vec::new();
    let read = |input: ParseStream<'_>| {
        while !input.is_empty() {
            let Some((name, value)) = errors.ok(name_and_value(input)) else {
                through(input, |tree| is_punct(Some(tree), ','))?;
                continue;
            };
            let text = name.to_string();
            match known.iter().copied().find(|keyword| keyword.text() == text) {
                None => errors.at(name, unknown(&text, &value, known)),
                Some(keyword) if settings.iter().any(|earlier| earlier.keyword == keyword) => {
                    errors.at(name, format!("`{keyword}` is given twice; remove one"));
                }
                Some(keyword) => settings.push(Setting { keyword, name, value }),
            }
        }
        Ok(())
    };
    let finished = read.parse2(tokens);
    errors.ok(finished);
    settings
}

fn unknown(name: &str, value: &Value, known: &[Keyword]) -> String {
    let known: Vec<_> = known.iter().map(|keyword| keyword.text()).collect();
    from_cached::advice(name, value.assigned(), &known)
        .unwrap_or_else(|| format!("unknown option `{name}`; {}", suggest(name, &known)))
}

fn name_and_value(input: ParseStream<'_>) -> syn::Result<(Ident, Value)> {
    let name = attempt(input, Ident::parse_any)
        .ok_or_else(|| input.error(r#"expected an option, such as `ttl = "15m"`"#))?;
    let value = if input.parse::<Option<Token![=]>>()?.is_some() {
        Value::Assigned(assigned(input)?)
    } else {
        attempt(input, |input| match input.parse()? {
            TokenTree::Group(list) if list.delimiter() == Delimiter::Parenthesis => {
                Ok(Value::List(list.stream()))
            }
            _ => Err(input.error("no list")),
        })
        .unwrap_or(Value::None)
    };
    if !input.is_empty() {
        input.parse::<Token![,]>()?;
    }
    Ok((name, value))
}

impl Setting {
    fn expected(&self, form: &str) -> Error {
        self.error(&format!("write this as `{}{form}`", self.name))
    }

    fn error(&self, message: &str) -> Error {
        match self.value.assigned() {
            Some(value) => Error::new_spanned(value, message),
            None => Error::new_spanned(&self.name, message),
        }
    }

    /// Checks that the option has no value. One that has is reported, and still counts as given.
    pub fn flag(&self, errors: &mut Errors) {
        if !matches!(self.value, Value::None) {
            let name = &self.name;
            errors.at(
                name,
                format!("`{name}` takes no value; write `{name}` alone, or leave it out"),
            );
        }
    }

    /// As [`value`](Self::value), for an option that may also stand alone.
    pub fn optional<T: Parse>(&self, example: &str) -> syn::Result<Option<T>> {
        match self.value {
            Value::None => Ok(None),
            _ => self.value(example).map(Some),
        }
    }

    /// The value of `name = value`. `example` shows one in the error.
    pub fn value<T: Parse>(&self, example: &str) -> syn::Result<T> {
        let value = match &self.value {
            Value::Assigned(value) => syn::parse2(value.clone()).ok(),
            _ => None,
        };
        value.ok_or_else(|| self.expected(&format!(" = {example}")))
    }

    /// As [`value`](Self::value), with or without quotes.
    pub fn maybe_quoted<T: Parse>(&self, example: &str) -> syn::Result<T> {
        match self.value::<LitStr>(example) {
            Ok(text) => text.parse().map_err(|_| self.expected(&format!(" = {example}"))),
            Err(_) => self.value(example),
        }
    }

    pub fn list<T: Parse>(&self, example: &str) -> syn::Result<Vec<T>> {
        let items = match &self.value {
            Value::List(items) => {
                Punctuated::<T, Token![,]>::parse_terminated.parse2(items.clone()).ok()
            }
            _ => None,
        };
        items.map(Vec::from_iter).ok_or_else(|| self.expected(&format!("({example})")))
    }

    pub fn time(&self) -> syn::Result<Time> {
        if self.keyword == Keyword::TtlMs {
            return self.milliseconds();
        }
        match self.value::<Lit>("") {
            Ok(Lit::Str(text)) => match duration::parse(&text.value()) {
                Ok(duration) => Ok(Time::Fixed(duration, text.value().trim().to_owned())),
                Err(problem) => {
                    let quoted = from_cached::quoted_duration(&self.name.to_string(), &text);
                    Err(Error::new_spanned(&text, quoted.unwrap_or_else(|| problem.to_string())))
                }
            },
            Ok(Lit::Int(number)) => Err(self.unquoted(number.base10_digits(), number.suffix())),
            Ok(Lit::Float(number)) => Err(self.unquoted(number.base10_digits(), number.suffix())),
            Ok(_) => Err(self.expected(r#" = "15m""#)),
            Err(_) => self.value::<Expr>(r#""15m""#).map(|it| Time::Computed(quote!(#it))),
        }
    }

    fn milliseconds(&self) -> syn::Result<Time> {
        let fixed = match self.value::<Lit>("") {
            Ok(Lit::Int(number)) => number.base10_parse().ok(),
            Ok(_) => None,
            Err(_) => {
                let ms = self.value::<Expr>("50000")?;
                return Ok(Time::Computed(quote!(::core::time::Duration::from_millis(#ms))));
            }
        };
        let ms = fixed.ok_or_else(|| self.expected(" = 50000"))?;
        Ok(Time::Fixed(Duration::from_millis(ms), format!("{ms}ms")))
    }

    /// The error for a number where a duration belongs: `60` or `5s`.
    fn unquoted(&self, number: &str, suffix: &str) -> Error {
        let name = &self.name;
        if number.starts_with('-') {
            return self.error(r#"a duration cannot be negative; "0s" stores nothing"#);
        }
        if duration::parse(&format!("1{suffix}")).is_ok() {
            return self.expected(&format!(r#" = "{number}{suffix}""#));
        }
        let milliseconds = match self.keyword == Keyword::Ttl && !number.contains('.') {
            true => format!("ttl_ms = {number}"),
            false => format!(r#"{name} = "{number}ms""#),
        };
        self.error(&format!(
            r#"`{number}` has no unit; write `{name} = "{number}s"` for seconds, or `{milliseconds}` for milliseconds"#
        ))
    }
}

/// Up to the comma that ends the value; one inside `|a, b|` or `<A, B>` does not.
fn assigned(input: ParseStream<'_>) -> syn::Result<TokenStream> {
    fn whole<T: Parse + ToTokens>(input: ParseStream<'_>) -> syn::Result<TokenStream> {
        let value: T = input.parse()?;
        match input.is_empty() || input.peek(Token![,]) {
            true => Ok(value.into_token_stream()),
            false => Err(input.error("more follows")),
        }
    }
    if let Some(value) =
        attempt(input, whole::<syn::Path>).or_else(|| attempt(input, whole::<Expr>))
    {
        return Ok(value);
    }
    let mut value = TokenStream::new();
    while !input.is_empty() && !input.peek(Token![,]) {
        value.extend([input.parse::<TokenTree>()?]);
    }
    Ok(value)
}

#[derive(Clone)]
pub enum Time {
    /// With the user's spelling, for the docs.
    Fixed(Duration, String),
    /// An expression of type `Duration`.
    Computed(TokenStream),
}

impl Time {
    pub fn computed(&self) -> Option<&TokenStream> {
        match self {
            Self::Fixed(..) => None,
            Self::Computed(expression) => Some(expression),
        }
    }
}

impl ToTokens for Time {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match self {
            Self::Fixed(duration, _) => {
                let seconds = duration.as_secs();
                let nanos = duration.subsec_nanos();
                tokens.extend(quote!(::core::time::Duration::new(#seconds, #nanos)));
            }
            Self::Computed(expression) => expression.to_tokens(tokens),
        }
    }
}
