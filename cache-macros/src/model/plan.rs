//! Decides what the proxy does with a method.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{ReturnType, Safety, Type};

use super::argument::Argument;
use super::block::{Block, Kind};
use super::method::{Method, Plan};
use super::signature::{Asyncness, Receiver, names_self};
use super::{checks, declared_bounds, obstacle};
use crate::errors::Errors;
use crate::options::Selection;
use crate::syntax::types::{
    as_ident, bare, borrows, boxed_future_output, contents, has_impl_trait, is_pinned_object,
    is_standard, is_unit, ok_type, wrapped_in,
};
use crate::write_names::is_named_like_a_write;

pub fn decide(block: &Block, method: &mut Method, errors: &mut Errors) -> Plan {
    if let Some((tokens, problem)) = obstacle::of_method(block, method) {
        errors.at(tokens, problem);
        return Plan::Broken;
    }
    checks::updates(method, errors);
    checks::invalidates(method, errors);
    let listing = Listing::of(&block.options.selection, method);
    if is_opted_out(&listing, method, errors) {
        return Plan::Forward("its options say so");
    }
    let is_asked = is_requested(block, method);
    if let Some(Reason { text, evidence }) = reason_to_forward(block, method, is_asked) {
        let mut refuse = |at: TokenStream, way_out: &str| {
            errors.at(at, format!("`{}` cannot be cached, because {text}; {way_out}", method.name));
        };
        if let Some(marker) = method.marker.clone() {
            refuse(evidence.unwrap_or(marker), "remove `#[cached]`");
        } else if let Listing::Included(name) = listing {
            refuse(quote!(#name), "take it out of `include`");
        }
        return Plan::Forward(text);
    }
    if !is_asked && matches!(listing, Listing::Unselected) {
        return Plan::Forward("it is not among those selected");
    }
    if let Some(param) = transient_result(block, method) {
        if is_asked || !block.options.lenient {
            let problem = format!(
                "`{}` cannot be cached, because `{param}` may borrow; add `'static` to its bounds \
                 in the trait, or forward the method with `#[cached(skip)]`. \
                 `#[cached_proxy(lenient)]` forwards every such method of a block",
                method.name
            );
            errors.at(param, problem);
        }
        return Plan::Forward("its result may borrow");
    }
    checks::options(block, method, errors);
    method.has_entries = true;
    unless_writable_argument(method, is_asked)
}

/// A type parameter of a trait's method that is its result, and that lacks `'static`.
fn transient_result<'a>(block: &Block, method: &'a Method) -> Option<&'a Ident> {
    let output = block.resolve(&method.written_output);
    let value = wrapped_in(output, "Result").unwrap_or(output);
    let is_no_alias = as_ident(value).is_some() || is_standard(value);
    declared_bounds::transient_param(block, method, value).filter(|_| is_no_alias)
}

/// Whether `#[cached]` or `include` asks for it.
pub fn is_requested(block: &Block, method: &Method) -> bool {
    let listing = Listing::of(&block.options.selection, method);
    method.marker.is_some() || matches!(listing, Listing::Included(_))
}

/// Forwards a method that takes a lock, a cell or an atomic, since a hit would lose what it writes
/// there.
///
/// If the user asked for caching, this is a warning and not an error as it is for a `&mut`, because
/// released programs that have such an argument must keep compiling.
fn unless_writable_argument(method: &mut Method, asked: bool) -> Plan {
    let writable = method.keyed_arguments().find(|argument| contents(&argument.ty).writable);
    let Some(name) = writable.map(|argument| argument.name.clone()) else {
        return Plan::Cache { asked };
    };
    if asked {
        let note = format!(
            "`{}` is not cached, because a hit would lose its effect on `{name}`; to cache it, \
             add `ignore({name})` or `key = ..` to `#[cached]`",
            method.name
        );
        method.warn("WRITABLE_ARGUMENT", name.span(), note);
    }
    Plan::Forward("it takes a lock, a cell or an atomic that `ignore` does not name")
}

/// Warns of a `&self` method that is named like a write, if the user has not said what it is. Its
/// signature is that of a read, so only its name can give it away.
pub fn warn_of_write(block: &Block, method: &mut Method) {
    let is_undecided = matches!(Listing::of(&block.options.selection, method), Listing::Selected)
        && method.marker.is_none()
        && !method.writes()
        && method.plan != Plan::Broken;
    let is_shared = method.receiver == Receiver::Shared || method.receiver.is_arc();
    let name = method.name.clone();
    if !is_undecided
        || !is_shared
        || method.signature.constness.is_some()
        || !is_named_like_a_write(&name)
    {
        return;
    }
    let harm = match method.is_cached() {
        true => "it invalidates nothing, and a hit may skip it",
        false => "it invalidates nothing",
    };
    let note = format!(
        "`{name}` is named like a write, but {harm}. Say what it is: `#[invalidates(..)]` for a \
         write, `#[cached(skip)]` if it changes no cached result, `#[cached]` for a read, or an \
         `include(..)` or `exclude(..)` list in `#[cached_proxy]`"
    );
    method.warn("UNDECLARED_WRITE", method.signature.ident.span(), note);
}

