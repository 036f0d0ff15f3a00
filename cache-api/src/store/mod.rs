//! Entries in a byte engine: keys, tokens, leases and the circuit breaker.

use std::sync::{Arc, Weak};
use std::time::Duration;

use crate::clock::Moment;
use crate::engine::{CacheEngine, Identity};
use crate::error::EngineError;
use crate::key::Key;
use crate::method::{Family, Method};
use crate::mode::Mode;

fn closed<T>() -> Result<T, EngineError> {
    Err(EngineError::new("no store is available"))
}

/// A scope's names, from the root down.
pub(crate) type ScopePath = Vec<Arc<str>>;

/// One engine with its circuit breaker and its undelivered invalidations.
pub(crate) struct Link {
    identity: Identity,
}

impl Link {
    pub(crate) fn new(engine: Arc<dyn CacheEngine<Value = Vec<u8>>>) -> Arc<Self> {
        Arc::new(Self { identity: Identity::of_arc(&engine) })
    }

    pub(crate) fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Invalidates a scope, or one tag in it. Queued before this returns, as [`Store::invalidate`].
    pub(crate) fn invalidate_scope(
        self: &Arc<Self>,
        _scope: &ScopePath,
        _tag: Option<&str>,
    ) -> Delivery {
        Delivery
    }
}

/// A queued invalidation: this process will not read the store before it is applied.
/// Dropped unsent or half sent, it is delivered in the background.
#[must_use]
pub(crate) struct Delivery;

impl Delivery {
    pub(crate) async fn send(self, _mode: Mode) -> Result<(), EngineError> {
        closed()
    }
}

/// What identifies one call in a store.
#[derive(Default)]
pub(crate) struct Encoded {
    /// The canonical encoding of generic arguments and arguments. Part of the key.
    pub(crate) arguments: Vec<u8>,
    /// Digests of the arguments' `Hash` output, and the `depends_on` value. Part of the check.
    pub(crate) check: Vec<u8>,
}

/// The key of an entry, its check, and the keys of the tokens it depends on.
pub(crate) struct Address {
    key: Key,
}

impl Address {
    pub(crate) fn key(&self) -> &Key {
        &self.key
    }
}

/// A stored result. Times are on the wall clock; the caller judges them.
pub(crate) struct Record {
    pub(crate) payload: Vec<u8>,
    pub(crate) expires: Moment,
    /// Until then the value answers as stale without a load, because the last load failed.
    pub(crate) held_until: Moment,
}

/// What one read saw.
pub(crate) struct Reading {
    /// `None` if absent, invalidated or of another version; an error if the bytes are damaged.
    pub(crate) record: Result<Option<Record>, EngineError>,
}

/// The right to store one load. Dropped unused, it frees its lease without blocking.
pub(crate) struct Ticket;

impl Ticket {
    /// Whether nothing was invalidated between this ticket's issue and a later `reading`.
    pub(crate) fn covers(&self, _reading: &Reading) -> bool {
        false
    }
}

pub(crate) enum Claim {
    Granted(Ticket),
    /// The entry is not the one that was read: read again.
    Changed,
    /// Another process is still loading, and patience ran out.
    Busy,
}

#[derive(Clone, Copy)]
pub(crate) enum Target<'a> {
    Everything,
    Method(&'static Method),
    Tag(&'a str),
    Entry(&'a Address),
}

/// What a memory level in front of the store must drop.
pub(crate) enum Notice<'a> {
    Everything,
    Method(&'static Method),
    Tag(&'a str),
    Entry(&'a Key),
}

pub(crate) trait Listener: Send + Sync {
    fn notice(&self, notice: Notice<'_>);
}

/// The settings of a memory level in front of a store.
#[derive(Clone, Copy)]
pub(crate) struct Near {
    pub(crate) capacity: u64,
    /// The longest that level keeps a value without asking the store again.
    pub(crate) max_age: Duration,
}

/// One named proxy's view of a store.
pub(crate) struct Store;

impl Store {
    pub(crate) fn new(
        _link: Arc<Link>,
        _family: &'static Family,
        _name: &str,
        _scopes: &[ScopePath],
    ) -> Self {
        Self
    }

    pub(crate) fn address(
        &self,
        _method: &'static Method,
        _call: &Encoded,
        _tags: &[String],
    ) -> Address {
        Address { key: Key::from_text("") }
    }

    pub(crate) async fn read(
        &self,
        _mode: Mode,
        _address: &Address,
    ) -> Result<Reading, EngineError> {
        closed()
    }

    /// Asks to load after `seen`. The lease lasts `lease`. Another process's load is awaited for
    /// at most `patience`, and through at most two of its failures.
    pub(crate) async fn claim(
        &self,
        _mode: Mode,
        _address: &Address,
        _seen: &Reading,
        _lease: Duration,
        _patience: Duration,
    ) -> Result<Claim, EngineError> {
        closed()
    }

    /// A ticket whoever holds the lease, for `set`. Loads under way can no longer store.
    pub(crate) async fn seize(
        &self,
        _mode: Mode,
        _address: &Address,
    ) -> Result<Ticket, EngineError> {
        closed()
    }

    /// Stores a record for `keep` and frees the lease. False if the ticket was known to be void.
    pub(crate) async fn write(
        &self,
        _mode: Mode,
        _ticket: &Ticket,
        _record: &Record,
        _keep: Duration,
    ) -> Result<bool, EngineError> {
        closed()
    }

    /// Queues an invalidation, without blocking.
    pub(crate) fn invalidate(&self, _target: Target<'_>) -> Delivery {
        Delivery
    }

    pub(crate) async fn purge(&self, _mode: Mode) -> Result<(), EngineError> {
        closed()
    }

    pub(crate) fn near(&self) -> Option<Near> {
        None
    }

    /// Whether notices are arriving. While they are not, nothing may enter the memory level.
    pub(crate) fn is_listening(&self) -> bool {
        false
    }

    /// Sends notices to `listener` for as long as this store lives.
    pub(crate) fn listen(&self, _listener: Weak<dyn Listener>) {}
}
