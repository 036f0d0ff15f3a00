//! The keys of the entries in one request.
//!
//! Entries of one method share all their tokens but their own and their tags'. A request names
//! each token once, and its reply is then handed to every entry that depends on it.

use std::collections::HashMap;
use std::ops::Range;

use crate::engine::{ByteOperation, Operation, Reply};
use crate::key::Key;
use crate::store::format::address::Address;
use crate::store::format::reading::Reading;
use crate::store::format::token::Token;
use crate::sys::clock::Instant;

pub(super) struct KeySet<'a> {
    addresses: &'a [&'a Address],
    /// The tokens of all the entries. A shared token is listed once.
    pub(super) tokens: Vec<TokenKey<'a>>,
    /// Where in `tokens` each entry's tokens are, one entry after another.
    positions: Vec<usize>,
}

pub(super) struct TokenKey<'a> {
    pub(super) key: &'a Key,
    /// Whether one entry alone depends on the token.
    pub(super) is_own: bool,
}

impl<'a> KeySet<'a> {
    pub(super) fn of(addresses: &'a [&'a Address]) -> Self {
        let tokens_each = addresses.first().map_or(0, |first| first.tokens.len());
        let mut set = Self {
            addresses,
            tokens: Vec::with_capacity(addresses.len() + tokens_each),
            positions: Vec::with_capacity(addresses.len() * tokens_each),
        };
        // One entry has no token twice, so a plain hit hashes nothing.
        if let [address] = addresses {
            for (index, key) in address.tokens.iter().enumerate() {
                set.tokens.push(TokenKey { key, is_own: index == 0 });
                set.positions.push(index);
            }
        } else {
            set.merge_tokens();
        }
        set
    }

    fn merge_tokens(&mut self) {
        let mut known = HashMap::with_hasher(foldhash::fast::RandomState::default());
        let mut previous_shared: &[Key] = &[];
        let mut previous_positions: Range<usize> = 0..0;
        for address in self.addresses {
            self.positions.push(self.tokens.len());
            self.tokens.push(TokenKey { key: address.own_token(), is_own: true });

            let shared = address.shared_tokens();
            // Most entries have the same shared tokens as the one before.
            if shared == previous_shared {
                self.positions.extend_from_within(previous_positions.clone());
                continue;
            }
            previous_shared = shared;
            previous_positions = self.positions.len()..self.positions.len() + shared.len();
            for key in shared {
                let position = *known.entry(key).or_insert(self.tokens.len());
                if position == self.tokens.len() {
                    self.tokens.push(TokenKey { key, is_own: false });
                }
                self.positions.push(position);
            }
        }
    }

    pub(super) fn has_token(&self, key: &Key) -> bool {
        self.tokens.iter().any(|token| token.key == key)
    }

    /// For each entry, where its tokens are in [`tokens`](Self::tokens).
    pub(super) fn positions_by_entry(&self) -> impl Iterator<Item = &[usize]> {
        let mut rest = &self.positions[..];
        self.addresses.iter().map(move |address| {
            let (ours, others) = rest.split_at(address.tokens.len());
            rest = others;
            ours
        })
    }

    /// Appends a `Get` of each token.
    pub(super) fn get_tokens(&self, operations: &mut Vec<ByteOperation>) {
        for token in &self.tokens {
            operations.push(Operation::Get(token.key.clone()));
        }
    }

    /// Each entry's tokens, given the replies to [`get_tokens`](Self::get_tokens).
    pub(super) fn tokens_by_entry(&self, replies: &[Reply]) -> Vec<Vec<Option<Token>>> {
        self.positions_by_entry().map(|positions| tokens_at(positions, replies)).collect()
    }

    /// Appends a `Get` of each entry, and then of each token.
    pub(super) fn get_entries_and_tokens(&self, operations: &mut Vec<ByteOperation>) {
        operations.reserve(self.addresses.len() + self.tokens.len());
        for address in self.addresses {
            operations.push(Operation::Get(address.key.clone()));
        }
        self.get_tokens(operations);
    }

    /// Each entry's reading, given the replies to
    /// [`get_entries_and_tokens`](Self::get_entries_and_tokens).
    pub(super) fn readings(&self, began: Instant, replies: &mut [Reply]) -> Vec<Reading> {
        let (entries, tokens) = replies.split_at_mut(self.addresses.len());
        let mut readings = Vec::with_capacity(entries.len());
        for (index, positions) in self.positions_by_entry().enumerate() {
            let stored = entries[index].take();
            let found = tokens_at(positions, tokens);
            readings.push(Reading::new(self.addresses[index], began, stored, found));
        }
        readings
    }
}

fn tokens_at(positions: &[usize], replies: &[Reply]) -> Vec<Option<Token>> {
    positions.iter().map(|&position| Token::parse(replies[position].as_deref())).collect()
}