/// What the block's options say about one method.
enum Listing<'a> {
    Included(&'a Ident),
    Excluded(&'a Ident),
    Selected,
    Unselected,
}

impl<'a> Listing<'a> {
    fn of(selection: &'a Selection, method: &Method) -> Self {
        let find = |names: &'a [Ident]| names.iter().find(|it| it.unraw() == method.name);
        match selection {
            Selection::All => Self::Selected,
            Selection::Include(names) => find(names).map_or(Self::Unselected, Self::Included),
            Selection::Exclude(names) => find(names).map_or(Self::Selected, Self::Excluded),
            Selection::Attributed => Self::Unselected,
        }
    }
}

/// Where the block and the method disagree, that is an error, and the method is not cached.
fn is_opted_out(listing: &Listing<'_>, method: &Method, errors: &mut Errors) -> bool {
    let is_skipped = method.options.skip.is_some();
    let mut contradiction = |name: &Ident, list: &str, marker: &str| {
        errors
            .at(name, format!("`{name}` is in `{list}` but has `{marker}`; remove one of the two"));
    };
    match listing {
        Listing::Included(name) if is_skipped => contradiction(name, "include", "#[cached(skip)]"),
        Listing::Excluded(name) if !is_skipped && method.marker.is_some() => {
            contradiction(name, "exclude", "#[cached]");
        }
        _ => {}
    }
    is_skipped || matches!(listing, Listing::Excluded(_))
}

/// Why a method is forwarded.
struct Reason {
    text: &'static str,
    /// The tokens of the signature that show it, if any do.
    evidence: Option<TokenStream>,
}

fn because(text: &'static str) -> Option<Reason> {
    Some(Reason { text, evidence: None })
}

fn at(tokens: &impl ToTokens, text: &'static str) -> Option<Reason> {
    Some(Reason { text, evidence: Some(tokens.to_token_stream()) })
}

fn reason_to_forward(block: &Block, method: &Method, asked: bool) -> Option<Reason> {
    by_kind(block, method, asked)
        .or_else(|| by_output(block, method, asked))
        .or_else(|| by_argument(method))
}

fn by_kind(block: &Block, method: &Method, asked: bool) -> Option<Reason> {
    let Method { signature, receiver, .. } = method;
    match receiver {
        _ if !method.updates.is_empty() => because("it has `#[updates]`"),
        _ if method.invalidates.is_some() => because("it has `#[invalidates]`"),
        Receiver::None if block.kind != Kind::Function => because("it does not take `self`"),
        Receiver::Value | Receiver::Boxed => at(&signature.receiver(), "it takes `self` by value"),
        Receiver::PinnedMutable | Receiver::PinnedShared => {
            at(&signature.receiver(), "it takes a `Pin`")
        }
        Receiver::Mutable if method.marker.is_none() => {
            because("it takes `&mut self`, and only `#[cached]` declares that a read")
        }
        Receiver::Arc if !asked => because("it takes `Arc<Self>`"),
        _ if signature.constness.is_some() => at(&signature.constness, "it is `const`"),
        _ if matches!(signature.safety, Safety::Unsafe(_)) => {
            at(&signature.safety, "it is `unsafe`")
        }
        _ => None,
    }
}

fn by_output(block: &Block, method: &Method, asked: bool) -> Option<Reason> {
    let output = block.resolve(&method.written_output);
    let is_borrow = borrows(output).any || borrows(&block.inner).any && names_self(output);
    let reason = match bare(output) {
        Type::Never(_) => "it never returns",
        _ if is_unit(output) => "it returns `()`",
        _ if !asked && ok_type(output).is_some_and(is_unit) => "it returns `Result<(), E>`",
        _ if has_impl_trait(output) => "it returns `impl Trait`",
        _ if is_borrow && boxed_future_output(output).is_some() && !asked => {
            "it returns a boxed future that borrows, and has no `#[cached]`"
        }
        _ if is_borrow => "it returns a borrow",
        _ if is_pinned_object(output) => "it returns a boxed future or stream",
        _ if method.asyncness == Asyncness::EagerFuture && method.goes_to_store(block) => {
            "its future starts before a store could be asked (an `async fn` would not)"
        }
        _ => return None,
    };
    match &method.signature.output {
        ReturnType::Default => because(reason),
        ReturnType::Type(_, ty) => at(ty, reason),
    }
}

fn by_argument(method: &Method) -> Option<Reason> {
    method.keyed_arguments().find_map(|Argument { written, is_closure, .. }| {
        if borrows(written).mutably {
            at(written, "it takes a `&mut` argument that `ignore` does not name")
        } else if *is_closure {
            at(written, "it takes a closure that `ignore` does not name")
        } else {
            None
        }
    })
}
