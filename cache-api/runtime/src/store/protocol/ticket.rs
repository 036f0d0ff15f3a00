//! The right to store one load, and its use.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::local::LocalLease;
use super::reading::Reading;
use crate::engine::LONGEST_TTL;
use crate::error::EngineError;
use crate::key::Key;
use crate::store::connection::guarded::{Reply, Step};
use crate::store::connection::link::Connection;
use crate::store::format::address::Address;
use crate::store::format::entry::{self, Record};
use crate::store::format::token::{Seal, Token};
use crate::sys::clock::Instant;
use crate::sys::mode::{Mode, complete};

/// How long a token outlasts its entry, which is written a moment apart from it.
const MARGIN: Duration = Duration::from_secs(60);
/// Reading a larger entry back would cost more than the round trip that it saves.
const MOST_READ_BACK: usize = 16 << 10;

/// The right to store one load. Dropped unused, it frees its lease without blocking.
pub(crate) struct Ticket {
    pub(crate) link: Arc<Connection>,
    pub(crate) address: Address,
    /// The tokens that stood before the load, in the order of [`Address::tokens`].
    pub(crate) tokens: Vec<Token>,
    pub(crate) lease: Option<Lease>,
    /// In place of `lease`, if the engine has none.
    pub(crate) _local_lease: Option<LocalLease>,
    /// Reads that began before this may have missed tokens that the claim then created. `None`
    /// if the claim found an entry, and so created none.
    pub(crate) issued: Option<Instant>,
    /// Whether the entry's key held nothing when the ticket was issued.
    pub(crate) was_vacant: bool,
    /// Whether the record replaces one that other processes may hold in memory.
    pub(crate) announce: bool,
}

/// One record to store.
pub(crate) struct StoreWrite<'a> {
    pub(crate) ticket: &'a Ticket,
    pub(crate) record: Record,
    /// How long the store is to keep the record.
    pub(crate) keep: Duration,
}

/// Asks other processes to wait for a load. Only tokens decide what is valid, so a lease that
/// is lost costs a second load and nothing else.
pub(crate) struct Lease {
    pub(crate) key: Key,
    pub(crate) holder: Token,
    link: Arc<Connection>,
    /// Whether the store may still show this holder.
    pub(crate) held: AtomicBool,
}

impl Ticket {
    pub(crate) fn unleased(link: &Arc<Connection>, address: &Address, tokens: Vec<Token>) -> Self {
        let (link, address, issued) = (Arc::clone(link), address.clone(), Some(Instant::now()));
        let (lease, _local_lease) = (None, None);
        Self {
            link,
            address,
            tokens,
            lease,
            _local_lease,
            issued,
            was_vacant: false,
            announce: false,
        }
    }

    pub(crate) fn stands(&self, found: impl IntoIterator<Item = Option<Token>>) -> bool {
        found.into_iter().eq(self.tokens.iter().copied().map(Some))
    }

    /// The entry's key, its bytes and its TTL.
    pub(crate) fn sealed(&self, record: &Record, keep: Duration) -> (Key, Vec<u8>, Duration) {
        let seal = Seal::new(&self.address.check, self.tokens.iter().copied());
        let ttl = keep.clamp(Duration::from_nanos(1), LONGEST_TTL);
        (self.address.key.clone(), entry::encode(record, seal), ttl)
    }

    /// The steps that make the tokens last as long as an entry that is stored for `ttl`.
    pub(crate) fn fitting(&self, ttl: Duration) -> impl Iterator<Item = Step> {
        let ttl = (ttl + MARGIN).min(LONGEST_TTL);
        let tokens = self.address.tokens.iter().filter(|_| self.link.engine.0.supports_leases());
        tokens.cloned().enumerate().map(move |(index, key)| match index {
            0 => Step::Expire { key, ttl },
            _ => Step::Prolong { key, ttl },
        })
    }

    /// Whether nothing was invalidated between this ticket's issue and a later `reading`.
    /// A caller whose reading is earlier than the ticket may use its load too.
    pub(crate) fn covers(&self, reading: &Reading) -> bool {
        reading.saw(&self.tokens) || self.issued.is_some_and(|issued| reading.began_before(issued))
    }

