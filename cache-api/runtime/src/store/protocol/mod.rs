//! The requests by which entries are read, claimed, written and invalidated.
//!
//! Reading and writing take a slice of entries, and use as many round trips for many as for one.
//!
//! | file | job |
//! |---|---|
//! | `key_set` | lists the keys of several entries, with each token once |
//! | `read` | reads entries and their tokens |
//! | `creation` | creates the tokens that are missing |
//! | `lease` | asks other processes to wait for a load |
//! | `ticket` | holds the tokens that stood before a load |
//! | `claim` | gets a ticket, with a lease or without |
//! | `write` | stores results under their tickets |
//! | `delivery` | invalidates by deleting a token |
//! | `rotation` | invalidates by exchanging tokens, for a caller that stores a value next |
//! | `scope_stores` | remembers the stores that a scope's invalidation must reach |

pub(super) mod claim;
mod creation;
pub(super) mod delivery;
mod key_set;
mod lease;
pub(super) mod read;
pub(super) mod rotation;
pub(super) mod scope_stores;
pub(super) mod ticket;
pub(super) mod write;
