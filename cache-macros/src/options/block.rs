//! `#[cached_proxy(..)]`.

use proc_macro2::{Ident, TokenStream};
use syn::{Error, Expr, LitStr, Path, Visibility};

use super::list::{Setting, Time, settings};
use crate::errors::Errors;
use crate::syntax::tokens::has_word;

const NAMES: &[&str] = &[
    "ttl",
    "ttl_ms",
    "max_wait",
    "track",
    "include",
    "exclude",
    "attributed",
    "lenient",
    "name",
    "prefix",
    "vis",
    "engine",
    "serde",
    "version",
    "extend",
    "foreign",
    "arc",
    "deref",
    "log_args",
    "no_dyn",
    "crate",
];

/// Which methods are cached, besides those marked `#[cached]`.
#[derive(Default)]
pub enum Selection {
    #[default]
    All,
    Include(Vec<Ident>),
    Exclude(Vec<Ident>),
    Attributed,
}

#[derive(Default)]
pub struct BlockOptions {
    pub ttl: Option<Time>,
    pub max_wait: Option<Time>,
    pub selection: Selection,
    pub name: Option<Path>,
    pub prefix: Option<Ident>,
    pub vis: Option<Visibility>,
    pub engine: Option<Expr>,
    /// Of a free function, as is the next.
    pub engine_url: Option<Expr>,
    pub cache_name: Option<LitStr>,
    pub track: Option<Ident>,
    pub serde: bool,
    pub version: Option<LitStr>,
    pub extend: bool,
    pub foreign: bool,
    /// Where a foreign trait is, if it is not in scope.
    pub foreign_path: Option<Path>,
    pub arc: bool,
    pub deref: bool,
    pub lenient: bool,
    pub log_args: bool,
    pub no_dyn: Option<Ident>,
    pub krate: Option<Path>,
}

impl BlockOptions {
    pub fn parse(tokens: TokenStream, errors: &mut Errors) -> Self {
        let settings = settings(tokens, NAMES, errors);
        let mut options = Self::default();
        for setting in &settings {
            errors.ok(options.set(setting));
        }
        let named = |names: &'static [&str]| {
            settings.iter().map(|it| &it.name).filter(move |it| names.iter().any(|name| it == name))
        };
        for rivals in [&["include", "exclude", "attributed"][..], &["name", "prefix"]] {
            let mut given = named(rivals);
            if let (Some(first), Some(second)) = (given.next(), given.next()) {
                errors.at(second, format!("`{second}` cannot be used with `{first}`; remove one"));
            }
        }
        for name in named(&["engine", "vis"]).filter(|_| options.extend) {
            errors.at(name, format!("move `{name}` to the block that declares the proxy"));
        }
        for name in named(&["deref"]).filter(|_| options.extend && !options.foreign) {
            errors.at(name, "move `deref` to the block that declares the proxy");
        }
        let varies = |time: &&TokenStream| has_word(time, "self");
        if let Some(time) = options.max_wait.as_ref().and_then(Time::computed).filter(varies) {
            errors.at(time, "`max_wait` is one duration for all calls; use a constant");
            options.max_wait = None;
        }
        options
    }

    pub(super) fn set_for_function(&mut self, setting: &Setting) -> syn::Result<()> {
        match setting.name.to_string().as_str() {
            "engine_url" => self.engine_url = Some(setting.value(r#""redis://localhost""#)?),
            "name" => {
                let name: LitStr = setting.value(r#""prices""#)?;
                if name.value().is_empty() {
                    return Err(Error::new_spanned(name, "a cache's name cannot be empty"));
                }
                self.cache_name = Some(name);
            }
            _ => self.set(setting)?,
        }
        Ok(())
    }

    fn set(&mut self, setting: &Setting) -> syn::Result<()> {
        match setting.name.to_string().as_str() {
            "ttl" | "ttl_ms" => Time::set_ttl(&mut self.ttl, setting)?,
            "max_wait" => self.max_wait = Some(setting.time()?),
            "include" => self.selection = Selection::Include(setting.list("a, b")?),
            "exclude" => self.selection = Selection::Exclude(setting.list("a, b")?),
            "attributed" => self.selection = setting.flag().map(|_| Selection::Attributed)?,
            "name" => self.name = Some(setting.maybe_quoted("CachedThing")?),
            "prefix" => self.prefix = Some(setting.maybe_quoted(r#""Memo""#)?),
            "vis" => self.vis = Some(setting.maybe_quoted(r#""pub(crate)""#)?),
            "engine" => self.engine = Some(setting.value("MemoryEngine::new(50_000)")?),
            "version" => self.version = Some(setting.value(r#""2""#)?),
            "crate" => self.krate = Some(setting.maybe_quoted("path::to::cache_api")?),
            "track" => self.track = Some(setting.flag()?),
            "no_dyn" => self.no_dyn = Some(setting.flag()?),
            "foreign" => {
                self.foreign = true;
                if setting.has_value() {
                    self.foreign_path = Some(setting.value("path::to::Trait")?);
                }
            }
            name => {
                let flag = match name {
                    "serde" => &mut self.serde,
                    "extend" => &mut self.extend,
                    "arc" => &mut self.arc,
                    "deref" => &mut self.deref,
                    "lenient" => &mut self.lenient,
                    "log_args" => &mut self.log_args,
                    _ => return Err(Error::new_spanned(&setting.name, "unknown option")),
                };
                *flag = true;
                setting.flag()?;
            }
        }
        Ok(())
    }
}
