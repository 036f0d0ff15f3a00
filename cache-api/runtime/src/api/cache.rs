//! The controls that a user has over a proxy's cache.

use std::any::TypeId;
use std::fmt;
use std::panic::{Location, RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::error::Error;
use crate::invalidation::Target;
use crate::method::Family;
use crate::observe::Stats;
use crate::sharing::{Config, Handle, Invalidation, Settings};
use crate::sys::mode::{Mode, complete};

/// Controls the cache of a proxy. Get it from [`Proxy::cache`](crate::Proxy::cache).
///
/// Once an invalidation has returned, no call that starts later gets a value whose load began
/// before it. That holds in this process even if it returns an error, which says that other
/// processes may not know yet.
///
/// ```
/// use cache_api::{Proxy, cached_proxy};
///
/// struct Prices;
///
/// #[cached_proxy]
/// impl Prices {
///     fn price(&self, item: u32) -> u32 { item * 100 }
/// }
///
/// let prices = CachedPrices::from(Prices);
/// prices.price(7);
/// prices.price(7);
/// prices.cache().invalidate_method("price")?;
/// prices.price(7);
///
/// let total = prices.cache().stats().total();
/// assert_eq!((total.hits, total.misses), (1, 2));
/// # Ok::<(), cache_api::Error>(())
/// ```
#[derive(Clone)]
pub struct Cache(pub(crate) Arc<Handle>);

// A panic in a method leaves the cache whole: guards pass its load on and run its invalidations.
impl UnwindSafe for Cache {}
impl RefUnwindSafe for Cache {}

impl Cache {
    pub(crate) fn open(family: &'static Family, proxy_type: TypeId, settings: Settings) -> Self {
        Self(Handle::new(Config::open(family, proxy_type, settings)))
    }

    /// A cache with these settings for another object: it shares invalidations, but no entries.
    #[doc(hidden)]
    #[must_use]
    pub fn __fork(&self) -> Self {
        Self(self.0.derive())
    }

    /// Generated code calls this before the inner object changes. The object will then differ from
    /// its clones and from what its name stands for, so the proxy must stop sharing entries with
    /// them.
    #[doc(hidden)]
    pub fn __diverge(&mut self) {
        if self.0.is_named() || Arc::strong_count(&self.0) > 1 {
            *self = self.__fork();
        }
    }

    /// As `__diverge`, for a method whose `#[invalidates]` says all that it changes. A name then
    /// still stands for the object.
    #[doc(hidden)]
    pub fn __diverge_unless_named(&mut self) {
        if !self.0.is_named() {
            self.__diverge();
        }
    }

    /// The cache of the proxy that such a method returns.
    #[doc(hidden)]
    #[must_use]
    pub fn __fork_unless_named(&self) -> Self {
        if self.0.is_named() { self.clone() } else { self.__fork() }
    }

    /// Invalidates every entry. It visits none of them, but for those of a method with `track` that
    /// read this proxy.
    ///
    /// # Errors
    /// If a store could not be told. It is told before this process reads it again.
    #[track_caller]
    pub fn invalidate_all(&self) -> Result<(), Error> {
        complete(self.invalidate(Mode::Sync, Ok(vec![Target::All])))
    }

    /// Invalidates every entry of one method, given as `"quote"` or `"Trait::quote"`.
    ///
    /// # Errors
    /// If no cached method has that name, or a store could not be told.
    #[track_caller]
    pub fn invalidate_method(&self, method: &str) -> Result<(), Error> {
        complete(self.invalidate(Mode::Sync, self.methods_named(method)))
    }

    /// Invalidates the entries that carry `tag`.
    ///
    /// # Errors
    /// If a store could not be told.
    #[track_caller]
    pub fn invalidate_tag(&self, tag: &str) -> Result<(), Error> {
        complete(self.invalidate(Mode::Sync, Ok(vec![Target::Tag(tag.to_owned())])))
    }

    /// [`invalidate_all`](Self::invalidate_all), without blocking on a store.
    #[track_caller]
    pub fn invalidate_all_async(&self) -> impl Future<Output = Result<(), Error>> + Send {
        self.invalidate(Mode::Async, Ok(vec![Target::All]))
    }

    /// [`invalidate_method`](Self::invalidate_method), without blocking on a store.
    #[track_caller]
    pub fn invalidate_method_async(
        &self,
        method: &str,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<'_> {
        self.invalidate(Mode::Async, self.methods_named(method))
    }

    /// [`invalidate_tag`](Self::invalidate_tag), without blocking on a store.
    #[track_caller]
    pub fn invalidate_tag_async(
        &self,
        tag: &str,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<'_> {
        self.invalidate(Mode::Async, Ok(vec![Target::Tag(tag.to_owned())]))
    }

    fn methods_named(&self, name: &str) -> Result<Vec<Target>, Error> {
        let methods = self.0.config.group.family.cached_methods_named(name)?;
        Ok(methods.into_iter().map(Target::Method).collect())
    }

    #[track_caller]
    fn invalidate(
        &self,
        mode: Mode,
        targets: Result<Vec<Target>, Error>,
    ) -> impl Future<Output = Result<(), Error>> + Send {
        let location = Location::caller();
        async move { Ok(Invalidation::apply(&self.0, targets?, location).send(mode).await?) }
    }

    /// Turns caching off or on for this proxy and its clones. While it is off, calls neither read
    /// nor store; entries are kept, and invalidations still apply to them.
    pub fn set_enabled(&self, enabled: bool) {
        self.0.config.set_enabled(enabled);
    }

    /// Whether caching is on.
    #[must_use]
    pub fn is_enabled(&self) -> bool {
        self.0.config.is_enabled()
    }

    /// Frees expired and invalidated entries now, rather than as new ones arrive.
    ///
    /// # Errors
    /// If the engine fails.
    pub fn purge(&self) -> Result<(), Error> {
        complete(self.purge_in(Mode::Sync))
    }

    /// [`purge`](Self::purge), without blocking on a store.
    ///
    /// # Errors
    /// If the engine fails.
    pub async fn purge_async(&self) -> Result<(), Error> {
        self.purge_in(Mode::Async).await
    }

    async fn purge_in(&self, mode: Mode) -> Result<(), Error> {
        self.0.purge()?;
        if let Some(store) = self.0.config.backing.store() {
            store.purge(mode).await?;
        }
        Ok(())
    }

    /// The counts so far, for this proxy and its clones.
    #[must_use]
    pub fn stats(&self) -> Stats {
        self.0.config.reporter.stats()
    }
}

impl fmt::Debug for Cache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cache")
            .field("name", &self.0.config.group.reporter.name)
            .field("enabled", &self.is_enabled())
            .finish_non_exhaustive()
    }
}
