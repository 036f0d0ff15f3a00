//! The runtime behind the `cache-api` crate. Depend on that one, which has the attributes and the
//! manual.
//!
//! This crate does not depend on the macros, so the two compile side by side.

#![cfg_attr(docsrs, feature(doc_cfg))]
// The schedule tests build this source on a scheduler, where its own tests cannot run.
#![cfg(not(all(cache_api_explored, any(test, doctest))))]

// A module imports only from the groups above it.
mod error;
mod sys;

mod codec;
#[doc(hidden)]
mod method;

mod observe;
mod tag;

mod entry;

mod key;
mod load;

mod invalidation;
mod table;

mod engine;

mod backends;
mod store;

mod sharing;

#[doc(hidden)]
mod call;

mod api;

#[doc(hidden)]
mod macro_support;

pub use api::builder::{Builder, EngineFor};
pub use api::cache::Cache;
pub use api::entry::{Entry, ValueEntry};
pub use api::generated::Wraps;
pub use api::proxy::{Proxy, SerdeProxy};
pub use api::scope::Scope;
#[cfg(feature = "redis-plain")]
pub use backends::RedisEngine;
#[cfg(feature = "sqlite-unbundled")]
pub use backends::SqliteEngine;
#[cfg(feature = "moka")]
pub use engine::MokaEngine;
pub use engine::{CacheEngine, CallSites, MemoryEngine, NullEngine, Object, Operation};
pub use error::{EngineError, Error};
pub use key::Key;
pub use observe::{Event, Invalidated, Level, MethodStats, Observer, Outcome, Stats};
pub use sys::clock::{Clock, ManualClock};
pub use sys::mode::BoxFuture;

/// For generated code only. Nothing here is covered by the promise of compatibility.
#[doc(hidden)]
pub mod __private {
    pub use std::borrow::{Borrow, ToOwned};
    pub use std::boxed::Box;
    pub use std::format;
    pub use std::sync::{Arc, LazyLock};

    pub use crate::api::entry::Options;
    pub use crate::api::generated::{Declared, Wraps};
    pub use crate::api::reach::{InProcess, Stored};
    pub use crate::backends::AnyEngine;
    pub use crate::call::StoreDecision;
    pub use crate::engine::Stamp;
    pub use crate::key::borrowed::Hashable;
    pub use crate::key::part::{type_part, type_part_of};
    pub use crate::macro_support::key::exports::*;
    pub use crate::macro_support::probe::exports::*;
    pub use crate::macro_support::proxy::exports::*;
    pub use crate::macro_support::run::batch::batch;
    pub use crate::macro_support::run::batched::Batched;
    pub use crate::macro_support::run::called_writes::{CalledWrite, Effect, WriteEffects};
    pub use crate::macro_support::run::forward::forward;
    pub use crate::macro_support::run::lookup::{
        Lookup, bypass, lookup, lookup_with, miss, undescribed,
    };
    pub use crate::macro_support::run::named_entry::name;
    pub use crate::macro_support::run::option_values::tags_from;
    pub use crate::macro_support::run::owned_load::OnlyAsRef;
    pub use crate::macro_support::run::write::write;
    pub use crate::macro_support::run::write_output::returned;
    pub use crate::method::{
        Extension, Family, Method, Origin, OwnCalls, Place, Registration, Spec, Submission,
        or_empty,
    };
    pub use crate::{
        __cached_part as cached_part, __needs_runtime as needs_runtime, __submit as submit,
    };

    /// What the conformance suite needs in order to call an engine as the runtime does.
    pub mod conformance {
        pub use crate::engine::PREFIX;
        pub use crate::entry::LONGEST_TTL;

        pub fn store_key(text: impl Into<String>) -> crate::Key {
            crate::Key::from_text(text)
        }
    }
}
