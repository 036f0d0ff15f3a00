//! Entries in a store: an engine that holds bytes, and that other processes may use too.
//!
//! An entry is sealed with the random tokens that stood before its load: its own, and those of
//! its method, proxy, scopes and tags. It is valid while all of them stand. Invalidation deletes
//! a token, and so does any loss of data, so neither can revive an old value.
//!
//! A miss takes three steps. [`Store::read`] fetches the entry and its tokens. [`Store::claim`]
//! creates the tokens that are missing, takes a lease, and returns a [`Ticket`] that remembers the
//! tokens. After the load, [`Store::write`] seals the result with them.
//!
//! Each folder imports only from those that come before it in this table, and none imports
//! [`Store`].
//!
//! | folder | job |
//! |---|---|
//! | `format` | the keys and bytes that are stored |
//! | `invalidation` | which invalidations the store is still owed, and who in this process must hear of them |
//! | `connection` | sending requests, and surviving a store that fails |
//! | `protocol` | the requests that read, claim, write and invalidate |

mod connection;
mod format;
mod invalidation;
mod protocol;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

pub(crate) use self::connection::Connection;
use self::format::address::ProxyKeys;
pub(crate) use self::format::address::{Address, Encoded, ScopePath};
use self::format::change::Change;
pub(crate) use self::format::reading::Reading;
pub(crate) use self::format::record::Record;
use self::format::ttl::TokenTtls;
pub(crate) use self::invalidation::listeners::Listener;
use self::invalidation::listeners::Subscription;
pub(crate) use self::protocol::claim::Claim;
use self::protocol::claim::ClaimRequest;
pub(crate) use self::protocol::delivery::Delivery;
use self::protocol::rotation::Exchange;
pub(crate) use self::protocol::rotation::{Mark, PlacedMark, Rotation};
pub(crate) use self::protocol::scope_stores::ScopeStores;
pub(crate) use self::protocol::ticket::Ticket;
pub(crate) use self::protocol::write::StoreWrite;
use self::protocol::{claim, read, rotation, write};
pub(crate) use crate::engine::Near;
use crate::error::EngineError;
use crate::invalidation::Target;
use crate::method::{Family, Method};
use crate::sys::clock::nanos;
use crate::sys::fork::PerProcess;
use crate::sys::mode::Mode;

/// One named proxy's view of a store.
pub(crate) struct Store {
    connection: Arc<Connection>,
    keys: Arc<ProxyKeys>,
    /// By method index: the longest that an entry was kept, in nanoseconds, or zero if none was.
    longest_ttls: Box<[AtomicU64]>,
    /// Empty until [`listen`](Self::listen) is called. `None` if the engine has no channel.
    subscription: PerProcess<Option<Arc<Subscription>>>,
    /// Whether the user has been told that the store refuses the subscription.
    has_reported_refusal: AtomicBool,
}

/// Reading, claiming and writing entries.
impl Store {
    pub(crate) fn new(
        connection: Arc<Connection>,
        family: &'static Family,
        name: &str,
        scopes: &[ScopePath],
    ) -> Self {
        Self {
            connection,
            keys: Arc::new(ProxyKeys::new(family, name, scopes)),
            longest_ttls: family.methods().iter().map(|_| AtomicU64::new(0)).collect(),
            subscription: PerProcess::new(),
            has_reported_refusal: AtomicBool::new(false),
        }
    }

    pub(crate) fn address(
        &self,
        method: &'static Method,
        call: &Encoded,
        tags: &[String],
    ) -> Address {
        self.keys.address(method, call, tags)
    }

    /// Reads entries and their tokens in one round trip. Returns one reading for each address.
    pub(crate) async fn read(
        &self,
        mode: Mode,
        addresses: &[&Address],
    ) -> Result<Vec<Reading>, EngineError> {
        let mut readings = read::read(&self.connection, mode, addresses).await?;
        self.report_refusal(&mut readings);
        Ok(readings)
    }

    /// Asks for the right to load the entry that the caller has `seen`, with a lease that lasts
    /// for `lease`.
    ///
    /// While another process holds the lease, this waits: for at most `patience`, through at most
    /// two of its failed loads, and only until `is_needless` returns true.
    pub(crate) async fn claim(
        &self,
        mode: Mode,
        address: &Address,
        seen: &Reading,
        lease: Duration,
        patience: Duration,
        is_needless: &(dyn Fn() -> bool + Sync),
    ) -> Result<Claim, EngineError> {
        let ttls = self.token_ttls(address.method, lease);
        let request = ClaimRequest { connection: &self.connection, mode, address, ttls };
        request.claim(seen, patience, is_needless).await
    }

    /// Returns a ticket for each address, or `None` for an entry that was invalidated at once.
    ///
    /// These tickets have no lease. A caller that held the leases of some entries while it waited
    /// for others could wait for a process that is waiting for it.
    pub(crate) async fn tickets(
        &self,
        mode: Mode,
        addresses: &[&Address],
    ) -> Result<Vec<Option<Ticket>>, EngineError> {
        let Some(first) = addresses.first() else { return Ok(Vec::new()) };
        let ttls = self.token_ttls(first.method, Duration::ZERO);
        claim::tickets_without_leases(&self.connection, mode, addresses, ttls).await
    }

    /// Returns a ticket for a `set` that has invalidated the entry, whoever holds the lease.
    /// `None` if the entry was invalidated again at once.
    pub(crate) async fn ticket_to_replace(
        &self,
        mode: Mode,
        address: &Address,
    ) -> Result<Option<Ticket>, EngineError> {
        let ticket = self.tickets(mode, &[address]).await?.pop().flatten();
        Ok(ticket.map(Ticket::needing_notice))
    }

