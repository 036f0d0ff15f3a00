//! Tells the `near` levels of this process what was invalidated, here or in another process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use crate::engine::{Broadcast, Subscriber};
use crate::error::EngineError;
use crate::invalidation::Target;
use crate::key::Key;
use crate::store::format::address::ProxyKeys;
use crate::store::format::change::{self, Change, ChangeKind};
use crate::store::format::token::Token;
use crate::sys::fork::PerProcess;
use crate::sys::sync::Mutex;

/// A memory level in front of the store, which must drop the entries that it is told of.
pub(crate) trait Listener: Send + Sync {
    fn notice(&self, target: &Target);
}

/// The listeners of one store in this process.
#[derive(Default)]
pub(in crate::store) struct ListenerSet {
    process_token: PerProcess<Token>,
    proxies: Mutex<Vec<ListeningProxy>>,
    /// All the listeners share one subscription.
    subscription: PerProcess<Mutex<Weak<Subscription>>>,
}

#[derive(Clone)]
struct ListeningProxy {
    /// The proxy's keys, which say what a change means to it.
    keys: Weak<ProxyKeys>,
    listener: Weak<dyn Listener>,
}

/// Keeps notices from other processes coming for as long as it is held.
pub(in crate::store) struct Subscription {
    listeners: Arc<ListenerSet>,
    is_live: AtomicBool,
    was_interrupted: AtomicBool,
    /// Why the store cannot carry notices at all, if it cannot.
    refusal: OnceLock<EngineError>,
}

impl ListenerSet {
    /// Identifies this process in the store: in its notices, its leases and its marks.
    pub(in crate::store) fn process_token(&self) -> Token {
        *self.process_token.get_or_init(|_| Token::random())
    }

    pub(in crate::store) fn add(&self, keys: &Arc<ProxyKeys>, listener: Weak<dyn Listener>) {
        let mut proxies = self.proxies.lock();
        // Dropped proxies are swept out only when the list would grow, which keeps adding cheap.
        if proxies.len() == proxies.capacity() {
            proxies.retain(|proxy| proxy.keys.strong_count() > 0);
        }
        proxies.push(ListeningProxy { keys: Arc::downgrade(keys), listener });
    }

    pub(in crate::store) fn subscribe(
        self: &Arc<Self>,
        channel: &dyn Broadcast,
    ) -> Arc<Subscription> {
        let mut current = self.subscription.get_or_default().lock();
        if let Some(subscription) = current.upgrade() {
            return subscription;
        }
        let subscription = Arc::new(Subscription {
            listeners: Arc::clone(self),
            is_live: AtomicBool::new(false),
            was_interrupted: AtomicBool::new(false),
            refusal: OnceLock::new(),
        });
        *current = Arc::downgrade(&subscription);
        channel.subscribe(current.clone());
        subscription
    }

    /// Tells every listener of `changes`, except that of the proxy that made them: the `author`
    /// has already updated its own memory level.
    pub(in crate::store) fn notify(&self, changes: &[Change], author: &Weak<ProxyKeys>) {
        self.visit_all(&|keys, listener| {
            if std::ptr::eq(keys, author.as_ptr()) {
                return;
            }
            for change in changes {
                if let Some(target) = target_of(change, keys) {
                    listener.notice(&target);
                }
            }
        });
    }

    /// Empties every memory level, for when notices may have been missed.
    pub(in crate::store) fn invalidate_all(&self) {
        self.visit_all(&|_, listener| listener.notice(&Target::All));
    }

    fn visit_all(&self, visit: &dyn Fn(&ProxyKeys, &dyn Listener)) {
        // The list is copied because a listener drops the user's values, which may build a proxy.
        let proxies = self.proxies.lock().clone();
        for proxy in proxies {
            if let Some(keys) = proxy.keys.upgrade()
                && let Some(listener) = proxy.listener.upgrade()
            {
                visit(&keys, &*listener);
            }
        }
    }
}

/// What `change` invalidates in the proxy that has `keys`, if anything.
fn target_of(change: &Change, keys: &ProxyKeys) -> Option<Target> {
    let is_owner = |token: &Key| keys.owners().any(|owner| owner == token);
    match &change.kind {
        ChangeKind::Shared if is_owner(&change.token) => Some(Target::All),
        ChangeKind::Shared => keys.method_with_token(&change.token).map(Target::Method),
        ChangeKind::Tag { owner, tag } if is_owner(owner) => Some(Target::Tag(tag.to_string())),
        ChangeKind::Entry(key) if keys.has_entry(key) => Some(Target::StoredKey(key.clone())),
        ChangeKind::Tag { .. } | ChangeKind::Entry(_) => None,
    }
}

impl Subscription {
    pub(in crate::store) fn is_live(&self) -> bool {
        self.is_live.load(Ordering::SeqCst)
    }

    pub(in crate::store) fn refusal(&self) -> Option<&EngineError> {
        self.refusal.get()
    }
}

impl Subscriber for Subscription {
    fn connected(&self) {
        // Nothing enters a `near` level before the first connection. Emptying the levels then
        // would only throw away the loads that are running.
        if self.was_interrupted.load(Ordering::SeqCst) {
            self.listeners.invalidate_all();
        }
        self.is_live.store(true, Ordering::SeqCst);
    }

    fn received(&self, message: &[u8]) {
        match change::decode(message) {
            // This process has told its own listeners already. Acting on the echo would
            // invalidate what they have loaded since.
            Some((sender, _)) if sender == self.listeners.process_token() => {}
            Some((_, changes)) => self.listeners.notify(&changes, &Weak::new()),
            // A message that cannot be read may come from a later release, and mean anything.
            None => self.listeners.invalidate_all(),
        }
    }

    fn disconnected(&self) {
        self.is_live.store(false, Ordering::SeqCst);
        self.was_interrupted.store(true, Ordering::SeqCst);
        self.listeners.invalidate_all();
    }

    fn refused(&self, reason: EngineError) {
        let _ = self.refusal.set(reason);
    }
}
