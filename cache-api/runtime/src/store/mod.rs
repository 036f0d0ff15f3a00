//! Entries in a byte engine: keys, tokens, leases and the circuit breaker.
//!
//! An entry is sealed with the random tokens that stood before its load: its own, and those of
//! its method, proxy, scopes and tags. It is valid while all of them stand. Invalidation deletes
//! a token, and so does any loss of data, so neither can revive an old value.

mod connection;
mod format;
mod invalidation;
mod protocol;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

pub(crate) use self::connection::link::Connection;
use self::format::address::Names;
pub(crate) use self::format::address::{Address, Encoded, ScopePath};
use self::format::change::Change;
pub(crate) use self::format::entry::Record;
use self::format::lifetime::Lifetimes;
pub(crate) use self::invalidation::delivery::Delivery;
pub(crate) use self::invalidation::notice::Listener;
use self::invalidation::notice::Subscription;
pub(crate) use self::invalidation::scope_stores::ScopeStores;
use self::protocol::claim::Bidder;
pub(crate) use self::protocol::claim::Claim;
pub(crate) use self::protocol::reading::Reading;
pub(crate) use self::protocol::rotation::{Mark, Rotation};
pub(crate) use self::protocol::ticket::{StoreWrite, Ticket};
pub(crate) use crate::engine::Near;
use crate::error::EngineError;
use crate::invalidation::Target;
use crate::method::{Family, Method};
use crate::sys::clock::nanos;
use crate::sys::fork::PerProcess;
use crate::sys::mode::Mode;

/// One named proxy's view of a store.
pub(crate) struct Store {
    link: Arc<Connection>,
    names: Arc<Names>,
    /// By method index: the longest that an entry was kept, in nanoseconds, or zero.
    longest_kept: Box<[AtomicU64]>,
    /// `None` unless it listens to an engine that has a channel.
    subscription: PerProcess<Option<Arc<Subscription>>>,
    reported_refusal: AtomicBool,
}

impl Store {
    pub(crate) fn new(
        link: Arc<Connection>,
        family: &'static Family,
        name: &str,
        scopes: &[ScopePath],
    ) -> Self {
        Self {
            link,
            names: Arc::new(Names::new(family, name, scopes)),
            longest_kept: family.methods().iter().map(|_| AtomicU64::new(0)).collect(),
            subscription: PerProcess::new(),
            reported_refusal: AtomicBool::new(false),
        }
    }

    pub(crate) fn address(
        &self,
        method: &'static Method,
        call: &Encoded,
        tags: &[String],
    ) -> Address {
        self.names.address(method, call, tags)
    }

    pub(crate) async fn read(
        &self,
        mode: Mode,
        addresses: &[&Address],
    ) -> Result<Vec<Reading>, EngineError> {
        let mut readings = self.read_all(mode, addresses).await?;
        // A `near` level that cannot work is reported once, by a call that misses anyway.
        if let Some(refusal) = self.subscription().and_then(Subscription::refusal)
            && let Some(miss) = readings.iter_mut().find(|it| matches!(it.record, Ok(None)))
            && !self.reported_refusal.swap(true, Ordering::Relaxed)
        {
            miss.record = Err(refusal.clone());
        }
        Ok(readings)
    }

    /// Asks to load after `seen`. The lease lasts `lease`. Another process's load is awaited for
    /// at most `patience`, through at most two of its failures, and only until `is_needless`.
    pub(crate) async fn claim(
        &self,
        mode: Mode,
        address: &Address,
        seen: &Reading,
        lease: Duration,
        patience: Duration,
        is_needless: &(dyn Fn() -> bool + Sync),
    ) -> Result<Claim, EngineError> {
        let lifetimes = self.lifetimes(address.method, lease);
        Bidder { link: &self.link, mode, address, lifetimes }
            .claim(seen, patience, is_needless)
            .await
    }

    /// A ticket whoever holds the lease, for a `set` that has invalidated the entry. `None` if that
    /// has been invalidated again at once.
    pub(crate) async fn ticket_to_replace(
        &self,
        mode: Mode,
        address: &Address,
    ) -> Result<Option<Ticket>, EngineError> {
        let ticket = self.tickets(mode, &[address]).await?.pop().flatten();
        Ok(ticket.map(|ticket| Ticket { announce: true, ..ticket }))
    }

