//! What one read of an entry and its tokens found.

use super::address::Address;
use super::record::{self, Checksum, Record};
use super::token::{Seal, Token};
use crate::error::EngineError;
use crate::sys::clock::Instant;

/// What one read saw.
#[derive(Clone)]
pub(crate) struct Reading {
    /// `None` if the entry is absent, invalidated or of another version. An error if its bytes are
    /// damaged.
    pub(crate) record: Result<Option<Record>, EngineError>,
    /// The checksum of the valid entry, if there was one. It stays when the caller takes `record`.
    pub(in crate::store) checksum: Option<Checksum>,
    /// Whether the entry's key held nothing at all, not even an invalidated entry.
    pub(in crate::store) is_vacant: bool,
    /// In the order of [`Address::tokens`].
    pub(in crate::store) tokens: Vec<Option<Token>>,
    began: Instant,
}

impl Reading {
    /// Judges the bytes that were `stored` under the entry's key by the `tokens` that were read
    /// with them.
    pub(in crate::store) fn new(
        address: &Address,
        began: Instant,
        stored: Option<Vec<u8>>,
        tokens: Vec<Option<Token>>,
    ) -> Self {
        let is_vacant = stored.is_none();
        let mut reading = Self { record: Ok(None), checksum: None, is_vacant, tokens, began };
        let Some(bytes) = stored else { return reading };
        match record::decode(bytes, reading.seal(address)) {
            Ok(Some((record, checksum))) => {
                reading.record = Ok(Some(record));
                reading.checksum = Some(checksum);
            }
            Ok(None) => {}
            Err(damage) => reading.record = Err(damage),
        }
        reading
    }

    /// The seal that a valid entry has. `None` if a token is missing, so that no entry is valid.
    fn seal(&self, address: &Address) -> Option<Seal> {
        if self.tokens.contains(&None) {
            return None;
        }
        Some(Seal::new(&address.check, self.tokens.iter().flatten().copied()))
    }

    /// The same contents, as seen by a read that `began` later.
    pub(in crate::store) fn repeated(&self, began: Instant) -> Self {
        Self { began, ..self.clone() }
    }

    pub(crate) fn began_before(&self, moment: Instant) -> bool {
        self.began < moment
    }

    /// The tokens that were read, to be compared with the proof of a ticket. If a token is
    /// missing, this is shorter than any ticket's proof for the address, and so equals none.
    pub(crate) fn proof(&self) -> Box<[u8]> {
        self.tokens.iter().flatten().flat_map(|token| token.0).collect()
    }
}
