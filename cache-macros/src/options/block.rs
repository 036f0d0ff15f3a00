//! `#[cached_proxy(..)]`.

use proc_macro2::{Ident, TokenStream};
use syn::{Error, Expr, LitStr, Path, Visibility};

use super::conflicts;
use super::keyword::Keyword::{self, *};
use super::list::{Setting, Time, settings};
use crate::errors::Errors;
use crate::syntax::tokens::has_word;

const KEYWORDS: &[Keyword] = &[
    Ttl, TtlMs, MaxWait, Track, Include, Exclude, Attributed, Lenient, Name, Prefix, Vis, Engine,
    Serde, Version, Extend, Foreign, Arc, Deref, LogArgs, NoDyn, Crate,
];

/// What `#[cached]` on a free function takes besides the options of a method.
pub const FUNCTION_KEYWORDS: &[Keyword] =
    &[Engine, EngineUrl, Serde, Version, Name, LogArgs, Crate];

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
    /// Only a free function has this.
    pub engine_url: Option<Expr>,
    /// The `name` of a free function, which names its cache and not a type.
    pub cache_name: Option<LitStr>,
    pub track: bool,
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
        let settings = settings(tokens, KEYWORDS, errors);
        let mut options = Self::from_settings(settings, Self::set, errors);
        if let Some(Time::Computed(time)) = &options.max_wait
            && has_word(time, "self")
        {
            errors.at(time, "`max_wait` is one duration for all calls; use a constant");
            options.max_wait = None;
        }
        options
    }

    pub(super) fn of_function(settings: Vec<Setting>, errors: &mut Errors) -> Self {
        Self::from_settings(settings, Self::set_for_function, errors)
    }

    fn from_settings(
        mut settings: Vec<Setting>,
        set: fn(&mut Self, &Setting, &mut Errors) -> syn::Result<()>,
        errors: &mut Errors,
    ) -> Self {
        conflicts::check_list(&mut settings, errors);
        let mut options = Self::default();
        for setting in &settings {
            if let Err(error) = set(&mut options, setting, errors) {
                errors.push(error);
            }
        }
        options
    }

    fn set_for_function(&mut self, setting: &Setting, errors: &mut Errors) -> syn::Result<()> {
        match setting.keyword {
            EngineUrl => self.engine_url = Some(setting.value(r#""redis://localhost""#)?),
            Name => {
                let name: LitStr = setting.value(r#""prices""#)?;
                if name.value().is_empty() {
                    return Err(Error::new_spanned(name, "a cache's name cannot be empty"));
                }
                self.cache_name = Some(name);
            }
            _ => self.set(setting, errors)?,
        }
        Ok(())
    }

    fn set(&mut self, setting: &Setting, errors: &mut Errors) -> syn::Result<()> {
        let mut switch_on = |flag: &mut bool| {
            setting.flag(errors);
            *flag = true;
        };
        match setting.keyword {
            Ttl | TtlMs => self.ttl = Some(setting.time()?),
            MaxWait => self.max_wait = Some(setting.time()?),
            Include => self.selection = Selection::Include(setting.list("a, b")?),
            Exclude => self.selection = Selection::Exclude(setting.list("a, b")?),
            Attributed => {
                setting.flag(errors);
                self.selection = Selection::Attributed;
            }
            Name => self.name = Some(setting.maybe_quoted("CachedThing")?),
            Prefix => self.prefix = Some(setting.maybe_quoted(r#""Memo""#)?),
            Vis => self.vis = Some(setting.maybe_quoted(r#""pub(crate)""#)?),
            Engine => self.engine = Some(setting.value("MemoryEngine::new(50_000)")?),
            Version => self.version = Some(setting.value(r#""2""#)?),
            Crate => self.krate = Some(setting.maybe_quoted("path::to::cache_api")?),
            NoDyn => {
                setting.flag(errors);
                self.no_dyn = Some(setting.name.clone());
            }
            Foreign => {
                self.foreign = true;
                self.foreign_path = setting.optional("path::to::Trait")?;
            }
            Track => switch_on(&mut self.track),
            Serde => switch_on(&mut self.serde),
            Extend => switch_on(&mut self.extend),
            Arc => switch_on(&mut self.arc),
            Deref => switch_on(&mut self.deref),
            Lenient => switch_on(&mut self.lenient),
            LogArgs => switch_on(&mut self.log_args),
            _ => return Err(Error::new_spanned(&setting.name, "unknown option")),
        }
        Ok(())
    }
}
