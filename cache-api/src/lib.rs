//! Cache an object's methods: `#[cached_proxy]` on an impl block generates a drop-in wrapper.
//!
//! ```
//! use cache_api::{MemoryEngine, Proxy, cached_proxy};
//!
//! struct Ticker;
//!
//! #[cached_proxy(ttl = "15m", exclude(password))]
//! impl Ticker {
//!     fn quote(&self, symbol: &str) -> Result<f64, std::io::Error> { Ok(421.5) }
//!
//!     #[invalidates(quote(symbol))]
//!     fn correct(&self, symbol: &str, price: f64) {}
//!
//!     fn password(&self) -> String { "secret".into() }
//! }
//!
//! let ticker = CachedTicker::wrap(Ticker).engine(MemoryEngine::new(50_000)).build()?;
//! ticker.quote("MSFT")?; // runs the method
//! ticker.quote("MSFT")?; // served from the cache
//! assert_eq!(ticker.cache().stats().total().hits, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Start with the [ten-minute guide](manual::guide). [`cached_proxy`] is the attribute, [`Proxy`] is what
//! a wrapper can do, and the [`manual`] has the rest.
//!
//! # Promises
//!
//! 1. **Never another call's result.** A hash finds an entry; equality of the whole key accepts it.
//! 2. **Never a stale result**, unless a `stale_*` option allows it: nothing is served past its TTL,
//!    or to a call that starts after its invalidation returned.
//! 3. **The cache never fails a call.** An engine's error is counted, reported and taken as a miss.
//! 4. **One load per key**, however many callers ask. Different keys never wait for each other.
//! 5. **Never a hang.** If a load panics, is cancelled or takes too long, a waiter takes over.
//! 6. **Bounded.** The default engine holds 10,000 entries, and they are freed with the proxy.
//! 7. **Private by default.** Proxies share only as clones, or by type, [name](Builder::name) and
//!    engine.
//!
//! # Features
//!
//! | feature | adds |
//! |---|---|
//! | `redis-plain` | `RedisEngine`, without TLS |
//! | `redis-rustls` | `RedisEngine`, with TLS by the program's own rustls provider |
//! | `redis` | `RedisEngine`, with TLS set up for a program that does not use rustls itself |
//! | `sqlite`, `sqlite-unbundled` | `SqliteEngine`, with its own SQLite or with the system's |
//! | `moka` | `MokaEngine` |
//! | `tokio` | background refreshes of async methods on the caller's runtime |
//! | `tracing`, `metrics` | events and counters for those ecosystems |
//! | `conformance` | a test suite for authors of engines |

#![cfg_attr(docsrs, feature(doc_cfg))]
// The schedule tests build this source on a scheduler, where its own tests cannot run.
#![cfg(not(all(cache_api_explored, any(test, doctest))))]

// A module imports only from the groups above it.
mod background;
mod clock;
mod error;
mod fork;
#[doc(hidden)]
mod method;
mod mode;
mod roster;
mod sync;

mod codec;
mod entry;
mod load;
mod observe;

mod key;
mod memory;

mod engine;

mod scope;
mod store;

mod engines;

mod cache;

#[doc(hidden)]
mod call;

mod entries;

mod builder;
#[doc(hidden)]
mod glue;
mod proxy;

#[cfg(feature = "conformance")]
pub mod conformance;
// Its examples run from cache-derive-tests, which has their dependencies.
#[cfg(all(doc, not(doctest)))]
pub mod manual;

pub use builder::Builder;
pub use cache::Cache;
pub use clock::{Clock, ManualClock};
#[cfg(feature = "moka")]
pub use engine::MokaEngine;
pub use engine::{CacheEngine, CallSites, MemoryEngine, NullEngine, Object, Operation};
pub use entries::{Entry, ValueEntry};
pub use error::{EngineError, Error};
pub use key::Key;
pub use mode::BoxFuture;
pub use observe::{Event, Invalidated, Level, MethodStats, Observer, Outcome, Stats};
pub use proxy::Proxy;
pub use scope::Scope;
#[cfg(feature = "redis-plain")]
pub use store::RedisEngine;
#[cfg(feature = "sqlite-unbundled")]
pub use store::SqliteEngine;

