//! A method that calls a write of its block is a write. Inside a body `self` is the object, so
//! such a call never meets the proxy.

use proc_macro2::{Literal, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::visit::Visit;
use syn::{LitStr, Pat, Path};

use super::Model;
use super::argument::{Argument, Passing, bindings};
use super::method::{Method, Plan};
use crate::options::Invalidates;
use crate::syntax::calls::{Call, Finder};
use crate::syntax::tokens::{compact, has_word, is_ident, rewrite};
use crate::syntax::types::borrows;

/// What a write that the method calls invalidates, widened so as to need no argument.
#[derive(Clone)]
pub struct Inherited {
    /// That of the write.
    pub cfg: TokenStream,
    pub target: Invalidates,
    /// Whether it comes from a `&mut self` method that says nothing of what it changes.
    is_assumed: bool,
    /// Whether `recursive` sends the call through the proxy, which then invalidates by itself.
    pub is_redirected: bool,
}

pub fn spread(model: &mut Model) {
    if !model.methods.iter().any(Method::writes) {
        return;
    }
    let calls: Vec<_> = model.methods.iter().map(|method| calls_of(model, method)).collect();
    // Each round reaches one call further.
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (index, calls) in calls.iter().enumerate() {
            for found in
                calls.iter().filter_map(|call| inherit(model, index, call)).collect::<Vec<_>>()
            {
                has_grown |= add(&mut model.methods[index], found);
            }
        }
    }
    for method in model.methods.iter_mut().filter(|method| method.inherited.is_some()) {
        if method.plan == (Plan::Cache { asked: false }) {
            method.plan = Plan::Forward("it calls a write");
        }
    }
}

fn calls_of(model: &Model, method: &Method) -> Vec<Call> {
    let mut calls = calls_on_object(model, method);
    calls.retain(|call| model.methods.iter().any(|it| it.name() == call.name));
    calls
}

/// Also those of methods that are not in this block.
pub(super) fn calls_on_object(model: &Model, method: &Method) -> Vec<Call> {
    let Model { block, methods } = model;
    let trait_name = block.trait_path.as_ref().and_then(|path| path.segments.last());
    let owners = ["Self".to_owned(), block.names.0.clone()].into_iter();
    let owners: Vec<_> = owners.chain(trait_name.map(|it| it.ident.to_string())).collect();
    let derivers: Vec<_> =
        methods.iter().filter(|it| it.rewrap.is_some()).map(Method::name).collect();
    let others = method.arguments.iter().filter(|argument| argument.passing != Passing::Plain);
    let objects = others.map(|it| it.name.to_string()).chain(["self".to_owned()]).collect();
    let mut finder = Finder { objects, owners: &owners, derivers: &derivers, calls: Vec::new() };
    finder.scan(method.body.to_token_stream(), false);
    finder.calls
}

/// `None` unless the call is of a write.
fn inherit(model: &Model, caller: usize, call: &Call) -> Option<Vec<Inherited>> {
    let caller = &model.methods[caller];
    // With `&self` it can call `&mut self` only on a clone, and `#[cached]` declares a read.
    let assumes = (caller.receiver.mutates() || caller.receiver.consumes()) && !caller.is_cached();
    let mut found = None;
    for callee in model.methods.iter().filter(|method| method.name() == call.name) {
        let own = |target, is_assumed| Inherited {
            cfg: callee.cfg.clone(),
            target,
            is_assumed,
            is_redirected: false,
        };
        let mut targets = callee.inherited.clone();
        if let Some(declared) = &callee.invalidates {
            let missed = declared.iter().filter(|it| !is_declared_too(caller, callee, call, it));
            targets.get_or_insert_default().extend(missed.map(|it| own(widened(model, it), false)));
        } else if callee.receiver.mutates() && callee.writes() && assumes {
            targets.get_or_insert_default().push(own(Invalidates::All, true));
        }
        let is_only_assumed = |all: &Vec<Inherited>| {
            callee.invalidates.is_none() && !all.is_empty() && all.iter().all(|it| it.is_assumed)
        };
        if let Some(targets) = targets.filter(|all| assumes || !is_only_assumed(all)) {
            let targets = targets.into_iter().filter(|it| assumes || !it.is_assumed);
            Vec::extend(
                found.get_or_insert_default(),
                targets.map(|it| Inherited {
                    is_redirected: caller.is_recursive() && call.is_direct,
                    ..it
                }),
            );
        }
    }
    found
}

