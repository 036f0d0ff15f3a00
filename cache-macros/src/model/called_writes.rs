//! A method that calls a write of its block is a write. Inside a body `self` is the object, so such
//! a call never meets the proxy, and the caller must invalidate in the callee's place.
//!
//! If each caller were given a copy of all the targets that it reaches, a hundred writes that call
//! one `commit` with a hundred targets would expand to ten thousand statements. So the model keeps
//! only the direct calls, and the runtime follows them the first time that a caller runs.

use std::collections::HashMap;

use proc_macro2::{Literal, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit::Visit;
use syn::{LitStr, Pat};

use super::argument::{Argument, bindings};
use super::method::{CalledWrite, Effect, Inherited, Method, Plan};
use super::whole::{Model, method_name};
use crate::options::Invalidates;
use crate::syntax::calls::Call;
use crate::syntax::tokens::{compact, has_word, is_ident, rewrite};
use crate::syntax::types::borrows;

pub fn spread(model: &mut Model) {
    if !model.methods.iter().any(Method::writes) {
        return;
    }
    let calls = direct_calls(model);
    let reached = follow(&model.methods, &calls);
    for (caller, (mut calls, found)) in calls.into_iter().zip(&reached).enumerate() {
        if !found.is_write {
            continue;
        }
        calls.retain(|call| leads_to_target(call, &model.methods, &reached));
        for &CalledWrite { callee, .. } in &calls {
            if model.methods[callee].passed_on.is_none() {
                let targets = model.methods[callee].invalidates.iter().flatten();
                let effects = targets.map(|target| widened(model, target)).collect();
                model.methods[callee].passed_on = Some(effects);
            }
        }
        let assumed = found.assumed.iter().map(|&it| model.methods[it].cfg.clone()).collect();
        let method = &mut model.methods[caller];
        method.inherited = Some(Inherited { calls, assumed });
        if method.plan == (Plan::Cache { asked: false }) {
            method.plan = Plan::Forward("it calls a write");
        }
    }
}

/// For each method, its calls of any methods of the block.
fn direct_calls(model: &Model) -> Vec<Vec<CalledWrite>> {
    let mut by_name: HashMap<&str, Vec<usize>> = HashMap::new();
    for (index, method) in model.methods.iter().enumerate() {
        by_name.entry(&method.name).or_default().push(index);
    }
    let targets: Vec<_> = model.methods.iter().map(target_names).collect();
    let of_caller = |(caller, own_targets): (&Method, &Vec<String>)| {
        let mut found = Vec::new();
        for call in model.calls_on_object(caller) {
            for &callee in by_name.get(call.name.as_str()).into_iter().flatten() {
                let method = &model.methods[callee];
                let mut except = Vec::new();
                for (place, target) in method.invalidates.iter().flatten().enumerate() {
                    // Comparing names first spares most pairs the slow comparison of their tokens.
                    if own_targets.contains(&targets[callee][place])
                        && is_declared_too(caller, method, &call, target)
                    {
                        except.push(place);
                    }
                }
                let is_redirected =
                    caller.is_recursive() && call.is_direct && model.redirects(caller, method);
                let call = CalledWrite { callee, except, is_redirected };
                if !found.contains(&call) {
                    found.push(call);
                }
            }
        }
        found
    };
    model.methods.iter().zip(&targets).map(of_caller).collect()
}

/// For each target of `#[invalidates]`, the method that it names, or an empty string.
fn target_names(method: &Method) -> Vec<String> {
    let name = |target: &Invalidates| match target {
        Invalidates::Method(path, _) => method_name(path),
        Invalidates::Tag(_) | Invalidates::All => String::new(),
    };
    method.invalidates.iter().flatten().map(name).collect()
}

/// What a method reaches by its calls, directly or not.
#[derive(Clone, Default, PartialEq)]
struct Reached {
    /// Whether it calls a write. The write may name nothing, as with `#[invalidates()]`.
    is_write: bool,
    /// Whether it reaches a target that some `#[invalidates]` declares.
    has_target: bool,
    /// The `&mut self` methods that it reaches and that declare nothing, one for each `cfg` among
    /// them.
    assumed: Vec<usize>,
}

/// Each round reaches at least one call further, until a round finds nothing new.
fn follow(methods: &[Method], calls: &[Vec<CalledWrite>]) -> Vec<Reached> {
    let cfgs: Vec<_> = methods.iter().map(|method| compact(&method.cfg)).collect();
    let mut reached = vec![Reached::default(); methods.len()];
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (index, caller) in methods.iter().enumerate() {
            // A `&self` method can call a `&mut self` one only on a clone, which changes nothing
            // here. And with `#[cached]` the user has declared the caller a read.
            let can_mutate =
                (caller.receiver.mutates() || caller.receiver.consumes()) && !caller.is_cached();
            let mut found = reached[index].clone();
            for call in &calls[index] {
                let callee = &methods[call.callee];
                let beyond = &reached[call.callee];
                let is_declared = callee.invalidates.is_some();
                // A `&mut self` method that declares nothing is only assumed to be a write. That
                // passes only to the callers that can mutate, which the loop below sees to.
                let is_only_assumed = !beyond.has_target && !beyond.assumed.is_empty();
                found.is_write |= is_declared || beyond.is_write && !is_only_assumed;
                found.has_target |= leads_to_target(call, methods, &reached);
                if !can_mutate {
                    continue;
                }
                let is_assumed = !is_declared && callee.receiver.mutates() && !callee.is_cached();
                for &assumed in beyond.assumed.iter().chain(is_assumed.then_some(&call.callee)) {
                    found.is_write = true;
                    if found.assumed.iter().all(|&known| cfgs[known] != cfgs[assumed]) {
                        found.assumed.push(assumed);
                    }
                }
            }
            has_grown |= found != reached[index];
            reached[index] = found;
        }
    }
    reached
}

fn leads_to_target(call: &CalledWrite, methods: &[Method], reached: &[Reached]) -> bool {
    let declared = methods[call.callee].invalidates.as_ref().map_or(0, Vec::len);
    declared > call.except.len() || reached[call.callee].has_target
}

/// A caller does not know the arguments that its callee will have, so an entry becomes its whole
/// method, and a tag with an argument in it becomes everything.
fn widened(model: &Model, target: &Invalidates) -> Effect {
    match target {
        Invalidates::All => Effect::All,
        Invalidates::Tag(tag) if tag.value().contains('{') => Effect::All,
        Invalidates::Tag(tag) => Effect::Tag(tag.value().replace("}}", "}")),
        Invalidates::Method(path, Some(_)) if model.is_cached_here(path) != Some(true) => {
            Effect::All
        }
        Invalidates::Method(path, _) => Effect::Method(model.owner_of(path), method_name(path)),
    }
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
    // The callee's name for each argument in the target, and the caller's argument that it gets.
    let mut names = Vec::new();
    for (theirs, passed) in callee.arguments.iter().zip(passed) {
        if theirs.is_used_in(&target) {
            let Some(ours) = handed_on(caller, passed) else { return false };
            names.push((theirs.name.to_string(), ours));
        }
    }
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
