//! A tree that proxies join, so that one call invalidates many.

use std::fmt;
use std::panic::Location;
use std::sync::Arc;

use crate::error::Error;
use crate::invalidation::Target;
use crate::sharing::{ScopeNode, invalidate_scope};
use crate::sys::mode::{Mode, complete};

/// A node in a tree of caches. Invalidating it reaches every proxy in it or below it, and none
/// beside or above it. Clones are the same node.
///
/// ```
/// use cache_api::{Proxy, Scope, cached_proxy};
///
/// struct Prices;
///
/// #[cached_proxy]
/// impl Prices {
///     fn price(&self, item: u32) -> u32 { item * 100 }
/// }
///
/// let shop = Scope::new("shop");
/// let eu = CachedPrices::wrap(Prices).scope(&shop.child("eu")).build()?;
/// let us = CachedPrices::wrap(Prices).scope(&shop.child("us")).build()?;
/// eu.price(1);
/// us.price(1);
///
/// shop.child("eu").invalidate()?;
/// assert_eq!(eu.entries().price(1).peek(), None);
/// assert_eq!(us.entries().price(1).peek(), Some(100));
/// # Ok::<(), cache_api::Error>(())
/// ```
#[derive(Clone)]
pub struct Scope(pub(super) Arc<ScopeNode>);

impl Scope {
    /// The root of a new tree. In the process two roots are apart even if their names are equal;
    /// in a store, scopes with the same path of names are one.
    #[must_use]
    pub fn new(name: impl Into<String>) -> Self {
        Self(ScopeNode::root(name.into().into()))
    }

    /// The child of this name, made if there is none. It lives while it, a proxy in it or a scope
    /// below it is held.
    #[must_use]
    pub fn child(&self, name: impl Into<String>) -> Self {
        Self(self.0.child(name.into().into()))
    }

    /// The live children, in the order of their names.
    #[must_use]
    pub fn children(&self) -> Vec<Self> {
        self.0.children.values().into_iter().map(Self).collect()
    }

    /// This scope's own name, without its ancestors'.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Invalidates every entry of every proxy in this scope or below it.
    ///
    /// # Errors
    /// If a store could not be told. It is told before this process reads it again.
    #[track_caller]
    pub fn invalidate(&self) -> Result<(), Error> {
        complete(self.send(Mode::Sync, None, Location::caller()))
    }

    /// Invalidates the entries with `tag`, in every proxy in this scope or below it.
    ///
    /// # Errors
    /// As for [`invalidate`](Self::invalidate).
    #[track_caller]
    pub fn invalidate_tag(&self, tag: &str) -> Result<(), Error> {
        complete(self.send(Mode::Sync, Some(tag), Location::caller()))
    }

    /// [`invalidate`](Self::invalidate), without blocking on a store.
    #[track_caller]
    pub fn invalidate_async(&self) -> impl Future<Output = Result<(), Error>> + Send {
        self.send(Mode::Async, None, Location::caller())
    }

    /// [`invalidate_tag`](Self::invalidate_tag), without blocking on a store.
    #[track_caller]
    pub fn invalidate_tag_async(
        &self,
        tag: &str,
    ) -> impl Future<Output = Result<(), Error>> + Send {
        self.send(Mode::Async, Some(tag), Location::caller())
    }

    async fn send(
        &self,
        mode: Mode,
        tag: Option<&str>,
        location: &'static Location<'static>,
    ) -> Result<(), Error> {
        let target = tag.map_or(Target::All, |tag| Target::Tag(tag.to_owned()));
        Ok(invalidate_scope(&self.0, target, mode, location).await?)
    }
}

/// Equal when they are the same node.
impl PartialEq for Scope {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Scope {}

impl fmt::Debug for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scope").field(&self.0.path()).finish()
    }
}