    /// For a result that stays in the process: it holds while a reading has the same proof.
    pub(crate) fn proof(&self) -> Box<[u8]> {
        self.tokens.iter().flat_map(|token| token.0).collect()
    }

    /// Frees the lease of a load that stores nothing. Unlike dropping the ticket, this is done
    /// when it returns, so a program that exits next does not keep its successor waiting.
    pub(crate) async fn release(&self, mode: Mode) {
        if let Some(lease) = &self.lease {
            lease.release(mode).await;
        }
    }

    /// Stores `record`, and says whether its tokens still stood. An entry that is written after one
    /// has gone is accepted by nobody, so all it must not do is replace a newer one.
    pub(crate) async fn redeem(
        &self,
        mode: Mode,
        record: &Record,
        keep: Duration,
    ) -> Result<bool, EngineError> {
        let Self { link, address, .. } = self;
        link.flush(mode, |token| address.tokens.contains(token)).await?;
        let (key, value, ttl) = self.sealed(record, keep);

        // Filling a vacant key replaces nothing, so it need not wait for the look at the tokens.
        let at_once = self.was_vacant && self.lease.is_some() && value.len() <= MOST_READ_BACK;
        let mut steps: Vec<_> = address.tokens.iter().cloned().map(Step::Get).collect();
        if at_once {
            steps.insert(0, Step::SetIfAbsent { key: key.clone(), value: value.clone(), ttl });
            steps.push(Step::Get(key.clone()));
        }
        let replies = self.run(mode, steps, at_once.then_some(ttl)).await?;
        let (tokens, entry) = replies.split_at(self.tokens.len());
        if !self.stands(tokens.iter().map(|reply| Token::parse(reply.as_deref()))) {
            // Nobody waits for the lease: its key is made from the old tokens.
            self.release(mode).await;
            return Ok(false);
        }
        if !matches!(entry, [Some(stored)] if *stored == value) {
            self.run(mode, vec![Step::Set { key, value, ttl }], Some(ttl)).await?;
        }
        Ok(true)
    }

    /// If `steps` store the entry for `ttl`, it also fits the tokens to that and frees the lease.
    async fn run(
        &self,
        mode: Mode,
        mut steps: Vec<Step>,
        ttl: Option<Duration>,
    ) -> Result<Vec<Reply>, EngineError> {
        steps.extend(ttl.into_iter().flat_map(|ttl| self.fitting(ttl)));
        let Some(lease) = self.lease.as_ref().filter(|_| ttl.is_some()) else {
            return self.link.run(mode, steps).await;
        };
        // If it has expired and passed to another, the entry that it stood for is there now.
        if lease.held.load(Ordering::Relaxed) {
            steps.push(Step::Remove(lease.key.clone()));
        }
        let replies = self.link.run(mode, steps).await?;
        lease.held.store(false, Ordering::Relaxed);
        Ok(replies)
    }
}

impl Lease {
    /// Counts as held from the start, since a request that is cancelled may still take effect.
    pub(crate) fn new(link: &Arc<Connection>, key: Key) -> Self {
        let holder = link.common.audience.sender().random_kin();
        link.common.activity().loading.lock().insert(holder);
        Self { key, holder, link: link.clone(), held: AtomicBool::new(true) }
    }

    pub(crate) async fn release(&self, mode: Mode) {
        self.link.common.activity().loading.lock().remove(&self.holder);
        if self.held.load(Ordering::Relaxed)
            && free(&self.link, mode, &self.key, self.holder).await.is_ok()
        {
            self.held.store(false, Ordering::Relaxed);
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.link.common.activity().loading.lock().remove(&self.holder);
        if *self.held.get_mut() {
            let (key, holder) = (self.key.clone(), self.holder);
            // If this fails, the lease expires.
            self.link.run_errand(move |link| drop(complete(free(link, Mode::Sync, &key, holder))));
        }
    }
}

async fn free(link: &Connection, mode: Mode, key: &Key, holder: Token) -> Result<(), EngineError> {
    let replies = link.run(mode, vec![Step::Get(key.clone())]).await?;
    if Token::parse(replies[0].as_deref()) == Some(holder) {
        link.run(mode, vec![Step::Remove(key.clone())]).await?;
    }
    Ok(())
}
