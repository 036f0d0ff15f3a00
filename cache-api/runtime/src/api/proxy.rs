//! The controls that every proxy has.

use crate::api::builder::Builder;
use crate::macro_support::proxy::declared::{Declared, Wraps};
use crate::sharing::Cache;

/// Implemented by every generated proxy. `Inner` is the wrapped type, or an `Arc` of it with the
/// `arc` option.
///
/// These are trait methods so that a method of yours with the same name wins. Reach this one then
/// as `Proxy::cache(&proxy)`.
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
    /// less the ignored ones and returns an [`Entry`](crate::Entry).
    ///
    /// `Block` is inferred. If two traits share a method's name, choose with
    /// `of_trait!`.
    fn entries<Block: 'static>(&self) -> Self::Entries<'_, Block> {
        self.entries_of()
    }
}
