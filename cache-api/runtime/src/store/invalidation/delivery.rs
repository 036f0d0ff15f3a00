//! An invalidation on its way to the store.

use std::sync::{Arc, Weak};

use crate::error::EngineError;
use crate::key::Key;
use crate::store::connection::link::Connection;
use crate::store::format::address::{Names, ScopePath, scope_token};
use crate::store::format::change::Change;
use crate::sys::mode::{Mode, complete};

/// A queued invalidation: this process will not read the store before it is applied.
/// Dropped unsent or half sent, it is delivered in the background.
#[must_use]
pub(crate) struct Delivery(Option<Errand>);

struct Errand {
    link: Arc<Connection>,
    change: Change,
    /// The token that the outbox deletes instead, if it overflows.
    wider: Key,
    author: Weak<Names>,
    told: bool,
}

impl Connection {
    /// Invalidates a scope, or one tag in it. Queued before this returns, as
    /// [`Store::invalidate`](crate::store::Store::invalidate).
    pub(crate) fn invalidate_scope(
        self: &Arc<Self>,
        scope: &ScopePath,
        tag: Option<&str>,
    ) -> Delivery {
        let (token, root) = (scope_token(scope), scope_token(&scope[..scope.len().min(1)]));
        let change = tag.map_or_else(|| Change::group(&token), |tag| Change::tag(&token, tag));
        Delivery::queue(self, change, root, Weak::new())
    }
}

impl Delivery {
    pub(crate) fn queue(
        link: &Arc<Connection>,
        change: Change,
        wider: Key,
        author: Weak<Names>,
    ) -> Self {
        link.common.outbox.push(change.clone(), wider.clone());
        Self(Some(Errand { link: link.clone(), change, wider, author, told: false }))
    }

    /// After an error the invalidation stays queued, and is tried again.
    pub(crate) async fn send(mut self, mode: Mode) -> Result<(), EngineError> {
        let Some(errand) = &mut self.0 else { return Ok(()) };
        errand.tell_this_process();
        let outcome = errand.flush(mode).await;
        self.0 = None;
        outcome
    }
}

impl Errand {
    /// May precede the delete, because a read that starts now waits for the outbox.
    fn tell_this_process(&mut self) {
        if !std::mem::replace(&mut self.told, true) {
            self.link.common.audience.tell(std::slice::from_ref(&self.change), &self.author);
        }
    }

    async fn flush(&self, mode: Mode) -> Result<(), EngineError> {
        let matters = |token: &Key| [&self.change.token, &self.wider].contains(&token);
        self.link.flush(mode, matters).await?;
        self.link.announce(mode, matters).await
    }
}

impl Drop for Delivery {
    fn drop(&mut self) {
        if let Some(mut errand) = self.0.take() {
            errand.tell_this_process();
            errand.link.clone().run_errand(move |_| drop(complete(errand.flush(Mode::Sync))));
        }
    }
}
