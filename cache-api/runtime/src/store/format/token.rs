//! Tokens: random values whose presence in the store says "nothing was invalidated".
//!
//! A value is written once and never again, so a deleted token cannot come back. That is why no
//! compare-and-set is needed, and why only an engine's own `Prolong` may lengthen a token's life.

use std::hash::{BuildHasher, RandomState};

use crate::sys::clock::wall;

const MAGIC: &[u8; 4] = b"CPT\x01";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Token(pub(crate) [u8; 16]);

impl Token {
    pub(crate) fn random() -> Self {
        // `RandomState` is seeded by the system. A forked child inherits that seed.
        let (state, salt) = (RandomState::new(), (process(), wall()));
        let half = |which: u8| u128::from(state.hash_one((which, salt)));
        Self((half(0) << 64 | half(1)).to_le_bytes())
    }

    /// A new token that can be told to come from the owner of this one.
    pub(crate) fn random_kin(self) -> Self {
        let mut kin = Self::random();
        kin.0[..8].copy_from_slice(&self.0[..8]);
        kin
    }

    pub(crate) fn is_kin_of(self, other: Self) -> bool {
        self.0[..8] == other.0[..8]
    }

    /// Anything but a token counts as a missing one.
    pub(crate) fn parse(stored: Option<&[u8]>) -> Option<Self> {
        stored?.strip_prefix(MAGIC)?.try_into().ok().map(Self)
    }

    pub(crate) fn to_bytes(self) -> Vec<u8> {
        [&MAGIC[..], &self.0].concat()
    }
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
pub(crate) struct Seal(pub(crate) blake3::Hash);

impl Seal {
    pub(crate) fn new(check: &blake3::Hash, tokens: impl IntoIterator<Item = Token>) -> Self {
        let mut hasher = blake3::Hasher::new_keyed(check.as_bytes());
        for token in tokens {
            hasher.update(&token.0);
        }
        Self(hasher.finalize())
    }
}
