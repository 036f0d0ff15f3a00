//! What a method with `track` may read by calling its own object. Inside a body `self` is the
//! object, so such a call never meets the proxy, and the runtime must be told of it.

use std::collections::BTreeSet;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;

use super::block::Kind;
use super::method::Method;
use super::whole::Model;
use crate::syntax::calls::Call;
use crate::syntax::tokens::{is_ident, is_punct, starts_with_colons};

/// The runtime's type of this name says what each field holds.
#[derive(Default, PartialEq)]
pub struct OwnCalls {
    pub on_self: BTreeSet<String>,
    pub outside_block: BTreeSet<String>,
    pub through_proxy: BTreeSet<String>,
    pub are_unknown: bool,
}

impl Model {
    pub fn own_calls(&self, method: &Method) -> OwnCalls {
        let mut found = OwnCalls::default();
        if self.block.kind != Kind::Function {
            self.add_calls(method, method.is_recursive(), &mut found);
        }
        found
    }

    /// `is_redirected` if this is the copy of the body whose direct calls go through the proxy.
    fn add_calls(&self, caller: &Method, is_redirected: bool, found: &mut OwnCalls) {
        let calls = self.calls_on_object(caller);
        let body = caller.body.to_token_stream();
        // The implementor of a trait may have a body of its own.
        let is_unread =
            caller.body.is_none() || self.block.kind == Kind::TraitDefinition && !is_redirected;
        let by_path = calls.iter().filter(|call| call.is_by_path && call.is_direct).count();
        found.are_unknown |= is_unread || bare_selves(body) > by_path;
        for call in &calls {
            self.add_call(caller, call, is_redirected, found);
        }
    }

    fn add_call(&self, caller: &Method, call: &Call, is_redirected: bool, found: &mut OwnCalls) {
        let mut callees = self.named(&call.name).peekable();
        if callees.peek().is_none() {
            found.on_self.insert(call.name.clone());
            found.outside_block.insert(call.name.clone());
            return;
        }
        let meets_proxy = |callee: &Method| {
            is_redirected && call.is_direct && callee.is_cached() && self.redirects(caller, callee)
        };
        let (redirected, direct): (Vec<_>, Vec<_>) =
            callees.partition(|callee| meets_proxy(callee));
        found.through_proxy.extend(redirected.iter().map(|callee| callee.name.clone()));
        if !direct.is_empty() && found.on_self.insert(call.name.clone()) {
            for callee in direct {
                self.add_calls(callee, false, found);
            }
        }
    }
}

/// How often `self` is handed on whole, as in `helper(self)`.
fn bare_selves(tokens: TokenStream) -> usize {
    let trees: Vec<_> = tokens.into_iter().collect();
    let count = |(at, tree): (usize, &TokenTree)| {
        let rest = &trees[at + 1..];
        let is_followed = is_punct(rest.first(), '.') || starts_with_colons(rest);
        match tree {
            TokenTree::Group(group) => bare_selves(group.stream()),
            _ => usize::from(is_ident(Some(tree), "self") && !is_followed),
        }
    };
    trees.iter().enumerate().map(count).sum()
}
