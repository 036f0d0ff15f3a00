//! Before a load: create the tokens that are missing, and take the lease or wait for its holder.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::local::{GLANCE, LocalLease};
use super::reading::Reading;
use super::ticket::{Lease, Ticket};
use crate::error::EngineError;
use crate::key::Key;
use crate::store::connection::guarded::Step;
use crate::store::connection::link::{Common, Connection};
use crate::store::format::address::{Address, helper_key};
use crate::store::format::lifetime::Lifetimes;
use crate::store::format::token::{Seal, Token};
use crate::sys::clock::Instant;
use crate::sys::mode::Mode;

/// How often tokens may change under one claim. After that it stops chasing them.
const MOST_CHANGES: usize = 4;
/// How many loads by other processes a claim waits for.
const MOST_HOLDERS: usize = 2;
const SLOWEST_POLL: Duration = Duration::from_millis(50);

/// Whatever the answer, a caller that loads all the same needs the ticket, to store the result
/// and to judge who may join it.
pub(crate) enum Claim {
    Granted(Ticket),
    /// The entry is not the one that was read: read again.
    Changed(Ticket),
    /// Another process is still loading, and patience ran out.
    Busy(Ticket),
}

/// Attempts to get a ticket for one address.
pub(crate) struct Bidder<'a> {
    pub(crate) link: &'a Arc<Connection>,
    pub(crate) mode: Mode,
    pub(crate) address: &'a Address,
    pub(crate) lifetimes: Lifetimes,
}

/// One attempt, and what the store showed after it.
struct Bid {
    tokens: Vec<Token>,
    lease: Option<Lease>,
    local_lease: Option<LocalLease>,
    /// Another holder of the lease.
    rival: Option<Token>,
    after: Reading,
}

