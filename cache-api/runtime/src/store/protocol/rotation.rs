//! An invalidation that can tell whether it was the only one, so that its author may then store.
//!
//! Deleting a token would hide another process's deletion of it. So each token is exchanged for a
//! new one, in one step, and the old value is compared with the one from before the write.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use super::ticket::Ticket;
use crate::engine::{ByteOperation, Operation};
use crate::error::EngineError;
use crate::key::Key;
use crate::store::connection::Connection;
use crate::store::format::address::{Address, ProxyKeys, internal_key};
use crate::store::format::change::Change;
use crate::store::format::token::Token;
use crate::sys::mode::Mode;

/// Says in the store that a write-through of an entry is running.
///
/// If two processes write one entry at once, neither can tell whose value is the newer, so neither
/// may store. The second finds the first's mark when it begins, and the first no longer finds its
/// own when it ends.
pub(crate) struct Mark {
    key: Key,
    holder: Token,
}

/// A token that is to be exchanged for a new one.
pub(in crate::store) struct Exchange {
    pub(in crate::store) change: Change,
    new: Token,
    ttl: Duration,
}

/// What a rotation found and left.
pub(crate) struct Rotation {
    /// By the token's key.
    exchanged: HashMap<Key, Exchanged>,
    /// For each mark, in order: whether the store still showed it.
    pub(crate) marks_stood: Vec<bool>,
}

struct Exchanged {
    old: Option<Token>,
    new: Token,
}

impl Exchange {
    pub(in crate::store) fn new(change: Change, ttl: Duration) -> Self {
        Self { change, new: Token::random(), ttl }
    }
}

pub(crate) struct PlacedMark {
    pub(crate) mark: Mark,
    /// Whether no other process had a mark there. If one did, the write must not store its value.
    pub(crate) was_free: bool,
}

/// Sets a mark for each address.
pub(in crate::store) async fn mark(
    connection: &Connection,
    mode: Mode,
    addresses: &[&Address],
    ttl_of: impl Fn(&Address) -> Duration,
) -> Result<Vec<PlacedMark>, EngineError> {
    let this_process = connection.process_token();
    let holder = this_process.random_with_same_prefix();
    let mut keys = Vec::new();
    let mut operations = Vec::new();
    for address in addresses {
        let key = internal_key("write", &blake3::hash(address.own_token().text().as_bytes()));
        operations.extend(get_and_set(&key, holder, ttl_of(address)));
        keys.push(key);
    }
    let replies = connection.run(mode, operations).await?;

    let mut marks = Vec::new();
    for (key, reply) in keys.into_iter().zip(replies) {
        // A mark of this process does not count. The process sees its own overlapping writes
        // without the store, and a write that panicked has left its mark behind.
        let earlier = Token::parse(reply.as_deref());
        let was_free = earlier.is_none_or(|earlier| earlier.has_prefix_of(this_process));
        marks.push(PlacedMark { mark: Mark { key, holder }, was_free });
    }
    Ok(marks)
}

/// Carries out `exchanges` and removes `marks`, in one round trip, and then tells the `near`
/// levels other than the `author`'s.
pub(in crate::store) async fn rotate(
    connection: &Connection,
    mode: Mode,
    exchanges: Vec<Exchange>,
    marks: &[&Mark],
    author: &Arc<ProxyKeys>,
) -> Result<Rotation, EngineError> {
    let mut operations = Vec::new();
    for Exchange { change, new, ttl } in &exchanges {
        operations.extend(get_and_set(&change.token, *new, *ttl));
    }
    for mark in marks {
        operations.push(Operation::Get(mark.key.clone()));
    }
    for mark in marks {
        operations.push(Operation::Remove(mark.key.clone()));
    }
    connection.flush(mode, &|token| exchanges.iter().any(|it| it.change.token == *token)).await?;
    let replies = connection.run(mode, operations).await?;
    let (old_tokens, found_marks) = replies.split_at(exchanges.len());

    let mut rotation = Rotation { exchanged: HashMap::new(), marks_stood: Vec::new() };
    let mut changes = Vec::new();
    for (Exchange { change, new, .. }, reply) in exchanges.into_iter().zip(old_tokens) {
        let old = Token::parse(reply.as_deref());
        rotation.exchanged.insert(change.token.clone(), Exchanged { old, new });
        changes.push(change);
    }
    for (mark, reply) in marks.iter().zip(found_marks) {
        rotation.marks_stood.push(Token::parse(reply.as_deref()) == Some(mark.holder));
    }
    connection.notify_near_levels(mode, &changes, author).await?;
    Ok(rotation)
}

/// Redis runs this pair as one command, and SQLite in one transaction.
fn get_and_set(key: &Key, token: Token, ttl: Duration) -> [ByteOperation; 2] {
    [Operation::Get(key.clone()), Operation::Set { key: key.clone(), value: token.to_bytes(), ttl }]
}

impl Rotation {
    /// [`renew`](Self::renew), for the ticket's own address.
    pub(crate) fn carry_over(&self, earlier: &Ticket) -> Option<Ticket> {
        self.renew(earlier, &earlier.address)
    }

    /// Returns a ticket for `address` that has this rotation's new tokens in place of the old.
    /// `None` if somebody else changed one of those tokens after `earlier` was issued, or if
    /// `address` depends on other tokens than `earlier` does.
    pub(crate) fn renew(&self, earlier: &Ticket, address: &Address) -> Option<Ticket> {
        if address.tokens != earlier.address.tokens {
            return None;
        }
        let mut tokens = earlier.tokens.clone();
        for (key, token) in address.tokens.iter().zip(&mut tokens) {
            match self.exchanged.get(key) {
                Some(exchanged) if exchanged.old == Some(*token) => *token = exchanged.new,
                Some(_) => return None,
                None => {}
            }
        }
        Some(Ticket::without_lease(address, tokens))
    }
}
