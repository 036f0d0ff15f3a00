//! The right to store the result of one load.

use super::lease::Lease;
use crate::store::connection::local_locks::LocalLease;
use crate::store::format::address::Address;
use crate::store::format::reading::Reading;
use crate::store::format::token::{Seal, Token, are_all_found};
use crate::sys::clock::Instant;
use crate::sys::mode::Mode;

/// The tokens that stood before a load, with which its result is sealed. An invalidation during
/// the load deletes one of them, and then no reader accepts the result.
///
/// If a ticket is dropped unused, it frees its lease without blocking.
pub(crate) struct Ticket {
    pub(crate) address: Address,
    /// In the order of [`Address::tokens`].
    pub(super) tokens: Vec<Token>,
    pub(super) lease: Option<Lease>,
    /// Held in place of `lease` if the engine has no leases.
    pub(super) _local_lease: Option<LocalLease>,
    /// When the ticket was issued, if tokens may have been created for it. A read that began
    /// earlier cannot have seen those. `None` if a valid entry was found, so all its tokens stood.
    pub(super) issued: Option<Instant>,
    /// Whether the entry's key held nothing when the ticket was issued.
    pub(super) was_vacant: bool,
    /// Whether the result replaces one that `near` levels may hold, so that they must be told.
    pub(super) needs_notice: bool,
}

impl Ticket {
    pub(super) fn without_lease(address: &Address, tokens: Vec<Token>) -> Self {
        Self {
            address: address.clone(),
            tokens,
            lease: None,
            _local_lease: None,
            issued: Some(Instant::now()),
            was_vacant: false,
            needs_notice: false,
        }
    }

    pub(in crate::store) fn needing_notice(self) -> Self {
        Self { needs_notice: true, ..self }
    }

    pub(super) fn seal(&self) -> Seal {
        Seal::new(&self.address.check, self.tokens.iter().copied())
    }

    /// Whether the caller who made `reading` may take the result of this ticket's load.
    ///
    /// It may if it saw the ticket's tokens, since then nothing was invalidated in between. It also
    /// may if it read before the ticket was issued, since then the load is newer than its call.
    pub(crate) fn covers(&self, reading: &Reading) -> bool {
        are_all_found(&self.tokens, &reading.tokens)
            || self.issued.is_some_and(|issued| reading.began_before(issued))
    }

    /// The tokens as bytes, for a result that stays in the process. That result is valid for as
    /// long as a [`Reading::proof`] of its address is equal to this.
    pub(crate) fn proof(&self) -> Box<[u8]> {
        self.tokens.iter().flat_map(|token| token.0).collect()
    }

    /// Frees the lease of a load that stores nothing. Unlike dropping the ticket, this is done
    /// when it returns, so a program that exits next does not keep other processes waiting.
    pub(crate) async fn release(&self, mode: Mode) {
        if let Some(lease) = &self.lease {
            lease.release(mode).await;
        }
    }
}
