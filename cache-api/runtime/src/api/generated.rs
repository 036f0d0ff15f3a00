//! The traits that `#[cached_proxy]` implements for a proxy, and on which the public ones are
//! built.

use super::reach::MayLeave;
use crate::api::cache::Cache;
use crate::backends::AnyEngine;
use crate::method::Family;

/// Gives the runtime the fields and the options of a generated proxy.
///
/// Users cannot name it, so it seals [`Proxy`](crate::Proxy) and [`Wraps`].
#[doc(hidden)]
pub trait Declared<Inner>: Sized {
    /// [`Stored`](super::reach::Stored) with the `serde` option, and otherwise
    /// [`InProcess`](super::reach::InProcess).
    type Reach: MayLeave;
    /// What `entries()` returns. `Block` is inferred from the method that is called on it.
    type Entries<'a, Block: 'static>
    where
        Self: 'a;

    fn family() -> &'static Family;
    /// The value of the attribute's `engine` option.
    fn engine() -> Option<AnyEngine> {
        None
    }
    fn assemble(inner: Inner, cache: Cache) -> Self;
    fn inner_part(&self) -> &Inner;
    fn cache_part(&self) -> &Cache;
    fn parts_mut(&mut self) -> (&mut Inner, &mut Cache);
    fn into_inner_part(self) -> Inner;
    fn entries_of<Block: 'static>(&self) -> Self::Entries<'_, Block>;
}

/// A proxy whose [`wrap`](crate::Proxy::wrap) accepts a `Source`: the wrapped type, or with the
/// `arc` option also an `Arc` of it.
///
/// Only `#[cached_proxy]` implements it. Name it in a function that wraps an object in any proxy:
///
/// ```
/// use cache_api::{Error, Proxy, Wraps, cached_proxy};
///
/// fn named<P: Proxy<T> + Wraps<T, T>, T>(object: T, name: &str) -> Result<P, Error> {
///     P::wrap(object).name(name).build()
/// }
///
/// struct Ticker;
///
/// #[cached_proxy]
/// impl Ticker {
///     fn quote(&self, symbol: &str) -> f64 { 421.5 }
/// }
///
/// let ticker: CachedTicker = named(Ticker, "nasdaq")?;
/// assert_eq!(ticker.quote("MSFT"), 421.5);
/// # Ok::<(), Error>(())
/// ```
#[diagnostic::on_unimplemented(message = "`{Self}` does not wrap a `{Source}`")]
pub trait Wraps<Source, Inner>: Declared<Inner> {
    #[doc(hidden)]
    fn hold(source: Source) -> Inner;
}
