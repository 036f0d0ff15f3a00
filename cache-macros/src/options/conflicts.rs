//! Which options need or exclude each other, and what they ask of their method.
//!
//! An option that breaks a rule is reported and then dropped, so that no other error follows from
//! it.

use proc_macro2::Ident;

use super::keyword::Keyword::{self, *};
use super::list::Setting;
use crate::errors::Errors;

/// Each option on the left must keep the rule on the right. The rows are tried in this order, and
/// `docs/attributes.md` lists them for users.
const RULES: &[(&[Keyword], Rule)] = &[
    (&[Skip], Rule::Alone),
    (&[TtlMs], Rule::NotWith(&[Ttl])),
    (&[Exclude], Rule::NotWith(&[Include])),
    (&[Attributed], Rule::NotWith(&[Include, Exclude])),
    (&[Prefix], Rule::NotWith(&[Name])),
    (&[EngineUrl], Rule::NotWith(&[Engine])),
    (&[Engine, Vis], Rule::OnDeclaringBlock { unless: None }),
    (&[Deref], Rule::OnDeclaringBlock { unless: Some(Foreign) }),
    // These are about the key, the error or the background load of a whole call.
    (&[Batch], Rule::NotWith(&[Key, Reload, Recursive, ErrorTtl, ShareErrors])),
    (&[Batch], Rule::NotWith(&[StaleIfError, StaleWhileRevalidate, StaleIfSlow, Detach])),
    (&[ErrorWhen], Rule::With { other: ErrorTtl, example: "5s" }),
    (&[StaleWhen, StaleIfSlow], Rule::With { other: StaleIfError, example: "1h" }),
    (&[Idle], Rule::NotWith(&[StaleIfError, StaleWhileRevalidate])),
    (&[Idle, TagsFrom, Track], Rule::Needs(Need::InProcess)),
    (&[Batch, TagsFrom, Track], Rule::Needs(Need::LazyFuture)),
    (&[Detach], Rule::Needs(Need::Async)),
    (OUTLIVING, Rule::Needs(Need::SharedObject)),
    (OUTLIVING, Rule::Needs(Need::LazyFuture)),
    (OUTLIVING, Rule::Needs(Need::OwnableArguments)),
];

/// The options under which a load may go on after its call has returned.
const OUTLIVING: &[Keyword] = &[Detach, StaleIfSlow, StaleWhileRevalidate];

enum Rule {
    /// No other option may stand in the same attribute.
    Alone,
    NotWith(&'static [Keyword]),
    /// The option only narrows `other`.
    With {
        other: Keyword,
        example: &'static str,
    },
    /// The option describes the whole proxy, so an `extend` block may not have it.
    OnDeclaringBlock {
        unless: Option<Keyword>,
    },
    /// The option asks something of its method, which only the model can tell.
    Needs(Need),
}

#[derive(Clone, Copy)]
pub enum Need {
    InProcess,
    Async,
    LazyFuture,
    SharedObject,
    OwnableArguments,
}

/// What the model knows of a method, as far as a [`Need`] depends on it.
pub struct Circumstances {
    pub goes_to_store: bool,
    pub is_sync: bool,
    /// Whether a miss calls the method at once, before its future is first polled, because that
    /// future may not borrow the proxy.
    pub has_eager_future: bool,
    /// Whether a load can take the inner object along.
    pub can_share_object: bool,
    /// An argument of which a load cannot take a copy along.
    pub unownable_argument: Option<Ident>,
}

/// Applies the rules between the options of one attribute.
pub fn check_list(settings: &mut Vec<Setting>, errors: &mut Errors) {
    for (options, rule) in RULES {
        for &option in *options {
            let Some(at) = settings.iter().position(|it| it.keyword == option) else { continue };
            let Some(problem) = rule.problem(option, settings) else { continue };
            errors.at(&settings[at].name, problem);
            match rule {
                // A skipped method may have types that cannot be cached, so `skip` must stay.
                Rule::Alone => settings.retain(|it| it.keyword == option),
                _ => settings.retain(|it| it.keyword != option),
            }
        }
    }
}

/// Each option that asks something of its method, with what it asks.
pub fn needs() -> impl Iterator<Item = (Keyword, Need)> {
    RULES.iter().flat_map(|(options, rule)| {
        options.iter().filter_map(move |&option| match rule {
            Rule::Needs(need) => Some((option, *need)),
            _ => None,
        })
    })
}

impl Rule {
    fn problem(&self, option: Keyword, settings: &[Setting]) -> Option<String> {
        let is_given = |keyword: Keyword| settings.iter().any(|it| it.keyword == keyword);
        match *self {
            Self::Alone if settings.len() > 1 => Some(format!(
                "a skipped method is not cached, so remove `{option}` or the other options"
            )),
            Self::NotWith(others) => {
                let other = others.iter().find(|&&other| is_given(other))?;
                Some(format!("`{option}` cannot be used with `{other}`; remove one"))
            }
            Self::With { other, example } if !is_given(other) => {
                Some(format!(r#"`{option}` needs `{other}`; add `{other} = "{example}"`"#))
            }
            Self::OnDeclaringBlock { unless }
                if is_given(Extend) && !unless.is_some_and(is_given) =>
            {
                Some(format!("move `{option}` to the block that declares the proxy"))
            }
            _ => None,
        }
    }
}

impl Need {
    pub fn problem(self, option: Keyword, method: &Circumstances) -> Option<String> {
        let load = || match option {
            StaleWhileRevalidate => "a refresh".to_owned(),
            _ => format!("with `{option}`, a load"),
        };
        match self {
            Self::InProcess if method.goes_to_store => Some(format!(
                "`{option}` needs results that stay in the process; add `#[cached(local)]`"
            )),
            Self::Async if method.is_sync => Some(format!(
                "`{option}` needs an async method; a sync caller cannot give up, so remove it"
            )),
            Self::LazyFuture if method.has_eager_future => Some(format!(
                "`{option}` needs an `async fn`, or an `impl Future` without `'static` or `use<..>`"
            )),
            Self::SharedObject if !method.can_share_object => Some(format!(
                "{} outlives the call, so it needs a `&self` method and the inner object in an \
                 `Arc`; add `arc` to `#[cached_proxy(..)]`",
                load()
            )),
            Self::OwnableArguments if let Some(name) = &method.unownable_argument => Some(format!(
                "{} outlives the call and cannot copy `{name}`, which holds borrows; give it owned \
                 contents, as in `&[String]`",
                load()
            )),
            _ => None,
        }
    }
}
