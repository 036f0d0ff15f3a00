//! How the proxy's method differs from the original, and how it passes a call on.

use proc_macro2::Ident;
use quote::quote;
use syn::{Safety, Signature, Type};

use super::argument::{Argument, Passing};
use super::block::{Block, Kind};
use super::method::{Method, Plan};
use super::signature::{Asyncness, Receiver, Rewrap, names_self};
use crate::options::BlockOptions;
use crate::syntax::types::{borrows, has_impl_trait, may_be_alias};
use crate::syntax::well_known::{PROXY_METHODS, is_among};

impl Method {
    /// Whether it is a constructor that can stay `const`. Its proxy opens the cache at the first
    /// call.
    pub fn is_const_constructor(&self, block: &Block) -> bool {
        let BlockOptions { arc, extend, foreign, engine, .. } = &block.options;
        self.signature.constness.is_some()
            && self.receiver == Receiver::None
            && self.rewrap == Some(Rewrap::Direct)
            && self.arguments.iter().all(|it| it.passing == Passing::Plain)
            && !(*arc || *extend || *foreign || engine.is_some() || block.is_trait())
    }

    /// Whether the proxy's method is `const`. One that is cannot count its calls, open a cache or
    /// look into an `Arc`.
    pub fn stays_const(&self, block: &Block) -> bool {
        let is_plain =
            self.rewrap.is_none() && self.arguments.iter().all(|it| it.passing == Passing::Plain);
        let is_direct = !block.options.arc && !block.calls_through_deref();
        let can_reach =
            self.receiver == Receiver::None || self.receiver == Receiver::Shared && is_direct;
        self.signature.constness.is_some() && is_plain && can_reach
            || self.is_const_constructor(block)
    }

    /// An inherent async method that takes `Arc<Self>` has a future that borrows nothing. The
    /// proxy's takes `&self`, so it runs on a clone of the proxy to borrow nothing either.
    pub fn runs_on_clone(&self, block: &Block) -> bool {
        self.receiver == Receiver::Arc && self.asyncness == Asyncness::AsyncFn && !block.is_trait()
    }

    /// Whether the future of such a method can promise to borrow nothing at all.
    pub fn captures_nothing(&self, block: &Block) -> bool {
        let may_borrow =
            |it: &Argument| borrows(it.declared()).any || has_impl_trait(it.declared());
        self.runs_on_clone(block)
            && block.params.is_empty()
            && self.params.is_empty()
            && !self.arguments.iter().any(may_borrow)
    }

    /// Whether it is a write that can learn the line which called it, to report with the
    /// invalidation.
    pub fn tracks_caller(&self, block: &Block) -> bool {
        let must_stay_async =
            block.async_trait().is_some() || matches!(self.output, Type::Never(_));
        self.writes()
            && self.plan != Plan::Broken
            && self.signature.abi.is_none()
            && !(self.signature.asyncness.is_some() && must_stay_async)
    }

    /// Whether it is an `async fn` with something to do before its first poll, and so becomes a
    /// `fn -> impl Future`.
    pub fn starts_at_once(&self, block: &Block) -> bool {
        self.runs_on_clone(block) || self.signature.asyncness.is_some() && self.tracks_caller(block)
    }

    /// Whether a method that looks sync may return a future, which only the compiler can tell.
    pub fn may_return_future(&self) -> bool {
        let is_projected = matches!(&self.output, Type::Path(it) if it.qself.is_some());
        self.rewrap.is_none()
            && (has_impl_trait(&self.output) || is_projected || may_be_alias(&self.output))
    }

    /// Whether a call of this trait method would be ambiguous with a method of `Proxy`, and an
    /// inherent method of the same name can be written to win over both.
    pub fn needs_inherent_twin(&self, block: &Block) -> bool {
        let Signature { ident, output, inputs, safety, .. } = &self.signature;
        is_among(ident, PROXY_METHODS)
            && block.own_and_free_params().1.is_empty()
            && !names_self(&quote!(#inputs #output))
            && !matches!(safety, Safety::Unsafe(_))
    }

    /// Whether the original gets a clone of `argument`, because the proxy needs it again
    /// afterwards.
    pub fn passes_clone_of(&self, block: &Block, argument: &Argument) -> bool {
        if argument.is_reference() {
            return false;
        }
        // The names in a pattern are bound to clones before the call.
        let is_whole = argument.bindings.is_empty();
        if is_whole && argument.is_used_in(&self.late_updates()) {
            return true;
        }
        if !self.is_cached() && block.kind != Kind::Function {
            return false;
        }
        match &self.options.batch {
            // A batch may have to run again, for the elements whose load by another caller failed.
            Some(batch) => batch.value != argument.name,
            None => is_whole && argument.is_used_in(&self.after_load(block)),
        }
    }

    /// Whether the original gets another type for `param` than the caller chose. It does for an
    /// argument that is converted, and for an `AsRef` argument of which a load takes its own copy.
    pub fn replaces_param(&self, param: &Ident) -> bool {
        let is_copied = |it: &Argument| it.as_ref.is_some() && it.type_name() == Some(param);
        self.owns_load() && self.arguments.iter().any(is_copied) || self.is_converted_param(param)
    }
}
