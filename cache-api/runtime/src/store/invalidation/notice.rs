//! Tells memory levels what was invalidated, in this process or another.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use crate::engine::{Broadcast, Subscriber};
use crate::error::EngineError;
use crate::invalidation::Target;
use crate::key::Key;
use crate::store::format::address::Names;
use crate::store::format::change::{self, Change, Subject};
use crate::store::format::token::Token;
use crate::sys::fork::PerProcess;
use crate::sys::sync::Mutex;

/// A memory level in front of the store, which must drop what it is told of.
pub(crate) trait Listener: Send + Sync {
    fn notice(&self, target: &Target);
}

/// The listeners of one store in this process.
#[derive(Default)]
pub(crate) struct Audience {
    sender: PerProcess<Token>,
    members: Mutex<Vec<Member>>,
    subscription: PerProcess<Mutex<Weak<Subscription>>>,
}

#[derive(Clone)]
struct Member {
    names: Weak<Names>,
    listener: Weak<dyn Listener>,
}

/// Keeps messages coming for as long as it is held.
pub(crate) struct Subscription {
    audience: Arc<Audience>,
    live: AtomicBool,
    interrupted: AtomicBool,
    refusal: OnceLock<EngineError>,
}

impl Audience {
    /// Marks this process's messages, whose echo would void fresh loads.
    pub(crate) fn sender(&self) -> Token {
        *self.sender.get_or_init(|_| Token::random())
    }

    pub(crate) fn join(&self, names: &Arc<Names>, listener: Weak<dyn Listener>) {
        let mut members = self.members.lock();
        if members.len() == members.capacity() {
            members.retain(|member| member.names.strong_count() > 0);
        }
        members.push(Member { names: Arc::downgrade(names), listener });
    }

    pub(crate) fn subscribe(self: &Arc<Self>, broadcast: &dyn Broadcast) -> Arc<Subscription> {
        let mut current = self.subscription.get_or_default().lock();
        current.upgrade().unwrap_or_else(|| {
            let (live, interrupted, refusal) = Default::default();
            let subscription =
                Arc::new(Subscription { audience: self.clone(), live, interrupted, refusal });
            *current = Arc::downgrade(&subscription);
            broadcast.subscribe(current.clone());
            subscription
        })
    }

    /// Tells everyone but `author`, who has seen to its own memory level.
    pub(crate) fn tell(&self, changes: &[Change], author: &Weak<Names>) {
        self.for_each(|names, listener| {
            if !std::ptr::eq(names, author.as_ptr()) {
                let notices = changes.iter().filter_map(|change| notice(names, change));
                notices.for_each(|notice| listener.notice(&notice));
            }
        });
    }

    pub(crate) fn drop_everything(&self) {
        self.for_each(|_, listener| listener.notice(&Target::All));
    }

    fn for_each(&self, visit: impl Fn(&Names, &dyn Listener)) {
        let members = self.members.lock().clone();
        for Member { names, listener } in members {
            if let (Some(names), Some(listener)) = (names.upgrade(), listener.upgrade()) {
                visit(&names, &*listener);
            }
        }
    }
}

/// What `change` means to the proxy that uses `names`.
fn notice(names: &Names, change: &Change) -> Option<Target> {
    let is_owner = |token: &Key| names.owners().any(|owner| owner == token);
    match &change.subject {
        Subject::Group if is_owner(&change.token) => Some(Target::All),
        Subject::Group => names.method_with_token(&change.token).map(Target::Method),
        Subject::Tag { owner, tag } => is_owner(owner).then(|| Target::Tag(tag.to_string())),
        Subject::Entry(key) => names.has_entry(key).then(|| Target::StoredKey(key.clone())),
    }
}

impl Subscription {
    pub(crate) fn is_live(&self) -> bool {
        self.live.load(Ordering::SeqCst)
    }

    pub(crate) fn refusal(&self) -> Option<&EngineError> {
        self.refusal.get()
    }
}

impl Subscriber for Subscription {
    fn connected(&self) {
        // Nothing was kept before the first connection, so there is no need to void loads then.
        if self.interrupted.load(Ordering::SeqCst) {
            self.audience.drop_everything();
        }
        self.live.store(true, Ordering::SeqCst);
    }

    fn received(&self, message: &[u8]) {
        match change::decode(message) {
            Some((sender, _)) if sender == self.audience.sender() => {}
            Some((_, changes)) => self.audience.tell(&changes, &Weak::new()),
            // A later release may have meant anything by it.
            None => self.audience.drop_everything(),
        }
    }

    fn disconnected(&self) {
        self.live.store(false, Ordering::SeqCst);
        self.interrupted.store(true, Ordering::SeqCst);
        self.audience.drop_everything();
    }

    fn refused(&self, reason: EngineError) {
        let _ = self.refusal.set(reason);
    }
}
