//! The right to store one load, and its use.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::address::Address;
use super::entry::{self, Record};
use super::guarded::Step;
use super::link::Link;
use super::local::LocalLease;
use super::reading::Reading;
use super::token::{Seal, Token};
use crate::engine::LONGEST_TTL;
use crate::error::EngineError;
use crate::key::Key;
use crate::mode::{Mode, complete};

/// How long a token outlasts its entry, which is written a moment apart from it.
const MARGIN: Duration = Duration::from_secs(60);

/// The right to store one load. Dropped unused, it frees its lease without blocking.
pub(crate) struct Ticket {
    pub(super) link: Arc<Link>,
    pub(super) address: Address,
    /// The tokens that stood before the load, in the order of [`Address::tokens`].
    pub(super) tokens: Vec<Token>,
    pub(super) lease: Option<Lease>,
    /// In place of `lease`, if the engine has none.
    pub(super) _local_lease: Option<LocalLease>,
    /// Reads that began before this may have missed tokens that the claim then created. `None`
    /// if the claim found an entry, and so created none.
    pub(super) issued: Option<Instant>,
    /// Whether the record replaces one that other processes may hold in memory.
    pub(super) announce: bool,
}

/// Asks other processes to wait for a load. Only tokens decide what is valid, so a lease that
/// is lost costs a second load and nothing else.
pub(super) struct Lease {
    pub(super) key: Key,
    pub(super) holder: Token,
    link: Arc<Link>,
    /// Whether the store may still show this holder.
    pub(super) held: AtomicBool,
}

impl Ticket {
    /// Whether nothing was invalidated between this ticket's issue and a later `reading`.
    /// A caller whose reading is earlier than the ticket may use its load too.
    pub(crate) fn covers(&self, reading: &Reading) -> bool {
        reading.saw(&self.tokens) || self.issued.is_some_and(|issued| reading.began_before(issued))
    }

    /// Frees the lease of a load that stores nothing. Unlike dropping the ticket, this is done
    /// when it returns, so a program that exits next does not keep its successor waiting.
    pub(crate) async fn release(&self, mode: Mode) {
        if let Some(lease) = &self.lease {
            lease.release(mode).await;
        }
    }

    /// Stores `record` unless a token has changed. One may still change between that look and the
    /// write; the entry is then sealed with a token that is gone, and nobody accepts it.
    pub(super) async fn redeem(
        &self,
        mode: Mode,
        record: &Record,
        keep: Duration,
    ) -> Result<bool, EngineError> {
        let Self { link, address, .. } = self;
        link.flush(mode, |token| address.tokens.contains(token)).await?;
        let keys = address.tokens.iter().chain(self.lease.iter().map(|lease| &lease.key));
        let looks = keys.cloned().map(Step::Get).collect();
        let replies = link.run(mode, looks).await?;
        let mut found = replies.iter().map(|reply| Token::parse(reply.as_deref()));
        if !self.tokens.iter().all(|&token| found.next() == Some(Some(token))) {
            // Nobody waits for the lease: its key is made from the old tokens.
            self.release(mode).await;
            return Ok(false);
        }

        let value = entry::encode(record, Seal::new(&address.check, self.tokens.iter().copied()));
        let ttl = keep.clamp(Duration::from_nanos(1), LONGEST_TTL);
        let mut steps = vec![Step::Set { key: address.key.clone(), value, ttl }];
        if let Some(lease) = &self.lease {
            let ttl = (ttl + MARGIN).min(LONGEST_TTL);
            steps.push(Step::Expire { key: address.own_token().clone(), ttl });
            let shared = address.tokens[1..].iter().cloned();
            steps.extend(shared.map(|key| Step::Prolong { key, ttl }));
            if found.next() == Some(Some(lease.holder)) {
                steps.push(Step::Remove(lease.key.clone()));
            }
        }
        link.run(mode, steps).await?;
        if let Some(lease) = &self.lease {
            lease.held.store(false, Ordering::Relaxed);
        }
        Ok(true)
    }
}

impl Lease {
    /// Counts as held from the start, since a request that is cancelled may still take effect.
    pub(super) fn new(link: &Arc<Link>, key: Key) -> Self {
        let holder = link.common.audience.sender().random_kin();
        link.common.activity().loading.lock().insert(holder);
        Self { key, holder, link: link.clone(), held: AtomicBool::new(true) }
    }

    pub(super) async fn release(&self, mode: Mode) {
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

async fn free(link: &Link, mode: Mode, key: &Key, holder: Token) -> Result<(), EngineError> {
    let replies = link.run(mode, vec![Step::Get(key.clone())]).await?;
    if Token::parse(replies[0].as_deref()) == Some(holder) {
        link.run(mode, vec![Step::Remove(key.clone())]).await?;
    }
    Ok(())
}