/// Generates `Cached<Type>`, a caching wrapper with the same methods, for an impl block or a trait.
///
/// Each `&self` method that returns an owned value is cached, by its arguments; of a `Result`, only
/// `Ok`. **Exclude those with side effects**; one that is named like a write gets a warning. Other
/// methods are forwarded, `&mut self` ones invalidate everything, and constructors return the wrapper.
///
/// | option | meaning |
/// |---|---|
/// | `ttl = "15m"`, `ttl_ms = 500` | how long entries live; 10 s if absent |
/// | `max_wait = "1s"`, `track` | the same as on each method |
/// | `include(a, b)`, `exclude(a, b)`, `attributed` | which methods are cached |
/// | `lenient` | forwards a method whose result or arguments cannot be cached |
/// | `name = X`, `prefix = "Memo"`, `vis = "pub(crate)"` | the wrapper's name and visibility |
/// | `engine = EXPR` | the engine of constructors and `from` |
/// | `serde`, `version = "2"` | results may go to a store, under this version |
/// | `extend` | adds this block to a wrapper that another declared |
/// | `foreign` | signatures only, for another crate's type or trait |
/// | `arc`, `deref` | the wrapper holds an `Arc` of the object, or derefs to it |
/// | `no_dyn` | do not implement this trait for `Box<dyn _>` and `Arc<dyn _>` |
/// | `log_args` | events carry the arguments |
/// | `crate = path` | where `cache_api` is |
///
/// Inside the block, [`#[cached(..)]`](macro@cached) tunes a method, and
/// `#[invalidates(quote(symbol), history, tag = "user:{id}", all)]` says what a write makes stale.
/// `#[updates(quote(symbol) = price)]` sets the entry too. None needs an import. [Attributes](manual::attributes) is the full reference.
///
pub use cache_macros::cached_proxy;

/// Tunes a method in a [`cached_proxy`] block, or caches a free function `f`, beside which it puts
/// `f_cache()` for its [`Cache`] and `f_entry(arguments)` for one [`Entry`].
///
/// ```
/// #[cache_api::cached(ttl = "never")]
/// fn fib(n: u64) -> u64 {
///     if n < 2 { n } else { fib(n - 1) + fib(n - 2) }
/// }
///
/// fib(90);
/// assert_eq!(fib_entry(10).peek(), Some(55));
/// ```
///
/// | options | say |
/// |---|---|
/// | `skip`, `bypass = EXPR`, `reload = EXPR`, `when = \|v\| ..` | whether to cache |
/// | `ignore(a, b)`, `key = EXPR`, `batch = ids` | what the key is |
/// | `ttl`, `ttl_ms`, `ttl_from = \|v\| ..`, `jitter = "10%"`, `idle` | for how long |
/// | `error_ttl`, `error_when = \|e\| ..`, `share_errors` | who else gets an error |
/// | `stale_if_error`, `stale_when = \|e\| ..`, `stale_if_slow`, `stale_while_revalidate` | when an old value may answer |
/// | `max_wait`, `detach` | how callers wait for a load |
/// | `tags("user:{id}")`, `tags_from = \|v\| ..`, `depends_on = EXPR`, `track` | what ends an entry early |
/// | `weight = \|v\| ..`, `local` | what it costs, and that it stays in the process |
/// | `engine`, `engine_url`, `serde`, `version`, `name` | where a free function's results go |
/// | `recursive` | that calls on `self` in the body are cached too |
///
pub use cache_macros::cached;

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

    pub use crate::call::Verdict;
    pub use crate::engine::Stamp;
    pub use crate::engines::Chosen;
    pub use crate::entries::Options;
    pub use crate::glue::batch::{Batched, batch};
    pub use crate::glue::bounds::{
        Cached, Facts, If, IntoIf, KeyIf, Otherwise, StandIn, cached_part,
    };
    pub use crate::glue::contents::contents;
    pub use crate::glue::declared::{
        Caches, Calls, Declared, EntriesOf, Holds, HoldsNoObject, IntoOriginal, IsTraitMethod,
        Rewrap, Same, SharedInner, StandsFor, TraitBlock, Wraps, in_process, name_hash,
        other_methods, wrap,
    };
    pub use crate::glue::deferred::returned;
    pub use crate::glue::errors::{AskedShared, ClonedError};
    pub use crate::glue::forward::{forward, write};
    pub use crate::glue::function::{any_engine, open, open_url};
    pub use crate::glue::lazy::{CacheField, LazyCache};
    pub use crate::glue::lenient::{if_kept, if_keyed};
    pub use crate::glue::lookup::{bypass, cloning, hit, miss, name, undescribed};
    pub use crate::glue::optional::optional;
    pub use crate::glue::options::tags_from;
    pub use crate::glue::owned::OnlyAsRef;
    pub use crate::glue::route::{
        Lent, Named, Parameter, Picked, Plain, Required, Transient, Waived, route, route_borrowing,
    };
    pub use crate::glue::shape::{Asked, AskedErrors, AskedStale, ByDefault, Never, returns};
    pub use crate::glue::stored::{InProcess, Stored, awaiting, compare, reach};
    pub use crate::glue::success::success;
    pub use crate::glue::written::{Returned, if_owned};
    pub use crate::key::part::{Hashable, type_part, type_part_of};
    pub use crate::method::{
        Extension, Family, Method, Origin, OwnCalls, Place, Registration, Spec, Submission,
        or_empty,
    };
    pub use crate::{
        __cached_part as cached_part, __needs_runtime as needs_runtime, __submit as submit,
    };
}
