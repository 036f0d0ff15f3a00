//! What a method's options say about one call, before its load and after.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use super::remote::Codec;
use crate::entry::{Ttl, TtlSource, Witness};
use crate::error::EngineError;
use crate::store::Encoded;

/// The `fn(&E) -> E` of `share_errors`.
pub type Copier = Arc<dyn Any + Send + Sync>;

/// What is known of a call before it loads, besides its in-process key.
#[derive(Default)]
pub struct CallOptions {
    pub(crate) witness: Witness,
    pub(crate) tags: Vec<String>,
    /// `Some` if the call goes to a store.
    pub(crate) encoded: Option<Encoded>,
    pub(crate) codec: Option<Codec>,
    pub(crate) copier: Option<Copier>,
    pub(crate) reload: bool,
    /// Whether the key has the order of a map, which may be chance.
    pub(crate) has_map_order: bool,
    /// Why the call cannot be cached.
    pub(crate) problem: Option<EngineError>,
}

impl Clone for CallOptions {
    fn clone(&self) -> Self {
        let encoded = (self.encoded.as_ref())
            .map(|it| Encoded { arguments: it.arguments.clone(), check: it.check.clone() });
        Self {
            witness: self.witness.clone(),
            tags: self.tags.clone(),
            encoded,
            copier: self.copier.clone(),
            problem: self.problem.clone(),
            ..*self
        }
    }
}

/// What the options say about a result. It is on the stack at each level of a recursion.
#[derive(Clone, Copy)]
pub struct StoreDecision {
    pub(crate) store: bool,
    /// Whether an old value may answer for this error.
    pub(crate) stale: bool,
    pub(crate) weight: u32,
    ttl_source: Option<TtlSource>,
    ttl_nanos: u64,
}

impl StoreDecision {
    pub const DEFAULT: Self =
        Self { store: true, stale: true, weight: 1, ttl_source: None, ttl_nanos: 0 };

    pub(crate) fn storing(self, store: bool) -> Self {
        Self { store, ..self }
    }

    pub(crate) fn offer_ttl(&mut self, source: TtlSource, ttl: Duration) {
        if self.ttl_source.is_none_or(|before| source < before) {
            (self.ttl_source, self.ttl_nanos) = (Some(source), Ttl::new(source, ttl).nanos);
        }
    }

    /// In nanoseconds; zero if the result is not to be stored. `known` is the TTL that needs no expression.
    #[inline]
    pub(super) fn ttl(self, known: Ttl) -> u64 {
        match self.ttl_source.filter(|&source| source <= known.source) {
            _ if !self.store => 0,
            Some(_) => self.ttl_nanos,
            None => known.nanos,
        }
    }
}
