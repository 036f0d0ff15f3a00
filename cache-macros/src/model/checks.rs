//! Options that cannot work on the method they are given to. Each is reported and then dropped.

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;

use super::argument::Argument;
use super::batch;
use super::block::{Block, Kind};
use super::method::Method;
use super::signature::{Asyncness, Receiver};
use crate::errors::Errors;
use crate::options::{Circumstances, Given, Time};
use crate::syntax::tokens::{compact, has_word, identifiers, uses_variable};
use crate::syntax::types::{borrows, referent};

pub fn invalidates(method: &mut Method, errors: &mut Errors) {
    if method.invalidates.is_none() {
        return;
    }
    if method.receiver == Receiver::None {
        errors.at(&method.signature.ident, "`#[invalidates]` needs a method that takes `self`");
    } else if let Some(constness) = method.signature.constness {
        errors.at(constness, "a `const fn` cannot invalidate; remove `const`");
    } else {
        return;
    }
    method.invalidates = None;
}

pub fn updates(method: &mut Method, errors: &mut Errors) {
    let Some(first) = method.updates.first() else { return };
    let named_by_result = method.updates.iter().map(|it| &it.call.args).find(|arguments| {
        identifiers(arguments).iter().any(|it| it == "result" && uses_variable(arguments, it))
            && method.arguments.iter().all(|argument| argument.name != "result")
    });
    let borrows_object =
        matches!(method.receiver, Receiver::Shared | Receiver::Mutable) || method.receiver.is_arc();
    if let Some(arguments) = named_by_result {
        errors.at(arguments, UPDATE_NAMED_LATE);
    } else if !borrows_object || method.signature.constness.is_some() {
        errors.at(&first.method, UPDATE_NEEDS_RECEIVER);
    } else if method.asyncness == Asyncness::EagerFuture {
        errors.at(&first.method, UPDATE_NEEDS_LAZY_FUTURE);
    } else {
        return;
    }
    method.updates = Vec::new();
    method.invalidates = None;
}

/// Checks the options of a method that is to be cached.
pub fn options(block: &Block, method: &mut Method, errors: &mut Errors) {
    if block.options.track && method.options.track.is_none() {
        let name = Ident::new("track", method.signature.ident.span());
        method.options.track = Some(Given { name, value: () });
    }
    key(method, errors);
    constants(method, errors);
    batch::check(method, errors);
    let circumstances = circumstances(block, method);
    method.options.fit_to(&circumstances, errors);
    reload(method);
    if let Some(option) = &method.options.recursive
        && let Some(problem) = recursion_problem(block, method)
    {
        errors.at(&option.name, problem);
        method.options.recursive = None;
    }
}

fn circumstances(block: &Block, method: &Method) -> Circumstances {
    // An `extend` block cannot see whether its proxy has `arc`, so there the compiler checks it.
    let may_be_shared = block.options.arc || block.options.extend || block.kind == Kind::Function;
    let is_unownable = |argument: &&Argument| {
        let (value, depth) = referent(&argument.written);
        depth > 1 || borrows(value).any && argument.as_ref.is_none()
    };
    Circumstances {
        goes_to_store: method.goes_to_store(block),
        is_sync: method.asyncness == Asyncness::Sync,
        has_eager_future: method.asyncness == Asyncness::EagerFuture,
        can_share_object: may_be_shared && method.receiver != Receiver::Mutable,
        unownable_argument: method.arguments.iter().find(is_unownable).map(|it| it.name.clone()),
    }
}

fn key(method: &mut Method, errors: &mut Errors) {
    let expressions = method.key_expressions();
    for argument in &mut method.arguments {
        if argument.is_ignored && argument.is_used_in(&expressions) {
            let name = &argument.name;
            let problem = format!("`key` uses `{name}`, so take `{name}` out of `ignore`");
            errors.at(&method.options.key, problem);
            argument.is_ignored = false;
        }
    }
}

/// Some options are evaluated once for all calls, so they may use neither `self` nor an argument.
fn constants(method: &mut Method, errors: &mut Errors) {
    let Method { options, arguments, .. } = method;
    let varies = |expression: &TokenStream| {
        has_word(expression, "self") || arguments.iter().any(|it| it.is_used_in(expression))
    };
    for option in [
        &mut options.error_ttl,
        &mut options.stale_if_error,
        &mut options.stale_while_revalidate,
        &mut options.stale_if_slow,
        &mut options.idle,
        &mut options.max_wait,
    ] {
        if let Some(Given { name, value: Time::Computed(expression) }) = &*option
            && varies(expression)
        {
            errors
                .at(expression, format!("`{name}` is one duration for all calls; use a constant"));
            *option = None;
        }
    }
    let copy = options.error_copy().to_token_stream();
    if varies(&copy) {
        errors
            .at(copy, "the copy in `share_errors` serves all calls, so it may use only the error");
        options.share_errors = None;
    }
}

/// Warns if the `bool` that asks for a reload is part of the key. The new value would then be
/// stored where no ordinary call looks.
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
    let active = method.attributes.iter().find(|it| it.may_be_macro())?;
    let name = &active.meta.path().segments.last()?.ident;
    Some(format!(
        "`recursive` runs a copy of this body, to which `#[{name}]` would not apply; remove one of the two"
    ))
}

const UPDATE_NAMED_LATE: &str = "the entry must be known before the write, to see other writes of it; \
    name it by the arguments, or call `entries()..set(..)` afterwards";
const UPDATE_NEEDS_LAZY_FUTURE: &str = "`#[updates]` needs an `async fn`, or an `impl Future` without \
    `'static` or `use<..>`";
const UPDATE_NEEDS_RECEIVER: &str =
    "`#[updates]` needs a method that takes `&self` or `&mut self`, and is not `const`";
const MAY_BE_OVERRIDDEN: &str = "`recursive` would run this body even for an implementor that \
    overrides it; remove it, or put `#[cached_proxy]` on the impl";