/// Whether anything was new.
fn add(method: &mut Method, found: Vec<Inherited>) -> bool {
    let known = method.inherited.as_ref().map(Vec::len);
    let inherited = method.inherited.get_or_insert_default();
    let text =
        |it: &Inherited| (compact(&it.cfg), compact(&it.target), it.is_assumed, it.is_redirected);
    for target in found {
        if inherited.iter().all(|old| text(old) != text(&target)) {
            inherited.push(target);
        }
    }
    known != Some(inherited.len())
}

/// The caller does not know the arguments of its call, so an entry becomes its whole method.
fn widened(model: &Model, target: &Invalidates) -> Invalidates {
    match target {
        Invalidates::Tag(tag) if tag.value().contains('{') => Invalidates::All,
        Invalidates::Method(path, Some(_)) if is_cached_here(model, path) == Some(true) => {
            Invalidates::Method(path.clone(), None)
        }
        Invalidates::Method(_, Some(_)) => Invalidates::All,
        target => target.clone(),
    }
}

/// `None` if the method is not of this block.
pub fn is_cached_here(model: &Model, path: &Path) -> Option<bool> {
    let mut segments = path.segments.iter().rev();
    let name = segments.next()?.ident.unraw();
    if segments.any(|owner| compact(owner).replace("::", "") != model.block.trait_name()) {
        return None;
    }
    let mut named = model.methods.iter().filter(|method| name == method.name()).peekable();
    named.peek()?;
    Some(named.any(|method| method.has_entries))
}

/// Whether the caller's own `#[invalidates]` names `target`, for arguments that it hands on as they
/// came. Then nothing needs widening.
fn is_declared_too(caller: &Method, callee: &Method, call: &Call, target: &Invalidates) -> bool {
    let (Some(declared), Some(passed)) = (&caller.invalidates, &call.arguments) else {
        return false;
    };
    let target = target.to_token_stream();
    if passed.len() != callee.arguments.len() || has_word(&target, "self") {
        return false;
    }
    let used = callee.arguments.iter().zip(passed).filter(|(it, _)| it.is_used_in(&target));
    let names =
        used.map(|(theirs, passed)| Some((theirs.name.to_string(), handed_on(caller, passed)?)));
    let Some(names) = names.collect::<Option<Vec<_>>>() else { return false };
    let renamed = rewrite(&target, &|rest| match &rest[0] {
        TokenTree::Literal(text) => {
            let text = syn::parse2::<LitStr>(quote!(#text)).ok()?.value();
            let rename = |piece: &str| {
                let known = names.iter().find_map(|(theirs, ours)| {
                    let tail = piece.strip_prefix(theirs.as_str())?;
                    tail.starts_with(['}', ':']).then(|| format!("{}{tail}", ours.name))
                });
                known.unwrap_or_else(|| piece.to_owned())
            };
            let text = text.split('{').map(rename).collect::<Vec<_>>().join("{");
            Some((Literal::string(&text).into_token_stream(), 1))
        }
        tree => {
            let (_, ours) = names.iter().find(|(theirs, _)| is_ident(Some(tree), theirs))?;
            Some((ours.name.to_token_stream(), 1))
        }
    });
    declared.iter().any(|own| compact(own) == compact(&renamed))
}

/// The caller's argument that `passed` is, if the body cannot have changed or shadowed it.
fn handed_on<'a>(caller: &'a Method, passed: &TokenStream) -> Option<&'a Argument> {
    let passed = compact(passed);
    let name = passed.trim_start_matches('&').trim_end_matches(".clone()");
    let argument = caller.arguments.iter().find(|argument| argument.name == name)?;
    let is_fixed = matches!(&argument.pattern, Pat::Ident(it) if it.mutability.is_none())
        && !borrows(&argument.ty).mutably;
    let body: syn::Block = syn::parse2(caller.body.to_token_stream()).ok()?;
    let is_shadowed = bindings(|finder| finder.visit_block(&body)).contains(&argument.name);
    (is_fixed && !is_shadowed).then_some(argument)
}
