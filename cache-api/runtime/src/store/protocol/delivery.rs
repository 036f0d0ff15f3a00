//! An invalidation on its way to the store.

use std::sync::{Arc, Weak};

use crate::error::EngineError;
use crate::key::Key;
use crate::store::connection::Connection;
use crate::store::format::address::{ProxyKeys, ScopePath, scope_token};
use crate::store::format::change::Change;
use crate::sys::mode::{Mode, complete};

/// An invalidation that is in the outbox, so that this process will not read the store before it
/// is applied. If this is dropped unsent or half sent, a background job sends it.
#[must_use]
pub(crate) struct Delivery(Option<Unsent>);

struct Unsent {
    connection: Arc<Connection>,
    change: Change,
    /// The token that the outbox deletes instead, if it overflows.
    wider: Key,
    /// The proxy that invalidates, if it is not a scope that does.
    author: Weak<ProxyKeys>,
    has_notified_listeners: bool,
}

impl Connection {
    /// Queues the invalidation of a scope, or of one tag in it, without blocking.
    pub(crate) fn invalidate_scope(
        self: &Arc<Self>,
        scope: &ScopePath,
        tag: Option<&str>,
    ) -> Delivery {
        let token = scope_token(scope);
        let root = scope_token(&scope[..scope.len().min(1)]);
        let change = match tag {
            Some(tag) => Change::tag(&token, tag),
            None => Change::shared(&token),
        };
        Delivery::queue(self, change, root, Weak::new())
    }
}

impl Delivery {
    pub(in crate::store) fn queue(
        connection: &Arc<Connection>,
        change: Change,
        wider: Key,
        author: Weak<ProxyKeys>,
    ) -> Self {
        connection.queue(change.clone(), wider.clone());
        let connection = Arc::clone(connection);
        Self(Some(Unsent { connection, change, wider, author, has_notified_listeners: false }))
    }

    /// After an error the invalidation stays in the outbox, and is tried again from there.
    pub(crate) async fn send(mut self, mode: Mode) -> Result<(), EngineError> {
        let Some(unsent) = &mut self.0 else { return Ok(()) };
        unsent.notify_listeners();
        let outcome = unsent.send(mode).await;
        self.0 = None;
        outcome
    }
}

impl Unsent {
    /// This may come before the token is deleted. A `near` level cannot fill again with the old
    /// entry, because any read that starts now flushes the outbox first.
    fn notify_listeners(&mut self) {
        if !self.has_notified_listeners {
            self.has_notified_listeners = true;
            self.connection.listeners().notify(std::slice::from_ref(&self.change), &self.author);
        }
    }

    async fn send(&self, mode: Mode) -> Result<(), EngineError> {
        let matters = |token: &Key| *token == self.change.token || *token == self.wider;
        self.connection.flush(mode, &matters).await?;
        self.connection.send_notices(mode, &matters).await
    }
}

impl Drop for Delivery {
    fn drop(&mut self) {
        if let Some(mut unsent) = self.0.take() {
            unsent.notify_listeners();
            Arc::clone(&unsent.connection).run_in_background(move |_| {
                // After a failure, the recovery thread takes over.
                let _ = complete(unsent.send(Mode::Sync));
            });
        }
    }
}
