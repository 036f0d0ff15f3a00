//! A method's receiver and return type.

use syn::{ReceiverKind, ReturnType, Signature, Type, TypeParamBound, parse_quote};

use super::block::{Block, Kind};
use super::generics::name_of;
use crate::syntax::tokens::{has_word, is_ident, mentions, rewrite, starts_with_colons};
use crate::syntax::types::{
    bare, borrows, future_output, has_impl_trait, is_self, may_be_alias, ok_type, type_arguments,
    wrapped_in,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Receiver {
    None,
    Shared,
    Mutable,
    Value,
    Boxed,
    /// `Arc<Self>`
    Arc,
    /// `&Arc<Self>`
    ArcRef,
    PinnedShared,
    PinnedMutable,
    Other,
}

impl Receiver {
    pub fn of(block: &Block, signature: &Signature) -> Self {
        let is_own = |ty: &Type| is_self(ty) || block.is_spelled(ty);
        let by_reference = |ty: &Type, shared, mutable| match bare(ty) {
            Type::Reference(it) if is_own(&it.elem) => {
                Some(if it.mutability.is_some() { mutable } else { shared })
            }
            _ => None,
        };
        let ty = match signature.receiver().map(|receiver| &receiver.kind) {
            None => return Self::None,
            Some(ReceiverKind::Value) => return Self::Value,
            // The `mut` of `&mut self` is here; `Receiver::mutability` is that of `mut self`.
            Some(ReceiverKind::Reference(_, _, Some(_))) => return Self::Mutable,
            Some(ReceiverKind::Reference(_, _, None)) => return Self::Shared,
            Some(ReceiverKind::Typed(_, ty)) => ty,
            Some(_) => return Self::Other,
        };
        let is_in = |ty: &Type, pointer| wrapped_in(ty, pointer).is_some_and(is_own);
        let pinned = |ty| by_reference(ty, Self::PinnedShared, Self::PinnedMutable);
        match bare(ty) {
            _ if is_own(ty) => Self::Value,
            _ if is_in(ty, "Box") => Self::Boxed,
            _ if is_in(ty, "Arc") => Self::Arc,
            Type::Reference(it) if it.mutability.is_none() && is_in(&it.elem, "Arc") => {
                Self::ArcRef
            }
            _ => by_reference(ty, Self::Shared, Self::Mutable)
                .or_else(|| wrapped_in(ty, "Pin").and_then(pinned))
                .unwrap_or(Self::Other),
        }
    }

    pub fn mutates(self) -> bool {
        matches!(self, Self::Mutable | Self::PinnedMutable)
    }

    pub fn consumes(self) -> bool {
        matches!(self, Self::Value | Self::Boxed)
    }

    pub fn is_arc(self) -> bool {
        matches!(self, Self::Arc | Self::ArcRef)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Asyncness {
    Sync,
    AsyncFn,
    /// `-> impl Future` that may borrow the receiver and the arguments.
    Future,
    /// `-> impl Future` whose bounds say that it may not.
    EagerFuture,
}

impl Asyncness {
    /// Also returns the type of the result, once awaited.
    pub fn of(signature: &Signature) -> (Self, Type) {
        let written: Type = match &signature.output {
            ReturnType::Default => parse_quote!(()),
            ReturnType::Type(_, ty) => (**ty).clone(),
        };
        if signature.asyncness.is_some() {
            return (Self::AsyncFn, written);
        }
        let (Some(output), Type::ImplTrait(opaque)) = (future_output(&written), bare(&written))
        else {
            return (Self::Sync, written);
        };
        let elides =
            |input: &syn::FnArg| matches!(input, syn::FnArg::Typed(it) if borrows(&it.ty).elided);
        let is_eager = |bound: &TypeParamBound| match bound {
            TypeParamBound::PreciseCapture(_) => true,
            TypeParamBound::Lifetime(it) => {
                let is_receivers = it.ident == "_" || mentions(&signature.receiver(), &it.ident);
                !is_receivers || signature.inputs.iter().any(elides)
            }
            _ => false,
        };
        let kind =
            if opaque.bounds.iter().any(is_eager) { Self::EagerFuture } else { Self::Future };
        (kind, output.clone())
    }
}

/// How a returned inner object becomes a proxy.
#[derive(Clone, Copy, PartialEq)]
pub enum Rewrap {
    Direct,
    /// Inside an `Option` or a `Result`.
    Mapped,
    /// The type may be an alias of one of those, and the compiler is asked whether it is.
    IfAlias,
}

impl Rewrap {
    pub fn of(
        block: &Block,
        signature: &Signature,
        receiver: Receiver,
        output: &Type,
    ) -> Option<Self> {
        // A result that is written `Shop` and not `Self` may be meant as the plain object. So the
        // name counts only in constructors, and in an inherent method that consumes the object.
        let by_name = match block.kind {
            Kind::Inherent => receiver == Receiver::None || receiver.consumes(),
            Kind::TraitImpl => receiver == Receiver::None,
            Kind::TraitDefinition => false,
            Kind::Function => return None,
        };
        let is_own = |ty: &Type| is_self(block.resolve(ty)) || by_name && block.is_spelled(ty);
        if is_own(output) {
            return Some(Self::Direct);
        }
        let output = block.resolve(output);
        if Self::slot(output).is_some_and(is_own) {
            return Some(Self::Mapped);
        }
        if !may_be_alias(output) {
            return None;
        }
        let mut arguments = type_arguments(output).peekable();
        if block.is_trait() {
            // `Alias<Self>` in a trait is an error unless the alias is a `Result` or an `Option`,
            // so it is taken for one.
            return arguments.next().is_some_and(is_self).then_some(Self::Mapped);
        }
        let is_candidate = match arguments.peek() {
            Some(_) => arguments.any(is_own),
            None => receiver == Receiver::None && signature.constness.is_none(),
        };
        (is_candidate && is_concrete(block, signature, output)).then_some(Self::IfAlias)
    }

    pub fn slot(ty: &Type) -> Option<&Type> {
        ok_type(ty).or_else(|| wrapped_in(ty, "Option"))
    }
}

/// Whether a constant expression may name both `ty` and the inner type.
fn is_concrete(block: &Block, signature: &Signature, ty: &Type) -> bool {
    block.params.is_empty()
        && !borrows(ty).any
        && !has_impl_trait(ty)
        && signature.generics.params.iter().all(|param| !mentions(ty, name_of(param)))
}

/// Whether `Self` stands as a whole type, rather than in `Self::Item` or `<Self as Trait>`.
pub fn names_self(ty: &impl quote::ToTokens) -> bool {
    let marked = rewrite(ty, &|rest| {
        let is_prefix = starts_with_colons(&rest[1..]) || is_ident(rest.get(1), "as");
        (is_ident(rest.first(), "Self") && is_prefix).then(|| (proc_macro2::TokenStream::new(), 1))
    });
    has_word(&marked, "Self")
}
