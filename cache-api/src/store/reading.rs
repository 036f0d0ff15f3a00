//! One look at an entry and its tokens.

use super::address::Address;
use super::entry::{self, Checksum, Record};
use super::guarded::{Reply, Step};
use super::token::{Seal, Token};
use crate::clock::Instant;
use crate::error::EngineError;

/// What one read saw.
#[derive(Clone)]
pub(crate) struct Reading {
    /// `None` if absent, invalidated or of another version; an error if the bytes are damaged.
    pub(crate) record: Result<Option<Record>, EngineError>,
    /// Of the valid entry, if there was one. It stays when the caller takes `record`.
    pub(super) checksum: Option<Checksum>,
    /// Whether the entry's key held nothing at all, not even an entry that is void.
    pub(super) is_vacant: bool,
    /// In the order of [`Address::tokens`].
    pub(super) tokens: Vec<Option<Token>>,
    began: Instant,
}

impl Reading {
    pub(super) fn steps(address: &Address) -> impl Iterator<Item = Step> {
        std::iter::once(&address.key).chain(&address.tokens).cloned().map(Step::Get)
    }

    /// Interprets the replies to [`Reading::steps`].
    pub(super) fn new(
        address: &Address,
        began: Instant,
        mut replies: impl Iterator<Item = Reply>,
    ) -> Self {
        let stored = replies.next().flatten();
        Self::of(address, began, stored, replies.map(|it| Token::parse(it.as_deref())).collect())
    }

    pub(super) fn of(
        address: &Address,
        began: Instant,
        stored: Reply,
        tokens: Vec<Option<Token>>,
    ) -> Self {
        let is_vacant = stored.is_none();
        let decoded = stored.map_or(Ok(None), |bytes| {
            let complete = tokens.iter().all(Option::is_some);
            let seal =
                complete.then(|| Seal::new(&address.check, tokens.iter().flatten().copied()));
            entry::decode(bytes, seal)
        });
        let checksum = decoded.as_ref().ok().and_then(Option::as_ref).map(|&(_, sum)| sum);
        let record = decoded.map(|found| found.map(|(record, _)| record));
        Self { record, checksum, is_vacant, tokens, began }
    }

    /// The same, as seen by a read that `began` later.
    pub(super) fn repeated(&self, began: Instant) -> Self {
        Self { began, ..self.clone() }
    }

    pub(crate) fn began_before(&self, moment: Instant) -> bool {
        self.began < moment
    }

    /// As [`Ticket::proof`](super::Ticket::proof). It is shorter if a token is gone.
    pub(crate) fn proof(&self) -> Box<[u8]> {
        self.tokens.iter().flatten().flat_map(|token| token.0).collect()
    }

    pub(super) fn saw(&self, tokens: &[Token]) -> bool {
        self.tokens.iter().copied().eq(tokens.iter().copied().map(Some))
    }
}
