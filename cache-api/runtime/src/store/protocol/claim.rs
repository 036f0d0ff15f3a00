//! Gets a ticket before a load: creates the missing tokens, and takes the lease or waits for it.

use std::sync::Arc;
use std::time::Duration;

use super::creation::{Expected, TokenCreation};
use super::key_set::KeySet;
use super::lease::Lease;
use super::ticket::Ticket;
use crate::engine::{ByteOperation, Operation, Reply};
use crate::error::EngineError;
use crate::store::connection::Connection;
use crate::store::connection::local_locks::LocalLease;
use crate::store::format::address::Address;
use crate::store::format::reading::Reading;
use crate::store::format::token::{Seal, Token, are_all_found};
use crate::store::format::ttl::TokenTtls;
use crate::sys::clock::Instant;
use crate::sys::mode::Mode;
use crate::sys::sleep::POLL_INTERVAL;

/// How often a claim starts again because the tokens were not those that it expected.
const MOST_RETRIES: usize = 4;
/// How many loads by other processes a claim waits for.
const MOST_RIVALS: usize = 2;
const SLOWEST_POLL: Duration = Duration::from_millis(50);

/// The answer to a claim. Every answer has a ticket, because a caller that decides to load anyway
/// needs one to store its result, and to judge which other callers may share it.
pub(crate) enum Claim {
    /// Nobody else is loading the entry.
    Granted(Ticket),
    /// The entry is no longer the one that the caller read, so the caller should read again.
    Changed(Ticket),
    /// Another process is still loading the entry, and the caller may wait no longer.
    Busy(Ticket),
}

/// One caller's request for the lease of one entry.
pub(in crate::store) struct ClaimRequest<'a> {
    pub(in crate::store) connection: &'a Arc<Connection>,
    pub(in crate::store) mode: Mode,
    pub(in crate::store) address: &'a Address,
    pub(in crate::store) ttls: TokenTtls,
}

/// One attempt to take the lease, and what the store showed after it.
struct LeaseAttempt {
    /// The tokens that the attempt expected or created.
    tokens: Vec<Token>,
    lease: Option<Lease>,
    local_lease: Option<LocalLease>,
    /// The holder of the lease, if that is another caller.
    rival: Option<Token>,
    reading: Reading,
}

impl ClaimRequest<'_> {
    /// Tries for the lease until it is granted, the entry differs from the one that was `seen`, or
    /// the caller may wait no longer.
    pub(in crate::store) async fn claim(
        &self,
        seen: &Reading,
        patience: Duration,
        is_needless: &(dyn Fn() -> bool + Sync),
    ) -> Result<Claim, EngineError> {
        let began = Instant::now();
        let mut last_read = seen.tokens.clone();
        let mut rivals = Vec::new();
        let mut pause = POLL_INTERVAL;
        loop {
            let is_last_try = began.elapsed() >= patience || is_needless();
            let attempt = self.attempt_with_current_tokens(&last_read).await?;
            // An entry that has gone is a change too: the caller must not serve what it read as
            // stale, or store it again.
            if attempt.reading.checksum != seen.checksum {
                attempt.release(self.mode).await;
                return Ok(Claim::Changed(attempt.into_ticket(self.address)));
            }
            let Some(rival) = attempt.rival else {
                return Ok(Claim::Granted(attempt.into_ticket(self.address)));
            };
            if !rivals.contains(&rival) {
                rivals.push(rival);
            }
            if is_last_try || rivals.len() > MOST_RIVALS {
                return Ok(Claim::Busy(attempt.into_ticket(self.address)));
            }
            last_read = attempt.reading.tokens;
            self.mode.sleep(pause.min(patience.saturating_sub(began.elapsed()))).await;
            pause = SLOWEST_POLL.min(pause * 2);
        }
    }

    /// Makes attempts until the store shows the tokens that one was made with. If it never does,
    /// the ticket is invalid from the start, which costs only the caching of this result.
    async fn attempt_with_current_tokens(
        &self,
        last_read: &[Option<Token>],
    ) -> Result<LeaseAttempt, EngineError> {
        let mut expected: Vec<_> = last_read.iter().copied().map(Expected::from_read).collect();
        let mut attempt = self.attempt(&expected).await?;
        for _ in 0..MOST_RETRIES {
            if are_all_found(&attempt.tokens, &attempt.reading.tokens) {
                break;
            }
            // The lease's key was made from the wrong tokens, so it stops nobody.
            attempt.release(self.mode).await;
            for (expected, &found) in expected.iter_mut().zip(&attempt.reading.tokens) {
                *expected = expected.after_attempt(found);
            }
            attempt = self.attempt(&expected).await?;
        }
        Ok(attempt)
    }

    /// Creates the tokens, asks for the lease and reads the entry, all in one round trip.
    async fn attempt(&self, expected: &[Expected]) -> Result<LeaseAttempt, EngineError> {
        let addresses = [self.address];
        let keys = KeySet::of(&addresses);
        let creation = TokenCreation::new(&keys, expected, self.ttls);
        let seal = Seal::new(&self.address.check, creation.tokens.iter().copied());
        if self.connection.supports_leases() {
            self.attempt_in_store(&keys, creation, seal).await
        } else {
            self.attempt_in_process(&keys, creation, seal).await
        }
    }

    async fn attempt_in_store(
        &self,
        keys: &KeySet<'_>,
        mut creation: TokenCreation,
        seal: Seal,
    ) -> Result<LeaseAttempt, EngineError> {
        let lease = Lease::new(self.connection, seal);
        let value = lease.holder.to_bytes();
        let ttl = self.ttls.lease;

        let mut operations = creation.creations;
        operations.push(Operation::SetIfAbsent {
            key: lease.key.clone(),
            value: value.clone(),
            ttl,
        });
        operations.append(&mut creation.prolongations);
        let (mut holder, mut reading) = self.run_and_read(operations, &lease, keys).await?;
        if holder.is_some_and(|holder| Lease::is_abandoned(self.connection, holder)) {
            let takeover = vec![Operation::Set { key: lease.key.clone(), value, ttl }];
            (holder, reading) = self.run_and_read(takeover, &lease, keys).await?;
        }

        let rival = holder.filter(|&holder| holder != lease.holder);
        if rival.is_some() {
            lease.note_not_held();
        }
        let tokens = creation.tokens;
        Ok(LeaseAttempt { tokens, lease: Some(lease), local_lease: None, rival, reading })
    }

    /// Runs `operations`, and then reads the holder of `lease` and the entry.
    async fn run_and_read(
        &self,
        mut operations: Vec<ByteOperation>,
        lease: &Lease,
        keys: &KeySet<'_>,
    ) -> Result<(Option<Token>, Reading), EngineError> {
        operations.push(Operation::Get(lease.key.clone()));
        keys.get_entries_and_tokens(&mut operations);
        let began = Instant::now();
        let mut replies = self.connection.run(self.mode, operations).await?;
        let holder = Token::parse(replies[0].as_deref());
        Ok((holder, keys.readings(began, &mut replies[1..]).remove(0)))
    }

    /// For an engine without leases, where only this process's callers can wait for each other.
    async fn attempt_in_process(
        &self,
        keys: &KeySet<'_>,
        creation: TokenCreation,
        seal: Seal,
    ) -> Result<LeaseAttempt, EngineError> {
        let (local_lease, rival) = match self.connection.local_locks().lease(seal, self.ttls.lease)
        {
            Ok(lease) => (Some(lease), None),
            Err(rival) => (None, Some(rival)),
        };
        let _creating = creation.lock(self.connection, self.mode).await;
        let mut operations = creation.creations;
        keys.get_entries_and_tokens(&mut operations);
        let began = Instant::now();
        let mut replies = self.connection.run(self.mode, operations).await?;
        let reading = keys.readings(began, &mut replies).remove(0);
        Ok(LeaseAttempt { tokens: creation.tokens, lease: None, local_lease, rival, reading })
    }
}

