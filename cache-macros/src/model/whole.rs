//! A block together with its methods, and questions that concern more than one of them.

use syn::Path;
use syn::ext::IdentExt;

use super::argument::Passing;
use super::block::Block;
use super::method::{Method, Owner};
use super::signature::{Receiver, names_self};
use crate::syntax::calls::{self, Call, ObjectNames};
use crate::syntax::tokens::compact;
use quote::ToTokens;

pub struct Model {
    pub block: Block,
    pub methods: Vec<Method>,
}

/// The `quote` of `Trait::quote`.
pub fn method_name(path: &Path) -> String {
    path.segments.last().map(|last| last.ident.unraw().to_string()).unwrap_or_default()
}

impl Model {
    /// Several methods have one name if they differ by `cfg`.
    pub fn named<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Method> {
        self.methods.iter().filter(move |method| method.name == name)
    }

    /// The block in which to look for the method that `#[invalidates]` calls `path`.
    pub fn owner_of(&self, path: &Path) -> Owner {
        if path.segments.len() > 1 {
            Owner::Trait(compact(&path.segments[0]).replace("::", ""))
        } else if self.named(&method_name(path)).next().is_none() {
            Owner::Unknown
        } else if self.block.is_trait() {
            Owner::Trait(self.block.trait_name())
        } else {
            Owner::Inherent
        }
    }

    /// Whether that method has entries, or `None` if it is not of this block.
    pub fn is_cached_here(&self, path: &Path) -> Option<bool> {
        if let Owner::Trait(name) = self.owner_of(path)
            && name != self.block.trait_name()
        {
            return None;
        }
        let name = method_name(path);
        self.named(&name).next()?;
        Some(self.named(&name).any(|method| method.has_entries))
    }

    /// The calls in `method`'s body on its own object, also of methods that are not in this block.
    pub(super) fn calls_on_object(&self, method: &Method) -> Vec<Call> {
        let mut owners = vec!["Self".to_owned(), self.block.type_name.clone()];
        if let Some(last) = self.block.trait_path.as_ref().and_then(|path| path.segments.last()) {
            owners.push(last.ident.to_string());
        }
        let derivers = self.methods.iter().filter(|it| it.rewrap.is_some());
        let derivers: Vec<_> = derivers.map(|it| it.name.clone()).collect();
        let others = method.arguments.iter().filter(|argument| argument.passing != Passing::Plain);
        let variables = others.map(|it| it.name.to_string()).chain(["self".to_owned()]).collect();
        let names = ObjectNames { variables, owners: &owners, derivers: &derivers };
        calls::find(method.body.to_token_stream(), names)
    }

    /// Whether `recursive` on `caller` sends its calls of `callee` through the proxy, which must
    /// have that method with the same types.
    pub fn redirects(&self, caller: &Method, callee: &Method) -> bool {
        let names_object = callee.arguments.iter().any(|argument| names_self(&argument.written))
            || names_self(&callee.signature.output);
        // In a trait impl, `self.get()` may mean an inherent method of the same name, and generated
        // code checks that it does not. That check cannot be written for a generic method, so of
        // those only a method's call of itself is redirected.
        let is_certain =
            !self.block.is_trait() || !callee.is_generic() || callee.member == caller.member;
        callee.receiver == Receiver::Shared && !names_object && is_certain
    }
}
