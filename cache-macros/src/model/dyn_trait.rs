//! Whether a trait can be implemented for `Box<dyn Trait>` and `Arc<dyn Trait>`, for its proxy to
//! wrap.

use syn::{Generics, WherePredicate};

use super::block::{Block, Kind};
use super::method::Method;
use super::signature::{Receiver, names_self};
use super::supertraits::is_passed_on;
use super::whole::Model;
use crate::syntax::item::{Item, MemberKind};
use crate::syntax::tokens::has_word;
use crate::syntax::types::{has_impl_trait, is_self};

#[derive(Clone, Copy)]
pub enum Pointer {
    Box,
    Arc,
}

#[derive(Default)]
pub struct DynImpls<'a> {
    pub pointers: Vec<Pointer>,
    /// The methods that the impls pass on.
    pub methods: Vec<&'a Method>,
}

impl Model {
    pub fn dyn_impls(&self, item: &Item) -> DynImpls<'_> {
        let block = &self.block;
        if !is_wanted(block) || !allows_dyn(block, item) {
            return DynImpls::default();
        }
        // A provided method that `dyn Trait` does not have keeps its default body.
        let stays_provided = |it: &Method| it.body.is_some() && needs_sized(&it.signature.generics);
        let methods: Vec<_> = self.methods.iter().filter(|it| !stays_provided(it)).collect();
        if !methods.iter().all(|method| is_dispatchable(block, method)) {
            return DynImpls::default();
        }
        let only_takes =
            |allowed: &[Receiver]| methods.iter().all(|it| allowed.contains(&it.receiver));
        let mut pointers = Vec::new();
        if only_takes(&[Receiver::Shared, Receiver::Mutable, Receiver::Boxed]) {
            pointers.push(Pointer::Box);
        }
        if only_takes(&[Receiver::Shared, Receiver::Arc]) {
            pointers.push(Pointer::Arc);
        }
        DynImpls { pointers, methods }
    }
}

/// With `no_dyn` or `#[auto_impl]`, the user has impls of their own.
fn is_wanted(block: &Block) -> bool {
    block.kind == Kind::TraitDefinition
        && !block.options.foreign
        && block.options.no_dyn.is_none()
        && !block.attributes.iter().any(|attribute| attribute.is(&["auto_impl"]))
}

fn allows_dyn(block: &Block, item: &Item) -> bool {
    block.supertraits.iter().all(is_passed_on)
        && item.members.iter().all(|member| match &member.kind {
            MemberKind::Function(..) => true,
            MemberKind::Type(it) => {
                let is_plain = it.generics.params.is_empty() && it.generics.where_clause.is_none();
                is_plain
                    && !has_word(&it.bounds, "Self")
                    && member.attributes.iter().all(|it| !it.path().is_ident("cfg"))
            }
            _ => false,
        })
}

fn needs_sized(generics: &Generics) -> bool {
    generics.where_clause.iter().flat_map(|clause| &clause.predicates).any(|predicate| {
        matches!(predicate, WherePredicate::Type(it) if is_self(&it.bounded_ty) && has_word(&it.bounds, "Sized"))
    })
}

fn is_dispatchable(block: &Block, method: &Method) -> bool {
    let Method { signature, arguments, params, .. } = method;
    let is_concrete = |ty| !names_self(ty) && !has_impl_trait(ty);
    params.non_lifetimes().next().is_none()
        && !names_self(&signature.generics.where_clause)
        && arguments.iter().all(|argument| is_concrete(&argument.written))
        && is_concrete(&method.written_output)
        && !has_word(&signature.output, "impl")
        && (signature.asyncness.is_none() || block.async_trait().is_some())
}
