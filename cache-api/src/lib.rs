//! Cache an object's methods: `#[cached_proxy]` on an impl block generates a drop-in wrapper.

// The schedule tests build this source on a scheduler, where its own tests cannot run.
#![cfg(not(all(cache_api_explored, any(test, doctest))))]

// A module imports only from the groups above it.
mod background;
mod clock;
mod error;
#[doc(hidden)]
mod method;
mod mode;
mod roster;
mod sync;

mod codec;
mod key;
mod observe;
mod rule;
mod tag;

mod engine;
mod flight;
mod site;

mod engines;
mod scope;
mod store;

mod cache;
mod call;

mod builder;
#[doc(hidden)]
mod declared;
mod proxy;

#[cfg(feature = "conformance")]
pub mod conformance;

pub use builder::Builder;
pub use cache::Cache;
pub use cache_macros::{cached, cached_proxy};
pub use call::entry::{Entry, ValueEntry};
pub use clock::{Clock, ManualClock};
pub use engine::{CacheEngine, CallSites, Object, Operation};
#[cfg(feature = "redis")]
pub use engines::RedisEngine;
#[cfg(feature = "sqlite-unbundled")]
pub use engines::SqliteEngine;
pub use engines::{MemoryEngine, NullEngine};
pub use error::{EngineError, Error};
pub use key::Key;
pub use mode::BoxFuture;
pub use observe::{Event, Invalidated, Level, MethodStats, Observer, Outcome, Stats};
pub use proxy::Proxy;
pub use scope::Scope;

/// Picks a trait for [`Proxy::entries`] when two traits of a proxy share a method's name.
///
/// Give the trait's name and generic arguments as its `extend` block writes them, without a path:
/// `proxy.entries::<of_trait!(Wholesale)>().price(7)`.
#[macro_export]
macro_rules! of_trait {
    ($name:ty) => {
        $crate::__private::TraitBlock<{ $crate::__private::name_hash(::core::stringify!($name)) }>
    };
}

/// For generated code only. Nothing here is covered by the promise of compatibility.
#[doc(hidden)]
pub mod __private {
    pub use std::borrow::{Borrow, ToOwned};
    pub use std::boxed::Box;
    pub use std::format;
    pub use std::sync::{Arc, LazyLock};

    pub use inventory::submit;

    pub use crate::call::deferred::returned;
    pub use crate::call::entry::Options;
    pub use crate::call::forward::{forward, write};
    pub use crate::call::lookup::{Lookup, bypass, lookup, name, undescribed};
    pub use crate::call::shape::{Asked, AskedErrors, AskedStale, ByDefault, returns};
    pub use crate::call::terms::{InProcess, Stored, Verdict, reach};
    pub use crate::declared::{
        Caches, Calls, Declared, EntriesOf, Holds, HoldsNoObject, IntoOriginal, IsTraitMethod,
        Rewrap, Same, SharedInner, StandsFor, TraitBlock, Wraps, in_process, name_hash, open, wrap,
    };
    pub use crate::engines::Chosen;
    pub use crate::key::part::{type_part, type_part_of};
    pub use crate::key::route::{Required, Waived, optional, route, route_borrowing};
    pub use crate::method::{Extension, Family, Method, Origin, Spec, or_empty};
}
