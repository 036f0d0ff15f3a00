//! What a method's options say about one call: before its load, and about its result.
//!
//! Generated code fills these through the methods in `macro_support/run/option_values.rs`.

use std::time::Duration;

use super::options::own_error::Copier;
use crate::entry::{DependencyValue, EntryRef, Ttl, TtlSource};
use crate::error::EngineError;
use crate::store::Encoded;

/// What is known of a call before it loads, besides its key in the process.
#[derive(Clone, Default)]
pub struct CallOptions {
    pub(crate) dependency: Option<DependencyValue>,
    pub(crate) tags: Vec<String>,
    /// The call's arguments as bytes. A call has them if its results go to a store.
    pub(crate) encoded: Option<Encoded>,
    pub(crate) codec: Option<Codec>,
    pub(crate) copier: Option<Copier>,
    pub(crate) reload: bool,
    /// Whether the key includes the order of a map, which may be mere chance.
    pub(crate) has_map_order: bool,
    /// Why the call cannot be cached, if an option has found a reason.
    pub(crate) problem: Option<EngineError>,
}

/// Converts between the entries and the stored bytes of one method.
#[derive(Clone, Copy)]
pub(crate) struct Codec {
    pub(crate) encode: fn(&EntryRef) -> Result<Vec<u8>, EngineError>,
    pub(crate) decode: Decode,
}

/// What became of a value that was to be put in an entry.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Filled {
    WithValue,
    WithError,
    /// The entry had a value already.
    ByAnother,
}

/// Gives a blank entry the value in some bytes.
type Decode = fn(&EntryRef, &[u8], Option<&Copier>) -> Result<Filled, EngineError>;

/// Whether a result is stored, and for how long. It is on the stack at each level of a recursion.
#[derive(Clone, Copy)]
pub struct StoreDecision {
    pub(crate) store: bool,
    /// If the result is an error: whether a stale value may answer in its place.
    pub(crate) allows_stale: bool,
    pub(crate) weight: u32,
    /// Where `ttl_nanos` comes from, if an expression has given a TTL.
    ttl_source: Option<TtlSource>,
    ttl_nanos: u64,
}

impl StoreDecision {
    pub const DEFAULT: Self =
        Self { store: true, allows_stale: true, weight: 1, ttl_source: None, ttl_nanos: 0 };

    /// Takes `ttl`, unless a source that ranks higher has given one.
    pub(crate) fn offer_ttl(&mut self, source: TtlSource, ttl: Duration) {
        if self.ttl_source.is_none_or(|before| source < before) {
            self.ttl_source = Some(source);
            self.ttl_nanos = Ttl::new(source, ttl).nanos;
        }
    }

    /// The result's TTL, which is zero if it is not to be stored. `fixed` is the TTL of the
    /// method's site.
    #[inline]
    pub(super) fn ttl_nanos(self, fixed: Ttl) -> u64 {
        match self.ttl_source {
            _ if !self.store => 0,
            Some(source) if source <= fixed.source => self.ttl_nanos,
            _ => fixed.nanos,
        }
    }
}
