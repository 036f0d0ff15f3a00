//! The runtime behind the `cache-api` crate. Depend on that one, which has the attributes and the manual.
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

mod entry;
mod observe;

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

pub use api::builder::Builder;
pub use api::entry::{Entry, ValueEntry};
pub use api::proxy::Proxy;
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
pub use sharing::Cache;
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
    pub use crate::backends::AnyEngine;
    pub use crate::call::StoreDecision;
    pub use crate::engine::Stamp;
    pub use crate::key::part::{Hashable, type_part, type_part_of};
    pub use crate::macro_support::key::route::{
        Lent, Named, Parameter, Picked, Plain, Required, Transient, Waived, route, route_borrowing,
    };
    pub use crate::macro_support::probe::bounds::{
        Cached, Facts, If, IntoIf, KeyIf, Otherwise, StandIn, cached_part,
    };
    pub use crate::macro_support::probe::cloning::cloning;
    pub use crate::macro_support::probe::contents::contents;
    pub use crate::macro_support::probe::errors::{AskedShared, ClonedError};
    pub use crate::macro_support::probe::lenient::{if_kept, if_keyed};
    pub use crate::macro_support::probe::optional::optional;
    pub use crate::macro_support::probe::shape::{
        Asked, AskedErrors, AskedStale, ByDefault, Never, returns,
    };
    pub use crate::macro_support::probe::stored::{InProcess, Stored, awaiting, compare, reach};
    pub use crate::macro_support::probe::success::success;
    pub use crate::macro_support::probe::written::{Returned, if_owned};
    pub use crate::macro_support::proxy::declared::{
        Caches, Calls, Declared, EntriesOf, Holds, HoldsNoObject, IntoOriginal, IsTraitMethod,
        Rewrap, Same, SharedInner, StandsFor, TraitBlock, Wraps, in_process, name_hash,
        other_methods, wrap,
    };
    pub use crate::macro_support::proxy::function::{any_engine, open, open_url};
    pub use crate::macro_support::proxy::lazy::{CacheField, LazyCache};
    pub use crate::macro_support::run::batch::{Batched, batch};
    pub use crate::macro_support::run::deferred::returned;
    pub use crate::macro_support::run::forward::{forward, write};
    pub use crate::macro_support::run::lookup::{
        Lookup, bypass, hit, lookup, lookup_with, miss, name, undescribed,
    };
    pub use crate::macro_support::run::options::tags_from;
    pub use crate::macro_support::run::owned::OnlyAsRef;
    pub use crate::method::{
        Extension, Family, Method, Origin, OwnCalls, Place, Registration, Spec, Submission,
        or_empty,
    };
    pub use crate::{
        __cached_part as cached_part, __needs_runtime as needs_runtime, __submit as submit,
    };

    /// What the conformance suite needs in order to call an engine as the runtime does.
    pub mod conformance {
        pub use crate::engine::{LONGEST_TTL, PREFIX};

        pub fn store_key(text: impl Into<String>) -> crate::Key {
            crate::Key::from_text(text)
        }
    }
}
