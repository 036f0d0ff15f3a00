//! Collects mistakes, so that one run reports them all and expansion can go on.

use std::fmt::Display;

use proc_macro2::TokenStream;
use quote::ToTokens;

/// Each error with the `#[cfg]` attributes under which it is one.
#[derive(Default)]
pub struct Errors(Vec<(TokenStream, syn::Error)>);

impl Errors {
    pub fn at(&mut self, tokens: impl ToTokens, message: impl Display) {
        self.push(syn::Error::new_spanned(tokens, message));
    }

    pub fn push(&mut self, error: syn::Error) {
        self.0.extend(error.into_iter().map(|error| (TokenStream::new(), error)));
    }

    pub fn ok<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    pub fn append(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// Runs `read`, and puts `cfg` on each error that it reports. A method that is configured out
    /// then raises no error, as in plain Rust.
    pub fn under<T>(&mut self, cfg: &TokenStream, read: impl FnOnce(&mut Self) -> T) -> T {
        let known = self.0.len();
        let value = read(self);
        for (condition, _) in &mut self.0[known..] {
            condition.extend(cfg.clone());
        }
        value
    }
}

impl ToTokens for Errors {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        for (cfg, error) in &self.0 {
            tokens.extend([cfg.clone(), error.to_compile_error()]);
        }
    }
}

/// The known name that `name` may be a typo of.
pub fn nearest<'a>(name: &str, known: &'a [impl AsRef<str>]) -> Option<&'a str> {
    let distance = |other: &&str| strsim::damerau_levenshtein(name, other);
    let nearest = known.iter().map(AsRef::as_ref).min_by_key(distance);
    nearest.filter(|nearest| distance(nearest) <= name.len().div_ceil(3))
}

/// The way out of an unknown name: the nearest known one, or else all of them.
pub fn suggest(name: &str, known: &[impl AsRef<str>]) -> String {
    let all: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    match nearest(name, known) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if all.is_empty() => "there are none".to_owned(),
        None => format!("use one of `{}`", all.join("`, `")),
    }
}
