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
#![forbid(unsafe_code)]

#[cfg(feature = "conformance")]
pub mod conformance;
// Its examples run from cache-derive-tests, which has their dependencies.
#[cfg(all(doc, not(doctest)))]
pub mod manual;

#[doc(hidden)]
pub use cache_runtime::__private;
#[cfg(feature = "moka")]
#[doc(inline)]
pub use cache_runtime::MokaEngine;
#[cfg(feature = "redis-plain")]
#[doc(inline)]
pub use cache_runtime::RedisEngine;
#[cfg(feature = "sqlite-unbundled")]
#[doc(inline)]
pub use cache_runtime::SqliteEngine;
#[doc(inline)]
pub use cache_runtime::{
    BoxFuture, Builder, Cache, CacheEngine, CallSites, Clock, EngineError, EngineFor, Entry, Error,
    Event, Invalidated, Key, Level, ManualClock, MemoryEngine, MethodStats, NullEngine, Object,
    Observer, Operation, Outcome, Proxy, Scope, SerdeProxy, Stats, ValueEntry, Wraps,
};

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
