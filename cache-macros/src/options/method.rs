//! `#[cached(..)]`.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Error, Expr, LitStr};

use super::block::{BlockOptions, FUNCTION_KEYWORDS};
use super::conflicts::{self, Circumstances};
use super::keyword::Keyword;
use super::list::{Setting, Time, settings};
use crate::errors::Errors;

/// An option's value, and its name as the user wrote it, for errors to point at.
#[derive(Clone)]
pub struct Given<T> {
    pub name: Ident,
    pub value: T,
}

impl<T: ToTokens> ToTokens for Given<T> {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.value.to_tokens(tokens);
    }
}

/// Each row is an option's keywords, its field, and how its value is read from the `Setting`.
macro_rules! method_options {
    (|$setting:ident, $errors:ident| $($($keyword:ident)|+ => $field:ident: $type:ty = $read:expr;)+) => {
        const KEYWORDS: &[Keyword] = &[$($(Keyword::$keyword,)+)+];

        #[derive(Clone, Default)]
        pub struct MethodOptions {
            $(pub $field: Option<Given<$type>>,)+
        }

        impl MethodOptions {
            fn set(&mut self, $setting: &Setting, $errors: &mut Errors) -> syn::Result<()> {
                let name = $setting.name.clone();
                match $setting.keyword {
                    $($(Keyword::$keyword)|+ => self.$field = Some(Given { name, value: $read }),)+
                    _ => return Err(Error::new_spanned(name, "unknown option")),
                }
                Ok(())
            }

            /// Drops an option, and returns its name if it was given.
            fn take(&mut self, keyword: Keyword) -> Option<Ident> {
                match keyword {
                    $($(Keyword::$keyword)|+ => Some(self.$field.take()?.name),)+
                    _ => None,
                }
            }
        }
    };
}

// The text in a row is the example that an error shows.
method_options! { |it, errors|
    Skip => skip: () = it.flag(errors);
    Ttl | TtlMs => ttl: Time = it.time()?;
    Ignore => ignore: Vec<Ident> = it.list("a, b")?;
    Key => key: Expr = it.value("user.id")?;
    DependsOn => depends_on: Expr = it.value("self.revision()")?;
    Bypass => bypass: Expr = it.value("force")?;
    When => when: Expr = it.value("|v| !v.is_empty()")?;
    TtlFrom => ttl_from: Expr = it.value("|v| v.lifetime")?;
    Weight => weight: Expr = it.value("|v| v.len()")?;
    ErrorTtl => error_ttl: Time = it.time()?;
    Jitter => jitter: f64 = fraction(&it.value(r#""10%""#)?)?;
    StaleIfError => stale_if_error: Time = it.time()?;
    StaleWhileRevalidate => stale_while_revalidate: Time = it.time()?;
    StaleIfSlow => stale_if_slow: Time = it.time()?;
    StaleWhen => stale_when: Expr = it.value("|e| e.is_timeout()")?;
    ErrorWhen => error_when: Expr = it.value("|e| e.is_not_found()")?;
    ShareErrors => share_errors: Option<Expr> = it.optional("|e| io::Error::from(e.kind())")?;
    MaxWait => max_wait: Time = it.time()?;
    Detach => detach: () = it.flag(errors);
    Reload => reload: Expr = it.value("force")?;
    Idle => idle: Time = it.time()?;
    TagsFrom => tags_from: Expr = it.value("|v| v.tags.iter()")?;
    Track => track: () = it.flag(errors);
    Batch => batch: Ident = it.value("ids")?;
    Tags => tags: Vec<LitStr> = it.list(r#""user:{id}", "catalog""#)?;
    Recursive => recursive: () = it.flag(errors);
    Local => local: () = it.flag(errors);
}

impl MethodOptions {
    pub fn parse(tokens: TokenStream, errors: &mut Errors) -> Self {
        Self::from_settings(settings(tokens, KEYWORDS, errors), errors)
    }

    /// A free function has no block, so its attribute takes some options of a block too.
    pub fn parse_for_function(tokens: TokenStream, errors: &mut Errors) -> (BlockOptions, Self) {
        let all = settings(tokens, &[KEYWORDS, FUNCTION_KEYWORDS].concat(), errors);
        let (of_method, of_block) = all.into_iter().partition(|it| KEYWORDS.contains(&it.keyword));
        let block = BlockOptions::of_function(of_block, errors);
        (block, Self::from_settings(of_method, errors))
    }

    fn from_settings(mut settings: Vec<Setting>, errors: &mut Errors) -> Self {
        conflicts::check_list(&mut settings, errors);
        let mut options = Self::default();
        for setting in &settings {
            if let Err(error) = options.set(setting, errors) {
                errors.push(error);
            }
        }
        options
    }

    /// Reports and drops each option that cannot work on a method in these circumstances.
    pub fn fit_to(&mut self, method: &Circumstances, errors: &mut Errors) {
        for (option, need) in conflicts::needs() {
            if let Some(problem) = need.problem(option, method)
                && let Some(name) = self.take(option)
            {
                errors.at(name, problem);
            }
        }
    }

    pub fn ignored(&self) -> &[Ident] {
        self.ignore.as_ref().map_or(&[], |it| &it.value)
    }

    pub fn tag_formats(&self) -> &[LitStr] {
        self.tags.as_ref().map_or(&[], |it| &it.value)
    }

    /// The closure of `share_errors`, if it has one.
    pub fn error_copy(&self) -> Option<&Expr> {
        self.share_errors.as_ref()?.value.as_ref()
    }

    /// The method's own TTL, if that is an expression.
    pub fn computed_ttl(&self) -> Option<&TokenStream> {
        self.ttl.as_ref()?.value.computed()
    }

    /// Whether any option must be given to the runtime before a load, or before an entry is set.
    pub fn acts_before_load(&self) -> bool {
        self.depends_on.is_some() || !self.tag_formats().is_empty() || self.share_errors.is_some()
    }

    /// The expressions of those options. They are only searched for the names that they use.
    pub fn before_load(&self) -> TokenStream {
        let depends_on = self.depends_on.iter();
        let tags = self.tag_formats();
        quote!(#(#depends_on;)* #(#tags;)*)
    }

    /// Likewise the expressions that are evaluated once a load has given its result.
    pub fn after_load(&self) -> TokenStream {
        let Self { when, ttl_from, weight, error_when, stale_when, tags_from, .. } = self;
        let closures =
            [when, ttl_from, weight, error_when, stale_when, tags_from].into_iter().flatten();
        let ttl = self.computed_ttl().into_iter();
        quote!(#(#closures;)* #(#ttl;)*)
    }
}

fn fraction(text: &LitStr) -> syn::Result<f64> {
    if let Some(number) = text.value().trim().strip_suffix('%')
        && let Ok(percent) = number.trim().parse::<f64>()
        && (0.0..=100.0).contains(&percent)
    {
        return Ok(percent / 100.0);
    }
    Err(Error::new_spanned(text, r#"write `jitter` as a share from "0%" to "100%""#))
}