impl Bidder<'_> {
    pub(crate) async fn claim(
        &self,
        seen: &Reading,
        patience: Duration,
        is_needless: &(dyn Fn() -> bool + Sync),
    ) -> Result<Claim, EngineError> {
        let began = Instant::now();
        let (mut known, mut rivals, mut pause) = (seen.tokens.clone(), Vec::new(), GLANCE);
        loop {
            let out_of_patience = began.elapsed() >= patience || is_needless();
            let bid = self.settled_bid(known).await?;
            // Also if the entry is gone: the caller must not serve or store again what it read.
            if bid.after.checksum != seen.checksum {
                bid.withdraw(self.mode).await;
                return Ok(Claim::Changed(self.ticket(bid)));
            }
            let Some(rival) = bid.rival else {
                return Ok(Claim::Granted(self.ticket(bid)));
            };
            if !rivals.contains(&rival) {
                rivals.push(rival);
            }
            if out_of_patience || rivals.len() > MOST_HOLDERS {
                return Ok(Claim::Busy(self.ticket(bid)));
            }
            known = bid.after.tokens;
            self.mode.sleep(pause.min(patience.saturating_sub(began.elapsed()))).await;
            pause = SLOWEST_POLL.min(pause * 2);
        }
    }

    fn ticket(&self, Bid { tokens, lease, local_lease, after, .. }: Bid) -> Ticket {
        let (link, address) = (self.link.clone(), self.address.clone());
        let issued = after.checksum.is_none().then(Instant::now);
        let (_local_lease, was_vacant) = (local_lease, after.is_vacant);
        Ticket { link, address, tokens, lease, _local_lease, issued, was_vacant, announce: false }
    }

    /// Bids until the store shows the tokens that were bid with. If it never does, the ticket is
    /// void from the start, which costs only the caching.
    async fn settled_bid(&self, known: Vec<Option<Token>>) -> Result<Bid, EngineError> {
        let mut bid = self.bid(&known, &[]).await?;
        let mut before = known;
        for _ in 0..MOST_CHANGES {
            if bid.after.saw(&bid.tokens) {
                break;
            }
            bid.withdraw(self.mode).await;
            // Where a token could not be created, something that is no token is in its way.
            let now = bid.after.tokens;
            let blocked: Vec<_> =
                before.iter().zip(&now).map(|pair| matches!(pair, (None, None))).collect();
            bid = self.bid(&now, &blocked).await?;
            before = now;
        }
        Ok(bid)
    }

    /// One round trip, on the guess that the `known` tokens stand and the others are absent.
    async fn bid(&self, known: &[Option<Token>], blocked: &[bool]) -> Result<Bid, EngineError> {
        let Self { link, mode, address, lifetimes } = *self;
        let tokens: Vec<_> =
            known.iter().map(|known| known.unwrap_or_else(Token::random)).collect();
        let (mut steps, mut prolongs, mut missing) = (Vec::new(), Vec::new(), Vec::new());
        for (index, key) in address.tokens.iter().cloned().enumerate() {
            let ttl = if index == 0 { lifetimes.own_token } else { lifetimes.shared_tokens };
            if known[index].is_some() {
                prolongs.push(Step::Prolong { key, ttl });
                continue;
            }
            missing.push(key.clone());
            let value = tokens[index].to_bytes();
            steps.push(match blocked.get(index) {
                Some(true) => Step::Set { key, value, ttl },
                _ => Step::SetIfAbsent { key, value, ttl },
            });
        }

        // A lease goes by the seal, so nobody waits for a load that was invalidated.
        let (seal, ttl) = (Seal::new(&address.check, tokens.iter().copied()), lifetimes.lease);
        if !link.engine.0.supports_leases() {
            let agreements = &link.common.activity().agreements;
            let local_lease = agreements.lease(seal, ttl);
            let _turn = agreements.turn(mode, missing).await;
            steps.extend(Reading::steps(address));
            let began = Instant::now();
            let after = Reading::new(address, began, link.run(mode, steps).await?.into_iter());
            let rival = local_lease.as_ref().err().copied();
            return Ok(Bid { tokens, lease: None, local_lease: local_lease.ok(), rival, after });
        }

        let lease = Lease::new(link, helper_key("lease", &seal.0));
        let (key, value) = (lease.key.clone(), lease.holder.to_bytes());
        steps.push(Step::SetIfAbsent { key: key.clone(), value: value.clone(), ttl });
        steps.append(&mut prolongs);
        let (mut holder, mut after) = self.run_and_look(steps, &key).await?;
        if holder.is_some_and(|holder| is_abandoned(&link.common, holder)) {
            let takeover = vec![Step::Set { key: key.clone(), value, ttl }];
            (holder, after) = self.run_and_look(takeover, &key).await?;
        }
        let rival = holder.filter(|&holder| holder != lease.holder);
        lease.held.store(rival.is_none(), Ordering::Relaxed);
        Ok(Bid { tokens, lease: Some(lease), local_lease: None, rival, after })
    }

    /// Runs `steps`, then reads the holder of `lease` and the entry.
    async fn run_and_look(
        &self,
        mut steps: Vec<Step>,
        lease: &Key,
    ) -> Result<(Option<Token>, Reading), EngineError> {
        steps.push(Step::Get(lease.clone()));
        steps.extend(Reading::steps(self.address));
        let began = Instant::now();
        let mut replies = self.link.run(self.mode, steps).await?.into_iter();
        let holder = Token::parse(replies.next().flatten().as_deref());
        Ok((holder, Reading::new(self.address, began, replies)))
    }
}

/// Whether a lease is this process's own, and its release is late or was lost.
fn is_abandoned(common: &Common, holder: Token) -> bool {
    holder.is_kin_of(common.audience.sender())
        && !common.activity().loading.lock().contains(&holder)
}

impl Bid {
    async fn withdraw(&self, mode: Mode) {
        if let Some(lease) = &self.lease {
            lease.release(mode).await;
        }
    }
}
