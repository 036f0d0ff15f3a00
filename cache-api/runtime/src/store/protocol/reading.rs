//! One look at an entry and its tokens.

use crate::error::EngineError;
use crate::store::connection::guarded::{Reply, Step};
use crate::store::format::address::Address;
use crate::store::format::entry::{self, Checksum, Record};
use crate::store::format::token::{Seal, Token};
use crate::sys::clock::Instant;

/// What one read saw.
#[derive(Clone)]
pub(crate) struct Reading {
    /// `None` if absent, invalidated or of another version; an error if the bytes are damaged.
    pub(crate) record: Result<Option<Record>, EngineError>,
    /// Of the valid entry, if there was one. It stays when the caller takes `record`.
    pub(crate) checksum: Option<Checksum>,
    /// Whether the entry's key held nothing at all, not even an entry that is void.
    pub(crate) is_vacant: bool,
    /// In the order of [`Address::tokens`].
    pub(crate) tokens: Vec<Option<Token>>,
    began: Instant,
}

impl Reading {
    pub(crate) fn steps(address: &Address) -> impl Iterator<Item = Step> {
        std::iter::once(&address.key).chain(&address.tokens).cloned().map(Step::Get)
    }

    /// Interprets the replies to [`Reading::steps`].
    pub(crate) fn new(
        address: &Address,
        began: Instant,
        mut replies: impl Iterator<Item = Reply>,
    ) -> Self {
        let stored = replies.next().flatten();
        Self::of(address, began, stored, replies.map(|it| Token::parse(it.as_deref())).collect())
    }

    pub(crate) fn of(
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
    pub(crate) fn repeated(&self, began: Instant) -> Self {
        Self { began, ..self.clone() }
    }

    pub(crate) fn began_before(&self, moment: Instant) -> bool {
        self.began < moment
    }

    /// As [`Ticket::proof`](crate::store::Ticket::proof). It is shorter if a token is gone.
    pub(crate) fn proof(&self) -> Box<[u8]> {
        self.tokens.iter().flatten().flat_map(|token| token.0).collect()
    }

    pub(crate) fn saw(&self, tokens: &[Token]) -> bool {
        self.tokens.iter().copied().eq(tokens.iter().copied().map(Some))
    }
}
