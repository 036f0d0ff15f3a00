//! The tree behind the public `Scope`, which groups join so that one call invalidates many.

use std::sync::Arc;

use super::group::{Group, MemberList};
use crate::store::{Connection, ScopePath, ScopeStores};
use crate::sys::id::unique_id;
use crate::sys::weak_map::WeakMap;

/// Children hold their parent, and proxies hold their scopes. Nothing holds downwards, so a scope
/// that nobody uses goes away.
pub(crate) struct ScopeNode {
    id: u64,
    pub(crate) name: Arc<str>,
    parent: Option<Arc<Self>>,
    pub(crate) children: WeakMap<Arc<str>, Self>,
    members: Arc<MemberList>,
    /// These are the stores of the whole tree, because other processes may have members in a scope
    /// where this one has none.
    pub(super) stores: Arc<ScopeStores>,
}

impl ScopeNode {
    pub(crate) fn root(name: Arc<str>) -> Arc<Self> {
        Self::new(name, None, Arc::default())
    }

    pub(crate) fn child(self: &Arc<Self>, name: Arc<str>) -> Arc<Self> {
        let new = |name: &Arc<str>| {
            Self::new(Arc::clone(name), Some(Arc::clone(self)), Arc::clone(&self.stores))
        };
        self.children.get_or_insert(name, |_| true, new)
    }

    fn new(name: Arc<str>, parent: Option<Arc<Self>>, stores: Arc<ScopeStores>) -> Arc<Self> {
        let members = Arc::new(MemberList::new());
        Arc::new(Self { id: unique_id(), name, parent, children: WeakMap::new(), members, stores })
    }

    pub(crate) fn path(&self) -> ScopePath {
        let nodes = std::iter::successors(Some(self), |node| node.parent.as_deref());
        let mut path: ScopePath = nodes.map(|node| Arc::clone(&node.name)).collect();
        path.reverse();
        path
    }

    pub(super) fn add_member(&self, group: &Arc<Group>) {
        group.scopes.insert(self.id, Arc::downgrade(&self.members));
        self.members.insert(group.id, Arc::downgrade(group));
    }

    pub(super) fn add_store(&self, connection: &Arc<Connection>) {
        self.stores.add(connection, || self.path()[..1].to_vec());
    }

    /// The groups in this scope or below it, oldest first. Each is there once, however many of
    /// those scopes it has joined.
    pub(super) fn groups_below(self: &Arc<Self>) -> Vec<Arc<Group>> {
        let found = MemberList::new();
        // The list holds its groups only weakly, so they are held here until it has been read.
        let mut held = Vec::new();
        let mut nodes = vec![Arc::clone(self)];
        while let Some(node) = nodes.pop() {
            for group in node.members.values() {
                found.insert(group.id, Arc::downgrade(&group));
                held.push(group);
            }
            nodes.extend(node.children.values());
        }
        found.values()
    }

    /// Returns the parent, if this node was the last to hold it.
    fn leave_parent(&mut self) -> Option<Self> {
        let parent = self.parent.take()?;
        parent.children.remove_if_dropped(&self.name);
        Arc::into_inner(parent)
    }
}

impl Drop for ScopeNode {
    fn drop(&mut self) {
        for group in self.members.values() {
            group.scopes.remove(&self.id);
        }
        // Ancestors are freed in a loop, so that a deep chain of scopes cannot overflow the stack.
        let mut unheld = self.leave_parent();
        while let Some(mut node) = unheld {
            unheld = node.leave_parent();
        }
    }
}