impl LeaseAttempt {
    async fn release(&self, mode: Mode) {
        if let Some(lease) = &self.lease {
            lease.release(mode).await;
        }
    }

    fn into_ticket(self, address: &Address) -> Ticket {
        Ticket {
            address: address.clone(),
            tokens: self.tokens,
            lease: self.lease,
            _local_lease: self.local_lease,
            issued: self.reading.checksum.is_none().then(Instant::now),
            was_vacant: self.reading.is_vacant,
            needs_notice: false,
        }
    }
}

/// Returns a ticket for each address, or `None` where a token was deleted as soon as it was made.
/// With no lease to take, any tokens that stand will do, so one round trip is nearly always enough.
pub(in crate::store) async fn tickets_without_leases(
    connection: &Connection,
    mode: Mode,
    addresses: &[&Address],
    ttls: TokenTtls,
) -> Result<Vec<Option<Ticket>>, EngineError> {
    let keys = KeySet::of(addresses);
    let mut expected = vec![Expected::Unknown; keys.tokens.len()];
    let mut creation = TokenCreation::new(&keys, &expected, ttls);
    let _creating = creation.lock(connection, mode).await;
    let mut operations = creation.creations;
    if connection.supports_leases() {
        operations.append(&mut creation.prolongations);
    }
    let mut replies = run_and_get_tokens(connection, mode, operations, &keys).await?;

    for (expected, reply) in expected.iter_mut().zip(&replies) {
        *expected = expected.after_attempt(Token::parse(reply.as_deref()));
    }
    let overwrites = TokenCreation::new(&keys, &expected, ttls).creations;
    if !overwrites.is_empty() {
        replies = run_and_get_tokens(connection, mode, overwrites, &keys).await?;
    }

    let mut tickets = Vec::with_capacity(addresses.len());
    for (address, found) in addresses.iter().zip(keys.tokens_by_entry(&replies)) {
        let tokens: Option<Vec<Token>> = found.into_iter().collect();
        tickets.push(tokens.map(|tokens| Ticket::without_lease(address, tokens)));
    }
    Ok(tickets)
}

async fn run_and_get_tokens(
    connection: &Connection,
    mode: Mode,
    mut operations: Vec<ByteOperation>,
    keys: &KeySet<'_>,
) -> Result<Vec<Reply>, EngineError> {
    connection.flush(mode, &|token| keys.has_token(token)).await?;
    keys.get_tokens(&mut operations);
    connection.run(mode, operations).await
}
