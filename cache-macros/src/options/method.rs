//! `#[cached(..)]`.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Error, Expr, LitStr};

use super::block::BlockOptions;
use super::list::{Setting, Time, settings};
use crate::errors::Errors;

const NAMES: &[&str] = &[
    "skip",
    "ttl",
    "ttl_ms",
    "ignore",
    "key",
    "depends_on",
    "bypass",
    "when",
    "ttl_from",
    "weight",
    "error_ttl",
    "jitter",
    "stale_if_error",
    "stale_while_revalidate",
    "stale_if_slow",
    "stale_when",
    "error_when",
    "share_errors",
    "max_wait",
    "detach",
    "reload",
    "idle",
    "tags_from",
    "track",
    "batch",
    "tags",
    "recursive",
    "local",
];

/// A free function has no block, so it takes these itself.
const FUNCTION_NAMES: &[&str] =
    &["engine", "engine_url", "serde", "version", "name", "log_args", "crate"];

#[derive(Clone, Default)]
pub struct MethodOptions {
    /// The names that were given, for errors to point at.
    pub given: Vec<Ident>,
    pub ttl: Option<Time>,
    pub ignore: Vec<Ident>,
    pub key: Option<Expr>,
    /// `key` as it was written, for the docs.
    pub written_key: Option<String>,
    pub depends_on: Option<Expr>,
    pub bypass: Option<Expr>,
    pub when: Option<Expr>,
    pub ttl_from: Option<Expr>,
    pub weight: Option<Expr>,
    pub error_ttl: Option<Time>,
    pub jitter: Option<f64>,
    pub stale_if_error: Option<Time>,
    pub stale_while_revalidate: Option<Time>,
    pub stale_if_slow: Option<Time>,
    pub stale_when: Option<Expr>,
    pub error_when: Option<Expr>,
    /// The value of `share_errors`, if it has one.
    pub error_copy: Option<Expr>,
    pub max_wait: Option<Time>,
    pub reload: Option<Expr>,
    pub idle: Option<Time>,
    pub tags_from: Option<Expr>,
    pub batch: Option<Ident>,
    pub tags: Vec<LitStr>,
}

impl MethodOptions {
    pub fn parse(tokens: TokenStream, errors: &mut Errors) -> Self {
        Self::from_settings(&settings(tokens, NAMES, errors), errors)
    }

    pub fn parse_for_function(tokens: TokenStream, errors: &mut Errors) -> (BlockOptions, Self) {
        let all = settings(tokens, &[NAMES, FUNCTION_NAMES].concat(), errors);
        let (of_block, of_method): (Vec<_>, _) =
            all.into_iter().partition(|it| FUNCTION_NAMES.iter().any(|name| it.name == name));
        let mut block = BlockOptions::default();
        for setting in &of_block {
            errors.ok(block.set_for_function(setting));
        }
        if let Some(url) = block.engine_url.as_ref().filter(|_| block.engine.is_some()) {
            errors.at(url, "`engine_url` cannot be used with `engine`; remove one");
        }
        (block, Self::from_settings(&of_method, errors))
    }

    fn from_settings(settings: &[Setting], errors: &mut Errors) -> Self {
        let mut options = Self::default();
        for setting in settings {
            options.given.push(setting.name.clone());
            errors.ok(options.set(setting));
        }
        if let Some(skip) = options.option("skip").filter(|_| settings.len() > 1) {
            errors
                .at(skip, "a skipped method is not cached, so remove `skip` or the other options");
        }
        options
    }

    pub fn option(&self, name: &str) -> Option<&Ident> {
        self.given.iter().find(|given| *given == name)
    }

    /// Forgets an option that has been reported.
    pub fn remove(&mut self, name: &str) {
        self.given.retain(|given| given != name);
        match name {
            "stale_while_revalidate" => self.stale_while_revalidate = None,
            "stale_if_slow" => self.stale_if_slow = None,
            "stale_when" => self.stale_when = None,
            "error_when" => self.error_when = None,
            "share_errors" => self.error_copy = None,
            "idle" => self.idle = None,
            "tags_from" => self.tags_from = None,
            _ => {}
        }
    }

    fn set(&mut self, setting: &Setting) -> syn::Result<()> {
        match setting.name.to_string().as_str() {
            "ttl" | "ttl_ms" => Time::set_ttl(&mut self.ttl, setting)?,
            "ignore" => self.ignore = setting.list("a, b")?,
            "key" => {
                let key: Expr = setting.value("user.id")?;
                (self.written_key, self.key) = (Some(quote!(#key).to_string()), Some(key));
            }
            "depends_on" => self.depends_on = Some(setting.value("self.revision()")?),
            "bypass" => self.bypass = Some(setting.value("force")?),
            "when" => self.when = Some(setting.value("|v| !v.is_empty()")?),
            "ttl_from" => self.ttl_from = Some(setting.value("|v| v.lifetime")?),
            "weight" => self.weight = Some(setting.value("|v| v.len()")?),
            "error_ttl" => self.error_ttl = Some(setting.time()?),
            "stale_if_error" => self.stale_if_error = Some(setting.time()?),
            "stale_while_revalidate" => self.stale_while_revalidate = Some(setting.time()?),
            "stale_if_slow" => self.stale_if_slow = Some(setting.time()?),
            "max_wait" => self.max_wait = Some(setting.time()?),
            "stale_when" => self.stale_when = Some(setting.value("|e| e.is_timeout()")?),
            "error_when" => self.error_when = Some(setting.value("|e| e.is_not_found()")?),
            "share_errors" if setting.has_value() => {
                self.error_copy = Some(setting.value("|e| io::Error::from(e.kind())")?);
            }
            "reload" => self.reload = Some(setting.value("force")?),
            "idle" => self.idle = Some(setting.time()?),
            "tags_from" => self.tags_from = Some(setting.value("|v| v.tags.iter()")?),
            "batch" => self.batch = Some(setting.value("ids")?),
            "jitter" => self.jitter = Some(fraction(&setting.value(r#""10%""#)?)?),
            "tags" => self.tags = setting.list(r#""user:{id}", "catalog""#)?,
            _ => drop(setting.flag()?),
        }
        Ok(())
    }

    /// The expressions that run before the load and also when an entry is set.
    pub fn conditions(&self) -> TokenStream {
        let (depends_on, tags) = (self.depends_on.iter(), &self.tags);
        let sharing = self.option("share_errors").map(|_| quote!(;));
        quote!(#(#depends_on;)* #(#tags;)* #sharing)
    }

    /// The expressions that run after the load.
    pub fn judgements(&self) -> TokenStream {
        let Self { when, ttl_from, weight, error_when, stale_when, tags_from, .. } = self;
        let of_value =
            [when, ttl_from, weight, error_when, stale_when, tags_from].into_iter().flatten();
        let ttl = self.ttl.iter().filter_map(Time::computed);
        quote!(#(#of_value;)* #(#ttl;)*)
    }
}

fn fraction(text: &LitStr) -> syn::Result<f64> {
    let percent =
        text.value().trim().strip_suffix('%').and_then(|it| it.trim().parse::<f64>().ok());
    (percent.filter(|percent| (0.0..=100.0).contains(percent)).map(|percent| percent / 100.0))
        .ok_or_else(|| Error::new_spanned(text, r#"write `jitter` as a share from "0%" to "100%""#))
}