    /// Stores records and frees their leases. Returns for each whether its ticket was still valid.
    pub(crate) async fn write(
        &self,
        mode: Mode,
        writes: &[StoreWrite<'_>],
    ) -> Result<Vec<bool>, EngineError> {
        for StoreWrite { ticket, keep, .. } in writes {
            let longest = &self.longest_ttls[ticket.address.method.index()];
            longest.fetch_max(nanos(*keep), Ordering::Relaxed);
        }
        write::write(&self.connection, mode, writes, &self.keys).await
    }

    pub(crate) async fn purge(&self, mode: Mode) -> Result<(), EngineError> {
        self.connection.purge(mode).await
    }

    fn token_ttls(&self, method: &Method, lease: Duration) -> TokenTtls {
        if self.connection.supports_leases() {
            return TokenTtls::adjustable(lease);
        }
        let longest = match self.longest_ttls[method.index()].load(Ordering::Relaxed) {
            0 => None,
            nanos => Some(Duration::from_nanos(nanos)),
        };
        let declared = method.spec.ttl.or(method.spec.block_ttl).unwrap_or_default();
        TokenTtls::fixed(longest, declared, lease)
    }

    /// The TTL of a new token that the entries of any method may come to depend on.
    fn shared_token_ttl(&self) -> Duration {
        let longest = self.longest_ttls.iter().map(|kept| kept.load(Ordering::Relaxed)).max();
        TokenTtls::fixed(longest.map(Duration::from_nanos), Duration::ZERO, Duration::ZERO).shared
    }
}

/// Invalidating entries. This store's own listener is never told: the caller sees to it.
impl Store {
    /// Queues an invalidation, without blocking. `None` if `target` names nothing in the store.
    pub(crate) fn invalidate(&self, target: &Target) -> Option<Delivery> {
        let change = self.change(target)?;
        let author = Arc::downgrade(&self.keys);
        Some(Delivery::queue(&self.connection, change, self.keys.proxy.clone(), author))
    }

    /// Notes in the store that a write-through of these entries has begun.
    pub(crate) async fn mark(
        &self,
        mode: Mode,
        addresses: &[&Address],
    ) -> Result<Vec<PlacedMark>, EngineError> {
        let ttl_of = |address: &Address| self.token_ttls(address.method, Duration::ZERO).own;
        rotation::mark(&self.connection, mode, addresses, ttl_of).await
    }

    /// Invalidates `targets` by exchanging their tokens for new ones, and removes `marks`.
    /// After an error, the caller must [`invalidate`](Self::invalidate) the targets.
    pub(crate) async fn rotate(
        &self,
        mode: Mode,
        targets: &[Target],
        marks: &[&Mark],
    ) -> Result<Rotation, EngineError> {
        let mut exchanges: Vec<Exchange> = Vec::new();
        for target in targets {
            let Some(change) = self.change(target) else { continue };
            if exchanges.iter().any(|known| known.change.token == change.token) {
                continue;
            }
            let ttl = match target {
                Target::Call { call, .. } => self.token_ttls(call.site.method, Duration::ZERO).own,
                _ => self.shared_token_ttl(),
            };
            exchanges.push(Exchange::new(change, ttl));
        }
        rotation::rotate(&self.connection, mode, exchanges, marks, &self.keys).await
    }

    fn change(&self, target: &Target) -> Option<Change> {
        match target {
            Target::All => Some(Change::shared(&self.keys.proxy)),
            Target::Method(method) => Some(Change::shared(self.keys.method_token(method))),
            Target::Tag(tag) => Some(Change::tag(&self.keys.proxy, tag)),
            Target::Call { stored: Some(stored), .. } => {
                Some(Change::entry(&stored.token, &stored.key))
            }
            Target::Call { stored: None, .. } | Target::StoredKey(_) => None,
        }
    }
}

/// Keeping a `near` level, the memory in front of the store, up to date.
impl Store {
    pub(crate) fn near(&self) -> Option<Near> {
        self.connection.broadcast()?.near()
    }

    /// Whether notices are arriving. While they are not, nothing may enter the `near` level.
    pub(crate) fn is_listening(&self) -> bool {
        self.subscription().is_some_and(Subscription::is_live)
    }

    /// Sends notices to `listener` for as long as this store lives.
    pub(crate) fn listen(&self, listener: Weak<dyn Listener>) {
        self.connection.listeners().add(&self.keys, listener);
        self.subscribe();
    }

    /// A forked child inherits the `near` level, but not the thread that hears notices. So the
    /// first call in a child empties the level and subscribes again. It must come before a hit.
    pub(crate) fn check_for_fork(&self) {
        if self.subscription.is_inherited() {
            self.connection.listeners().invalidate_all();
            self.subscribe();
        }
    }

    fn subscribe(&self) {
        let listeners = self.connection.listeners();
        let channel = self.connection.broadcast();
        self.subscription.get_or_init(|_| channel.map(|channel| listeners.subscribe(channel)));
    }

    fn subscription(&self) -> Option<&Subscription> {
        self.check_for_fork();
        self.subscription.get()?.as_deref()
    }

    /// If the store cannot carry notices, the `near` level stays off, and the user is told once.
    /// The error takes the place of a miss, so that it costs no call its hit.
    fn report_refusal(&self, readings: &mut [Reading]) {
        if let Some(refusal) = self.subscription().and_then(Subscription::refusal)
            && let Some(miss) = readings.iter_mut().find(|read| matches!(read.record, Ok(None)))
            && !self.has_reported_refusal.swap(true, Ordering::Relaxed)
        {
            miss.record = Err(refusal.clone());
        }
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.connection.wait_for_background_jobs();
    }
}
