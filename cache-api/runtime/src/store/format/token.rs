//! Tokens: random values whose presence in the store says "nothing was invalidated".
//!
//! A value is written once and never again, so a deleted token cannot come back. That is why no
//! compare-and-set is needed, and why only an engine's own `Prolong` may lengthen a token's life.

use std::hash::{BuildHasher, RandomState};

use crate::sys::clock::wall;

const MAGIC: &[u8; 4] = b"CPT\x01";
const PREFIX_LEN: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::store) struct Token(pub(in crate::store) [u8; 16]);

impl Token {
    pub(in crate::store) fn random() -> Self {
        // `RandomState` is seeded by the system, but a forked child inherits that seed. The
        // process's id and the time keep the child from repeating its parent's tokens.
        let state = RandomState::new();
        let salt = (process(), wall());
        let half = |which: u8| u128::from(state.hash_one((which, salt)));
        Self((half(0) << 64 | half(1)).to_le_bytes())
    }

    /// A new token whose first half is this one's. A process makes its leases and marks so from
    /// its own token, and can then recognise them in the store.
    pub(in crate::store) fn random_with_same_prefix(self) -> Self {
        let mut token = Self::random();
        token.0[..PREFIX_LEN].copy_from_slice(&self.0[..PREFIX_LEN]);
        token
    }

    pub(in crate::store) fn has_prefix_of(self, other: Self) -> bool {
        self.0[..PREFIX_LEN] == other.0[..PREFIX_LEN]
    }

    /// Anything but a token counts as a missing one.
    pub(in crate::store) fn parse(stored: Option<&[u8]>) -> Option<Self> {
        stored?.strip_prefix(MAGIC)?.try_into().ok().map(Self)
    }

    pub(in crate::store) fn to_bytes(self) -> Vec<u8> {
        [&MAGIC[..], &self.0].concat()
    }
}

/// Whether a read `found` exactly these `tokens`, in this order.
pub(in crate::store) fn are_all_found(tokens: &[Token], found: &[Option<Token>]) -> bool {
    found.iter().copied().eq(tokens.iter().copied().map(Some))
}

/// Tells this process from others. On the web there are no ids, and `RandomState` has no seed.
fn process() -> u128 {
    match cfg!(all(target_family = "wasm", target_os = "unknown")) {
        true => fastrand::u128(..),
        false => std::process::id().into(),
    }
}

/// A digest of an entry's check and of the tokens that stood before its load began.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::store) struct Seal(pub(in crate::store) blake3::Hash);

impl Seal {
    pub(in crate::store) fn new(
        check: &blake3::Hash,
        tokens: impl IntoIterator<Item = Token>,
    ) -> Self {
        let mut hasher = blake3::Hasher::new_keyed(check.as_bytes());
        for token in tokens {
            hasher.update(&token.0);
        }
        Self(hasher.finalize())
    }
}
