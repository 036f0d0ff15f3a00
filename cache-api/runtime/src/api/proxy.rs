//! The controls that every proxy has.

use crate::api::builder::Builder;
use crate::api::cache::Cache;
use crate::api::generated::{Declared, Wraps};
use crate::api::reach::Stored;

/// Implemented by every generated proxy. `Inner` is the wrapped type, or an `Arc` of it with the
/// `arc` option.
///
/// These are trait methods so that a method of yours with the same name wins. Reach this one then
/// as `Proxy::cache(&proxy)`.
///
/// ```
/// use cache_api::{Proxy, cached_proxy};
///
/// struct Ticker {
///     price: f64,
/// }
///
/// #[cached_proxy]
/// impl Ticker {
///     fn quote(&self, symbol: &str) -> f64 { self.price }
/// }
///
/// let mut ticker = CachedTicker::wrap(Ticker { price: 421.5 }).build()?;
/// ticker.quote("MSFT");
/// ticker.quote("MSFT");
/// assert_eq!(ticker.cache().stats().total().hits, 1);
/// assert_eq!(ticker.entries().quote("MSFT").peek(), Some(421.5));
///
/// ticker.inner_mut().price = 430.0;
/// assert_eq!(ticker.quote("MSFT"), 430.0);
/// # Ok::<(), cache_api::Error>(())
/// ```
pub trait Proxy<Inner>: Declared<Inner> {
    /// Starts a proxy whose engine and settings you choose. `From` gives one with the defaults.
    fn wrap<Source>(inner: Source) -> Builder<Self, Inner>
    where
        Self: Wraps<Source, Inner>,
    {
        Builder::new(Self::hold(inner))
    }

    /// The wrapped object. Calls on it are not cached.
    fn inner(&self) -> &Inner {
        self.inner_part()
    }

    /// The wrapped object, to change it. Invalidates every entry, and gives the proxy entries of
    /// its own, since its clones and its name stand for the object as it was.
    #[track_caller]
    fn inner_mut(&mut self) -> &mut Inner {
        let (inner, cache) = self.parts_mut();
        cache.__diverge();
        let _reported = cache.invalidate_all();
        inner
    }

    /// Gives up the cache and returns the wrapped object.
    fn into_inner(self) -> Inner {
        self.into_inner_part()
    }

    /// Invalidation, statistics and the switch.
    fn cache(&self) -> &Cache {
        self.cache_part()
    }

    /// Names single entries. The value has a method for each cached one, which takes its arguments
    /// less the ignored ones and returns an [`Entry`](crate::Entry). The proxy's own page lists
    /// them.
    ///
    /// `Block` is inferred. If two traits share a method's name, choose with
    /// `of_trait!`.
    fn entries<Block: 'static>(&self) -> Self::Entries<'_, Block> {
        self.entries_of()
    }
}

/// A proxy with the `serde` option, which can keep its results in a byte engine.
///
/// The trait is implemented for all such proxies, and cannot be for others. Name it in a function
/// that gives any of them a store:
///
/// ```
/// use cache_api::{Builder, CacheEngine, Error, SerdeProxy};
///
/// fn shared<P: SerdeProxy<T>, T>(
///     builder: Builder<P, T>,
///     store: impl CacheEngine<Value = Vec<u8>>,
/// ) -> Result<P, Error> {
///     builder.engine(store).name("main").build()
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a proxy with the `serde` option",
    note = "add `serde` to the `#[cached_proxy(..)]` that declares the proxy"
)]
pub trait SerdeProxy<Inner>: Proxy<Inner, Reach = Stored> {}

#[diagnostic::do_not_recommend]
impl<P: Proxy<Inner, Reach = Stored>, Inner> SerdeProxy<Inner> for P {}
