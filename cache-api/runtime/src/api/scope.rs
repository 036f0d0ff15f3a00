//! A tree that proxies join, so that one call invalidates many.

use std::collections::BTreeMap;
use std::fmt;
use std::panic::Location;
use std::sync::{Arc, Weak};

use crate::error::{EngineError, Error};
use crate::observe::Cause;
use crate::store::{Connection, Delivery, ScopePath, ScopeStores};
use crate::sys::id::unique_id;
use crate::sys::mode::{Mode, complete};
use crate::sys::weak_map::WeakMap;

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
pub struct Scope(Arc<Node>);

/// Children hold their parent, and proxies their scopes; nothing holds downwards.
struct Node {
    id: u64,
    name: Arc<str>,
    parent: Option<Arc<Node>>,
    children: WeakMap<Arc<str>, Node>,
    members: WeakMap<u64, dyn Member>,
    /// Of the whole tree, since other processes may have members where this one has none.
    links: Arc<ScopeStores>,
}

/// The entries of a proxy, as a scope sees them.
pub(crate) trait Member: Send + Sync {
    fn memberships(&self) -> &Memberships;
    /// Until the result is dropped, loads that the invalidation covers are not kept.
    fn expect_invalidation(&self, tag: Option<&str>) -> Box<dyn Send>;
    fn scope_invalidated(&self, tag: Option<&str>);
    fn report_scope(&self, tag: Option<&str>, cause: Cause, failure: Option<&EngineError>);
}

/// The scopes that a member is in. Neither keeps the other alive, and the first to go takes
/// itself off the other's list.
pub(crate) struct Memberships {
    id: u64,
    scopes: WeakMap<u64, Node>,
}

impl Memberships {
    pub(crate) fn new() -> Self {
        Self { id: unique_id(), scopes: WeakMap::new() }
    }
}

impl Drop for Memberships {
    fn drop(&mut self) {
        self.scopes.values().iter().for_each(|node| node.members.remove(&self.id));
    }
}

impl Scope {
    /// The root of a new tree. In the process two roots are apart even if their names are equal;
    /// in a store, scopes with the same path of names are one.
    #[must_use]
    pub fn new(name: impl Into<String>) -> Self {
        Self(Node::new(name.into().into(), None))
    }

    /// The child of this name, made if there is none. It lives while it, a proxy in it or a scope
    /// below it is held.
    #[must_use]
    pub fn child(&self, name: impl Into<String>) -> Self {
        let make = |name: &Arc<str>| Node::new(Arc::clone(name), Some(Arc::clone(&self.0)));
        Self(self.0.children.get_or_insert(name.into().into(), |_| true, make))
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
        let cause = Cause::now(location);
        let members = self.members_below();
        let expecting: Vec<_> = members.values().map(|it| it.expect_invalidation(tag)).collect();
        let links = self.0.links.all();
        let deliveries: Vec<_> =
            links.iter().map(|link| link.invalidate_scope(&self.path(), tag)).collect();
        members.values().for_each(|member| member.scope_invalidated(tag));
        drop(expecting);
        let sent = send_all(deliveries, mode).await;
        members.values().for_each(|member| member.report_scope(tag, cause, sent.as_ref().err()));
        Ok(sent?)
    }

    /// Each member once, however many of these scopes it has joined.
    fn members_below(&self) -> BTreeMap<u64, Arc<dyn Member>> {
        let mut members = BTreeMap::new();
        let mut nodes = vec![Arc::clone(&self.0)];
        while let Some(node) = nodes.pop() {
            members.extend(node.members.values().into_iter().map(|it| (it.memberships().id, it)));
            nodes.extend(node.children.values());
        }
        members
    }

    pub(crate) fn path(&self) -> ScopePath {
        let nodes = std::iter::successors(Some(&self.0), |node| node.parent.as_ref());
        let mut path: ScopePath = nodes.map(|node| Arc::clone(&node.name)).collect();
        path.reverse();
        path
    }

    pub(crate) fn admit(&self, member: &Arc<impl Member + 'static>) {
        let Memberships { id, scopes } = member.memberships();
        scopes.insert(self.0.id, Arc::downgrade(&self.0));
        self.0.members.insert(*id, Arc::downgrade(member) as Weak<dyn Member>);
    }

    pub(crate) fn connect(&self, link: &Arc<Connection>) {
        self.0.links.add(link, || self.path()[..1].to_vec());
    }
}

/// Sends every delivery, whatever becomes of the others.
pub(crate) async fn send_all(deliveries: Vec<Delivery>, mode: Mode) -> Result<(), EngineError> {
    let mut sent = Ok(());
    for delivery in deliveries {
        sent = delivery.send(mode).await.and(sent);
    }
    sent
}

impl Node {
    fn new(name: Arc<str>, parent: Option<Arc<Self>>) -> Arc<Self> {
        let links = parent.as_ref().map(|parent| Arc::clone(&parent.links)).unwrap_or_default();
        let (children, members) = (WeakMap::new(), WeakMap::new());
        Arc::new(Self { id: unique_id(), name, parent, children, members, links })
    }

    fn leave_parent(&mut self) -> Option<Self> {
        let parent = self.parent.take()?;
        parent.children.remove_if_dropped(&self.name);
        Arc::into_inner(parent)
    }
}

/// A loop, so that a deep chain of scopes cannot overflow the stack.
impl Drop for Node {
    fn drop(&mut self) {
        self.members.values().iter().for_each(|it| it.memberships().scopes.remove(&self.id));
        let mut orphan = self.leave_parent();
        while let Some(mut node) = orphan {
            orphan = node.leave_parent();
        }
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
        f.debug_tuple("Scope").field(&self.path()).finish()
    }
}
