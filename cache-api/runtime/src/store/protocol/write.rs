//! Stores the results of loads.
//!
//! If an entry was invalidated during its load, its seal is made from a token that has gone, and
//! no reader accepts it. Writing such an entry is harmless, unless it replaces a newer one. So the
//! first round trip reads the tokens, and the second writes the entries whose tokens still stand.
//!
//! An entry whose key was vacant goes with the first round trip, as a `SetIfAbsent`, which
//! replaces nothing. If reading it back shows that it arrived, there is no second round trip.

use std::sync::Arc;
use std::time::Duration;

use super::key_set::KeySet;
use super::ticket::Ticket;
use crate::engine::{ByteOperation, Operation, Reply};
use crate::entry::LONGEST_TTL;
use crate::error::EngineError;
use crate::store::connection::Connection;
use crate::store::format::address::ProxyKeys;
use crate::store::format::change::Change;
use crate::store::format::record::{self, Record};
use crate::store::format::token::are_all_found;
use crate::sys::mode::Mode;

/// How long a token outlasts its entry, since the two TTLs are not set at the same instant.
const TOKEN_MARGIN: Duration = Duration::from_secs(60);
/// Reading a larger entry back would cost more than the round trip that it saves.
const LARGEST_READ_BACK: usize = 16 << 10;

/// One record to store.
pub(crate) struct StoreWrite<'a> {
    pub(crate) ticket: &'a Ticket,
    pub(crate) record: Record,
    /// How long the store is to keep the record.
    pub(crate) keep: Duration,
}

impl StoreWrite<'_> {
    fn ttl(&self) -> Duration {
        self.keep.clamp(Duration::from_nanos(1), LONGEST_TTL)
    }

    /// Whether the entry, sealed as `bytes`, goes with the first round trip. A lease shows that
    /// the engine's `SetIfAbsent` is atomic.
    fn fills_vacant_key(&self, bytes: &[u8]) -> bool {
        self.ticket.was_vacant && self.ticket.lease.is_some() && bytes.len() <= LARGEST_READ_BACK
    }
}

/// Stores records and frees their leases. Returns for each whether its tokens still stood.
pub(in crate::store) async fn write(
    connection: &Connection,
    mode: Mode,
    writes: &[StoreWrite<'_>],
    author: &Arc<ProxyKeys>,
) -> Result<Vec<bool>, EngineError> {
    if writes.is_empty() {
        return Ok(Vec::new());
    }
    let addresses: Vec<_> = writes.iter().map(|write| &write.ticket.address).collect();
    let keys = KeySet::of(&addresses);
    connection.flush(mode, &|token| keys.has_token(token)).await?;

    // The first round trip fills the vacant keys, and reads the tokens and then those keys.
    let mut sealed = Vec::with_capacity(writes.len());
    let mut operations = Vec::new();
    let mut early = Vec::new();
    for write in writes {
        let bytes = record::encode(&write.record, write.ticket.seal());
        if write.fills_vacant_key(&bytes) {
            let key = write.ticket.address.key.clone();
            operations.push(Operation::SetIfAbsent { key, value: bytes.clone(), ttl: write.ttl() });
            early.push(write);
        }
        sealed.push(bytes);
    }
    keys.get_tokens(&mut operations);
    for write in &early {
        operations.push(Operation::Get(write.ticket.address.key.clone()));
    }
    let replies = run_storing(connection, mode, operations, &early).await?;
    let (tokens, read_back) = replies.split_at(keys.tokens.len());
    let found_tokens = keys.tokens_by_entry(tokens);
    let mut read_back = read_back.iter();

    // The second writes the entries that are valid and not yet stored.
    let mut are_valid = Vec::with_capacity(writes.len());
    let mut operations = Vec::new();
    let mut late = Vec::new();
    for (index, bytes) in sealed.into_iter().enumerate() {
        let write = &writes[index];
        let has_arrived = write.fills_vacant_key(&bytes)
            && read_back.next().and_then(Option::as_ref) == Some(&bytes);
        let is_valid = are_all_found(&write.ticket.tokens, &found_tokens[index]);
        are_valid.push(is_valid);
        if !is_valid {
            write.ticket.release(mode).await;
        } else if !has_arrived {
            let key = write.ticket.address.key.clone();
            operations.push(Operation::Set { key, value: bytes, ttl: write.ttl() });
            late.push(write);
        }
    }
    if !late.is_empty() {
        run_storing(connection, mode, operations, &late).await?;
    }

    // A `set` invalidates its entry first. Between that and this write, another proxy may have
    // loaded the entry and kept it in its `near` level.
    let mut replaced = Vec::new();
    for (StoreWrite { ticket, .. }, &is_valid) in writes.iter().zip(&are_valid) {
        if is_valid && ticket.needs_notice {
            replaced.push(Change::entry(ticket.address.own_token(), &ticket.address.key));
        }
    }
    if !replaced.is_empty() {
        connection.notify_near_levels(mode, &replaced, author).await?;
    }
    Ok(are_valid)
}

/// Runs `operations`, which store the entries of `stored`. The same round trip fits the TTLs of
/// their tokens to them, and frees their leases.
async fn run_storing(
    connection: &Connection,
    mode: Mode,
    mut operations: Vec<ByteOperation>,
    stored: &[&StoreWrite<'_>],
) -> Result<Vec<Reply>, EngineError> {
    if connection.supports_leases() {
        fit_token_ttls(stored, &mut operations);
    }
    for write in stored {
        if let Some(lease) = &write.ticket.lease {
            operations.extend(lease.removal());
        }
    }
    let replies = connection.run(mode, operations).await?;
    for write in stored {
        if let Some(lease) = &write.ticket.lease {
            lease.note_not_held();
        }
    }
    Ok(replies)
}

/// Appends the operations that make an entry's own token end with it, and each shared token last
/// at least as long as the entries that depend on it.
fn fit_token_ttls(stored: &[&StoreWrite<'_>], operations: &mut Vec<ByteOperation>) {
    let addresses: Vec<_> = stored.iter().map(|write| &write.ticket.address).collect();
    let keys = KeySet::of(&addresses);
    let mut longest = vec![Duration::ZERO; keys.tokens.len()];
    for (write, positions) in stored.iter().zip(keys.positions_by_entry()) {
        for &position in positions {
            longest[position] = longest[position].max(write.ttl());
        }
    }
    for (token, entry_ttl) in keys.tokens.iter().zip(longest) {
        let key = token.key.clone();
        let ttl = (entry_ttl + TOKEN_MARGIN).min(LONGEST_TTL);
        operations.push(match token.is_own {
            true => Operation::Expire { key, ttl },
            false => Operation::Prolong { key, ttl },
        });
    }
}
