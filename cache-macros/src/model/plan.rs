//! Decides what the proxy does with a method, and checks that it can.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Safety, Type};

use super::argument::{Argument, Passing};
use super::block::{Block, Kind};
use super::method::{Method, Plan};
use super::signature::{Asyncness, Receiver, Rewrap, names_self};
use crate::errors::Errors;
use crate::options::{BlockOptions, MethodOptions, Selection, Time};
use crate::syntax::tokens::{has_word, is_ident, rewrite};
use crate::syntax::types::{bare, borrows, has_impl_trait, is_unit, ok_type, referent};

pub fn decide(block: &Block, method: &mut Method, errors: &mut Errors) -> Plan {
    if let Some((tokens, problem)) = obstacle(block, method) {
        errors.at(tokens, problem);
        return Plan::Broken;
    }
    if method.invalidates.is_some() && method.receiver == Receiver::None {
        errors.at(&method.signature.ident, "`#[invalidates]` needs a method that takes `self`");
        method.invalidates = None;
    }
    if method.invalidates.is_some() && method.signature.constness.is_some() {
        errors.at(method.signature.constness, "a `const fn` cannot invalidate; remove `const`");
        method.invalidates = None;
    }
    let name = method.name();
    let find =
        |names: &[syn::Ident]| names.iter().find(|it| it.unraw() == name).map(|it| quote!(#it));
    let (included, excluded, by_default) = match &block.options.selection {
        Selection::All => (None, None, true),
        Selection::Include(names) => (find(names), None, false),
        Selection::Exclude(names) => (None, find(names), true),
        Selection::Attributed => (None, None, false),
    };
    let skip = method.options.option("skip");
    let contradiction = match (skip, &method.marker) {
        (Some(_), _) => included.clone().map(|name| (name, "`include`", "`#[cached(skip)]`")),
        (None, Some(_)) => excluded.clone().map(|name| (name, "`exclude`", "`#[cached]`")),
        (None, None) => None,
    };
    if let Some((tokens, list, marker)) = contradiction {
        errors.at(tokens, format!("`{name}` is in {list} but has {marker}; remove one of the two"));
    }
    if skip.is_some() || excluded.is_some() {
        return Plan::Forward("its options say so");
    }
    let request = method.marker.clone().or(included);
    match (reason_to_forward(block, method, request.is_some()), request) {
        (Some((tokens, reason)), Some(request)) => {
            let (tokens, way_out) = match method.marker {
                Some(_) => (tokens.unwrap_or(request), "remove `#[cached]`"),
                None => (request, "take it out of `include`"),
            };
            errors.at(tokens, format!("`{name}` cannot be cached, because {reason}; {way_out}"));
            Plan::Forward(reason)
        }
        (Some((_, reason)), None) => Plan::Forward(reason),
        (None, None) if !by_default => Plan::Forward("it is not among those selected"),
        (None, request) => {
            check_options(block, method, errors);
            Plan::Cache { asked: request.is_some() }
        }
    }
}

/// Why the proxy cannot have this method at all.
fn obstacle(block: &Block, method: &Method) -> Option<(TokenStream, &'static str)> {
    let receiver = method.signature.receiver().to_token_stream();
    let BlockOptions { arc, extend, .. } = block.options;
    match method.receiver {
        Receiver::Other => return Some((receiver, OTHER_RECEIVER)),
        it if it.is_arc() && !arc && !extend => return Some((receiver, NEEDS_ARC)),
        it if arc && (it.mutates() || it.consumes()) => return Some((receiver, SHARED_BY_ARC)),
        _ => {}
    }
    if let Some(variadic) = &method.signature.variadic {
        return Some((quote!(#variadic), VARIADIC));
    }
    if !block.is_trait() {
        return None;
    }
    let mut arguments = method.arguments.iter();
    if let Some(it) = arguments.find(|it| it.passing == Passing::Plain && names_self(&it.written)) {
        return Some((it.written.to_token_stream(), NESTED_SELF));
    }
    let output = block.resolve(&method.written_output);
    let is_stray = match method.rewrap {
        None => names_self(output) && !has_impl_trait(output),
        Some(Rewrap::Direct) => false,
        Some(Rewrap::Mapped) => {
            let seen = std::cell::Cell::new(false);
            let first = |rest: &[_]| is_ident(rest.first(), "Self") && !seen.replace(true);
            names_self(&rewrite(output, &|rest| first(rest).then(|| (quote!(()), 1))))
        }
    };
    is_stray.then(|| (method.written_output.to_token_stream(), NESTED_SELF))
}

const OTHER_RECEIVER: &str = "a proxy cannot pass this receiver on; take `&self`, `&mut self`, \
    `self`, `Box<Self>` or `Arc<Self>`, or move the method to a block without `#[cached_proxy]`";
const NEEDS_ARC: &str = "this receiver needs the inner object in an `Arc`; \
    add `arc` to `#[cached_proxy(..)]`";
const SHARED_BY_ARC: &str = "an `arc` proxy shares its inner object, so it can only pass on `&self` \
    and `Arc<Self>`; remove `arc`, or move the method to a block without `#[cached_proxy]`";
const VARIADIC: &str = "a proxy cannot pass `...` on; move the function to a block without \
    `#[cached_proxy]`";
const NESTED_SELF: &str = "the proxy cannot convert a `Self` in this position; it converts arguments \
    of `Self` or `&Self`, and results of `Self`, `Option<Self>` or `Result<Self, E>`. \
    Implement this trait for the proxy by hand";

/// With the tokens that show the reason.
fn reason_to_forward(
    block: &Block,
    method: &Method,
    asked: bool,
) -> Option<(Option<TokenStream>, &'static str)> {
    let Method { signature, receiver, .. } = method;
    let at = |tokens: &dyn ToTokens, reason| Some((Some(tokens.to_token_stream()), reason));
    let output = block.resolve(&method.written_output);
    let returns = |reason| match &signature.output {
        syn::ReturnType::Default => Some((None, reason)),
        syn::ReturnType::Type(_, ty) => at(ty, reason),
    };
    let unkeyable = |test: fn(&Argument) -> bool| method.keyed_arguments().find(|it| test(it));
    match receiver {
        _ if method.invalidates.is_some() => Some((None, "it has `#[invalidates]`")),
        Receiver::None if block.kind != Kind::Function => Some((None, "it does not take `self`")),
        _ if receiver.consumes() => at(&signature.receiver(), "it takes `self` by value"),
        Receiver::PinnedMutable | Receiver::PinnedShared => {
            at(&signature.receiver(), "it takes a `Pin`")
        }
        Receiver::Mutable if method.marker.is_none() => {
            Some((None, "it takes `&mut self`, and only `#[cached]` declares that a read"))
        }
        Receiver::Arc if !asked => Some((None, "it takes `Arc<Self>`")),
        _ if signature.constness.is_some() => at(&signature.constness, "it is `const`"),
        _ if matches!(signature.safety, Safety::Unsafe(_)) => {
            at(&signature.safety, "it is `unsafe`")
        }
        _ if is_unit(output) => returns("it returns `()`"),
        _ if matches!(bare(output), Type::Never(_)) => returns("it never returns"),
        _ if !asked && ok_type(output).is_some_and(is_unit) => {
            returns("it returns `Result<(), E>`")
        }
        _ if has_impl_trait(output) => returns("it returns `impl Trait`"),
        _ if borrows(output).any => returns("it returns a borrow"),
        _ => match (unkeyable(|it| borrows(&it.written).mutably), unkeyable(|it| it.is_closure)) {
            (Some(it), _) => {
                at(&it.written, "it takes a `&mut` argument that `ignore` does not name")
            }
            (_, Some(it)) => at(&it.written, "it takes a closure that `ignore` does not name"),
            _ => None,
        },
    }
}

/// Reports each option that cannot work here, and drops it.
fn check_options(block: &Block, method: &mut Method, errors: &mut Errors) {
    let Method { options, arguments, receiver, .. } = method;
    let mut refuse = |options: &MethodOptions, name: &str, problem: &str| {
        errors.at(options.option(name), problem);
    };
    if let Some(key) = &options.key
        && arguments.iter().any(|it| it.is_ignored && it.is_used_in(&quote!(#key)))
    {
        refuse(
            options,
            "key",
            "`key` uses an argument that `ignore` leaves out; take it out of `ignore`",
        );
        arguments.iter_mut().for_each(|argument| argument.is_ignored = false);
    }
    for name in ["error_ttl", "stale_if_error", "stale_while_revalidate"] {
        let time = match name {
            "error_ttl" => &mut options.error_ttl,
            "stale_if_error" => &mut options.stale_if_error,
            _ => &mut options.stale_while_revalidate,
        };
        let varies = |it: &TokenStream| {
            has_word(it, "self") || arguments.iter().any(|arg| arg.is_used_in(it))
        };
        if time.as_ref().and_then(Time::computed).is_some_and(varies) {
            *time = None;
            refuse(
                options,
                name,
                &format!("`{name}` is one duration for all calls; use a constant"),
            );
        }
    }
    if options.stale_while_revalidate.is_some() {
        let may_share = block.options.arc || block.options.extend || block.kind == Kind::Function;
        let cannot_own = arguments.iter().find(|it| {
            let (value, depth) = referent(&it.written);
            depth > 1 || borrows(value).any && it.as_ref.is_none()
        });
        let problem = match cannot_own {
            _ if !may_share || *receiver == Receiver::Mutable => {
                Some(NEEDS_ARC_TO_REFRESH.to_owned())
            }
            _ if method.asyncness == Asyncness::DetachedFuture => Some(DETACHED_REFRESH.to_owned()),
            Some(it) => Some(format!(
                "a refresh outlives the call and cannot copy `{}`; take it as `&T` or by value",
                it.name
            )),
            None => None,
        };
        if let Some(problem) = problem {
            options.stale_while_revalidate = None;
            refuse(options, "stale_while_revalidate", &problem);
        }
    }
    let can_recurse =
        *receiver == Receiver::Shared && method.body.is_some() || block.kind == Kind::Function;
    if options.option("recursive").is_some() && !can_recurse {
        refuse(options, "recursive", "`recursive` needs a method with a body that takes `&self`");
        options.given.retain(|name| name != "recursive");
    }
}

const NEEDS_ARC_TO_REFRESH: &str = "a refresh outlives the call, so it needs a `&self` method and the \
    inner object in an `Arc`; add `arc` to `#[cached_proxy(..)]`";
const DETACHED_REFRESH: &str = "`stale_while_revalidate` needs an `async fn`, or an `impl Future` \
    without `'static` or `use<..>`";
