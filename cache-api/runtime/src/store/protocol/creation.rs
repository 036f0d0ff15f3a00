//! Creates the tokens that a load needs and the store lacks.
//!
//! Another process may create or delete the same token at any moment. So the caller says what it
//! expects of each token, sends the operations that this gives, and reads the tokens back in the
//! same round trip to learn what really stands.

use super::key_set::KeySet;
use crate::engine::{ByteOperation, Operation};
use crate::key::Key;
use crate::store::connection::Connection;
use crate::store::connection::local_locks::CreationGuard;
use crate::store::format::token::Token;
use crate::store::format::ttl::TokenTtls;
use crate::sys::mode::Mode;

/// What the caller expects to find under a token's key.
#[derive(Clone, Copy)]
pub(super) enum Expected {
    /// The caller has not read the key.
    Unknown,
    Present(Token),
    Absent,
    /// Something that is no token holds the key, and must be overwritten.
    Blocked,
}

impl Expected {
    /// What to expect after a read that `found` this.
    pub(super) fn from_read(found: Option<Token>) -> Self {
        found.map_or(Self::Absent, Self::Present)
    }

    /// What to expect next, if an attempt that expected `self` then `found` this.
    pub(super) fn after_attempt(self, found: Option<Token>) -> Self {
        match (self, found) {
            (_, Some(token)) => Self::Present(token),
            (Self::Present(_), None) => Self::Absent,
            // The attempt tried to create the token, and it is still not there.
            (Self::Unknown | Self::Absent | Self::Blocked, None) => Self::Blocked,
        }
    }
}

/// The operations that make every token of a [`KeySet`] exist, and last through a load.
#[derive(Default)]
pub(super) struct TokenCreation {
    /// The tokens that will stand if the expectations were right, in the order of the key set.
    pub(super) tokens: Vec<Token>,
    /// The operations that create tokens.
    pub(super) creations: Vec<ByteOperation>,
    /// The operations that lengthen the life of existing tokens. Only an engine with leases can
    /// carry them out.
    pub(super) prolongations: Vec<ByteOperation>,
    /// The keys that `creations` writes.
    created_keys: Vec<Key>,
}

impl TokenCreation {
    /// `expected` has one element for each token of `keys`.
    pub(super) fn new(keys: &KeySet<'_>, expected: &[Expected], ttls: TokenTtls) -> Self {
        let mut plan = Self::default();
        for (token_key, &expected) in keys.tokens.iter().zip(expected) {
            let key = token_key.key.clone();
            let ttl = if token_key.is_own { ttls.own } else { ttls.shared };
            if let Expected::Present(_) | Expected::Unknown = expected {
                plan.prolongations.push(Operation::Prolong { key: key.clone(), ttl });
            }
            if let Expected::Present(token) = expected {
                plan.tokens.push(token);
                continue;
            }
            let token = Token::random();
            let value = token.to_bytes();
            plan.tokens.push(token);
            plan.created_keys.push(key.clone());
            plan.creations.push(match expected {
                Expected::Blocked => Operation::Set { key, value, ttl },
                _ => Operation::SetIfAbsent { key, value, ttl },
            });
        }
        plan
    }

    /// On an engine without leases, keeps other callers in this process from creating the same
    /// tokens. The guard must be held until the creations have been sent.
    pub(super) async fn lock<'a>(
        &self,
        connection: &'a Connection,
        mode: Mode,
    ) -> Option<CreationGuard<'a>> {
        if connection.supports_leases() {
            return None;
        }
        Some(connection.local_locks().lock_creation(mode, &self.created_keys).await)
    }
}
