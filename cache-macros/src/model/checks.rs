//! Options that cannot work on the method they are given to. Each is reported and then dropped.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::argument::Argument;
use super::batch;
use super::block::{Block, Kind};
use super::method::Method;
use super::signature::{Asyncness, Receiver};
use crate::errors::Errors;
use crate::options::Time;
use crate::syntax::attributes::{INERT, LINT_LEVELS};
use crate::syntax::tokens::{compact, has_word, identifiers, uses_variable};
use crate::syntax::types::{borrows, referent};

pub fn invalidates(method: &mut Method, errors: &mut Errors) {
    let (at, problem) = match &method.signature.constness {
        _ if method.invalidates.is_none() => return,
        _ if method.receiver == Receiver::None => (
            method.signature.ident.to_token_stream(),
            "`#[invalidates]` needs a method that takes `self`",
        ),
        Some(constness) => (quote!(#constness), "a `const fn` cannot invalidate; remove `const`"),
        None => return,
    };
    errors.at(at, problem);
    method.invalidates = None;
}

pub fn updates(method: &mut Method, errors: &mut Errors) {
    let Some(first) = method.updates.first() else { return };
    let result = method.updates.iter().map(|it| &it.call.args).find(|arguments| {
        identifiers(arguments).iter().any(|it| it == "result" && uses_variable(arguments, it))
            && method.arguments.iter().all(|argument| argument.name != "result")
    });
    let (at, problem) = match (result, method.receiver) {
        (Some(arguments), _) => (quote!(#arguments), UPDATE_NAMED_LATE),
        (_, Receiver::Shared | Receiver::Mutable | Receiver::Arc | Receiver::ArcRef)
            if method.signature.constness.is_none() =>
        {
            if method.asyncness != Asyncness::DetachedFuture {
                return;
            }
            (first.method.to_token_stream(), UPDATE_NEEDS_LAZY_FUTURE)
        }
        _ => (
            first.method.to_token_stream(),
            "`#[updates]` needs a method that takes `&self` or `&mut self`, and is not `const`",
        ),
    };
    errors.at(at, problem);
    (method.updates, method.invalidates) = (Vec::new(), None);
}

pub fn options(block: &Block, method: &mut Method, errors: &mut Errors) {
    key(method, errors);
    windows(method, errors);
    batch::check(method, errors);
    companions(method, errors);
    lifetimes(block, method, errors);
    reload(method);
    while let Some(option) = method.outliving_option().cloned()
        && let Some(problem) = outliving_problem(block, method, &option.to_string())
    {
        errors.at(&option, problem);
        method.options.remove(&option.to_string());
    }
    if let Some(option) = method.options.option("recursive")
        && let Some(problem) = recursion_problem(block, method)
    {
        errors.at(option, problem);
        method.options.given.retain(|name| name != "recursive");
    }
}

fn key(method: &mut Method, errors: &mut Errors) {
    let key = method.options.key.to_token_stream();
    for argument in method.arguments.iter_mut().filter(|it| it.is_ignored && it.is_used_in(&key)) {
        let name = &argument.name;
        errors.at(&key, format!("`key` uses `{name}`, so take `{name}` out of `ignore`"));
        argument.is_ignored = false;
    }
}

fn windows(method: &mut Method, errors: &mut Errors) {
    let Method { options, arguments, .. } = method;
    let varies = |time: &&TokenStream| {
        has_word(time, "self") || arguments.iter().any(|argument| argument.is_used_in(time))
    };
    for (name, time) in [
        ("error_ttl", &mut options.error_ttl),
        ("stale_if_error", &mut options.stale_if_error),
        ("stale_while_revalidate", &mut options.stale_while_revalidate),
        ("stale_if_slow", &mut options.stale_if_slow),
        ("idle", &mut options.idle),
        ("max_wait", &mut options.max_wait),
    ] {
        if let Some(expression) = time.as_ref().and_then(Time::computed).filter(varies) {
            errors
                .at(expression, format!("`{name}` is one duration for all calls; use a constant"));
            *time = None;
        }
    }
    let copy = options.error_copy.to_token_stream();
    if varies(&&copy) {
        errors
            .at(copy, "the copy in `share_errors` serves all calls, so it may use only the error");
        options.remove("share_errors");
    }
}

/// The options that end an entry by what happens in the process.
fn lifetimes(block: &Block, method: &mut Method, errors: &mut Errors) {
    let Method { options, signature, asyncness, .. } = method;
    if block.options.track.is_some() && options.option("track").is_none() {
        options.given.push(Ident::new("track", signature.ident.span()));
    }
    let is_stored = block.options.serde && options.option("local").is_none();
    for name in ["idle", "tags_from", "track"] {
        let Some(option) = options.option(name) else { continue };
        let stale = ["stale_if_error", "stale_while_revalidate"].map(|it| options.option(it));
        let problem = match stale.into_iter().flatten().next() {
            _ if is_stored => {
                format!("`{name}` needs results that stay in the process; add `#[cached(local)]`")
            }
            Some(stale) if name == "idle" => {
                format!("`idle` cannot be used with `{stale}`; remove one")
            }
            _ if name != "idle" && *asyncness == Asyncness::DetachedFuture => {
                format!("`{name}` {NEEDS_LAZY_FUTURE}")
            }
            _ => continue,
        };
        errors.at(option, problem);
        options.remove(name);
    }
}

/// A switch that is part of the key would store the new value where no plain call looks.
fn reload(method: &mut Method) {
    let reload = method.options.reload.to_token_stream();
    let is_switch = |it: &&Argument| it.is_used_in(&reload) && compact(&it.ty) == "bool";
    let name = method.keyed_arguments().find(is_switch).map(|it| it.name.clone());
    if let Some(name) = name {
        let note = format!(
            "`{name}` is part of the key, so a reload replaces only the entry for that value of \
             it; add `ignore({name})`"
        );
        method.warn("RELOAD_IN_KEY", name.span(), note);
    }
}

/// Options that only narrow another.
fn companions(method: &mut Method, errors: &mut Errors) {
    for (name, needed, example) in [
        ("error_when", "error_ttl", "5s"),
        ("stale_when", "stale_if_error", "1h"),
        ("stale_if_slow", "stale_if_error", "1h"),
    ] {
        let options = &mut method.options;
        if let Some(option) = options.option(name).filter(|_| options.option(needed).is_none()) {
            errors
                .at(option, format!(r#"`{name}` needs `{needed}`; add `{needed} = "{example}"`"#));
            options.remove(name);
        }
    }
}

fn outliving_problem(block: &Block, method: &Method, option: &str) -> Option<String> {
    if option == "detach" && method.asyncness == Asyncness::Sync {
        return Some(SYNC_DETACH.to_owned());
    }
    let load = match option {
        "stale_while_revalidate" => "a refresh".to_owned(),
        _ => format!("with `{option}`, a load"),
    };
    let may_share = block.options.arc || block.options.extend || block.kind == Kind::Function;
    if !may_share || method.receiver == Receiver::Mutable {
        return Some(format!("{load} {NEEDS_ARC}"));
    }
    if method.asyncness == Asyncness::DetachedFuture {
        return Some(format!("`{option}` {NEEDS_LAZY_FUTURE}"));
    }
    let cannot_be_copied = |argument: &&Argument| {
        let (value, depth) = referent(&argument.written);
        depth > 1 || borrows(value).any && argument.as_ref.is_none()
    };
    let name = &method.arguments.iter().find(cannot_be_copied)?.name;
    Some(format!(
        "{load} outlives the call and cannot copy `{name}`, which holds borrows; give it owned contents, as in `&[String]`"
    ))
}

/// The proxy runs a copy of a recursive body, which must do all that the original does.
fn recursion_problem(block: &Block, method: &Method) -> Option<String> {
    match block.kind {
        Kind::Function => return None,
        Kind::TraitDefinition => return Some(MAY_BE_OVERRIDDEN.to_owned()),
        _ if method.receiver != Receiver::Shared || method.body.is_none() => {
            return Some("`recursive` needs a method with a body that takes `&self`".to_owned());
        }
        _ => {}
    }
    let active = method.attributes.iter().find(|it| !it.is(INERT) && !it.is(LINT_LEVELS))?;
    let name = &active.meta.path().segments.last()?.ident;
    Some(format!(
        "`recursive` runs a copy of this body, to which `#[{name}]` would not apply; remove one of the two"
    ))
}

const UPDATE_NAMED_LATE: &str = "the entry must be known before the write, to see other writes of it; \
    name it by the arguments, or call `entries()..set(..)` afterwards";
const UPDATE_NEEDS_LAZY_FUTURE: &str = "`#[updates]` needs an `async fn`, or an `impl Future` without \
    `'static` or `use<..>`";
const SYNC_DETACH: &str =
    "`detach` needs an async method; a sync caller cannot give up, so remove it";
const NEEDS_ARC: &str = "outlives the call, so it needs a `&self` method and the \
    inner object in an `Arc`; add `arc` to `#[cached_proxy(..)]`";
const NEEDS_LAZY_FUTURE: &str = "needs an `async fn`, or an `impl Future` \
    without `'static` or `use<..>`";
const MAY_BE_OVERRIDDEN: &str = "`recursive` would run this body even for an implementor that \
    overrides it; remove it, or put `#[cached_proxy]` on the impl";