    fn lifetimes(&self, method: &Method, lease: Duration) -> Lifetimes {
        if self.link.engine.0.supports_leases() {
            Lifetimes::adjustable(lease)
        } else {
            let Method { spec, .. } = method;
            let longest = self.longest_kept[method.index()].load(Ordering::Relaxed);
            let longest = (longest > 0).then(|| Duration::from_nanos(longest));
            Lifetimes::fixed(longest, spec.ttl.or(spec.block_ttl).unwrap_or_default(), lease)
        }
    }

    /// For a token that any method's entries may come to depend on.
    fn longest_lifetime(&self) -> Duration {
        let longest = self.longest_kept.iter().map(|it| it.load(Ordering::Relaxed)).max();
        Lifetimes::fixed(longest.map(Duration::from_nanos), Duration::ZERO, Duration::ZERO)
            .shared_tokens
    }

    fn note_kept(&self, address: &Address, keep: Duration) {
        self.longest_kept[address.method.index()].fetch_max(nanos(keep), Ordering::Relaxed);
    }

    /// Stores records and frees their leases. An answer is false if its ticket was known to be void.
    pub(crate) async fn write(
        &self,
        mode: Mode,
        writes: &[StoreWrite<'_>],
    ) -> Result<Vec<bool>, EngineError> {
        match writes {
            [one] => Ok(vec![self.write_one(mode, one.ticket, &one.record, one.keep).await?]),
            _ => self.write_all(mode, writes).await,
        }
    }

    async fn write_one(
        &self,
        mode: Mode,
        ticket: &Ticket,
        record: &Record,
        keep: Duration,
    ) -> Result<bool, EngineError> {
        let address = &ticket.address;
        self.note_kept(address, keep);
        let stored = ticket.redeem(mode, record, keep).await?;
        if stored && ticket.announce {
            // Somebody may have loaded the key since it was invalidated, and kept that in memory.
            let change = Change::entry(address.own_token(), address.key());
            let author = Arc::downgrade(&self.names);
            self.link.common.audience.tell(std::slice::from_ref(&change), &author);
            self.link.queue_notice(&change, &self.names.proxy);
            self.link.announce(mode, |token| token == address.own_token()).await?;
        }
        Ok(stored)
    }

    /// Queues an invalidation, without blocking. This store's own listener is not told. `None` if
    /// the store has no entry that `target` names.
    pub(crate) fn invalidate(&self, target: &Target) -> Option<Delivery> {
        let (proxy, author) = (self.names.proxy.clone(), Arc::downgrade(&self.names));
        Some(Delivery::queue(&self.link, self.change(target)?, proxy, author))
    }

    fn change(&self, target: &Target) -> Option<Change> {
        let proxy = &self.names.proxy;
        match target {
            Target::All => Some(Change::group(proxy)),
            Target::Method(method) => Some(Change::group(self.names.method_token(method))),
            Target::Tag(tag) => Some(Change::tag(proxy, tag)),
            Target::Call { stored: Some(stored), .. } => {
                Some(Change::entry(&stored.token, &stored.key))
            }
            Target::Call { stored: None, .. } | Target::StoredKey(_) => None,
        }
    }

    pub(crate) async fn purge(&self, mode: Mode) -> Result<(), EngineError> {
        self.link.through_breaker(self.link.engine.purge(mode)).await
    }

    pub(crate) fn near(&self) -> Option<Near> {
        self.link.engine.0.broadcast()?.near()
    }

    /// Whether notices are arriving. While they are not, nothing may enter the memory level.
    pub(crate) fn is_listening(&self) -> bool {
        self.subscription().is_some_and(Subscription::is_live)
    }

    /// Sends notices to `listener` for as long as this store lives.
    pub(crate) fn listen(&self, listener: Weak<dyn Listener>) {
        self.link.common.audience.join(&self.names, listener);
        self.subscribe();
    }

    /// In a forked child, the first call empties the memory level, which has heard nothing since
    /// the fork, and subscribes again. It must come before a hit in that level.
    pub(crate) fn check_for_fork(&self) {
        if self.subscription.is_inherited() {
            self.link.common.audience.drop_everything();
            self.subscribe();
        }
    }

    fn subscribe(&self) {
        let (audience, broadcast) = (&self.link.common.audience, self.link.engine.0.broadcast());
        self.subscription.get_or_init(|_| broadcast.map(|channel| audience.subscribe(channel)));
    }

    fn subscription(&self) -> Option<&Subscription> {
        self.check_for_fork();
        self.subscription.get()?.as_deref()
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.link.await_errands();
    }
}
