//! The keys and bytes of stored format 1. Nothing here talks to a store.
//!
//! `docs/stored-format.md` describes the format, and fixtures in the tests pin it. Programs of
//! different releases share one store, so none of it may change.
//!
//! | file | what it defines |
//! |---|---|
//! | `token` | a token, and the seal that is made from an entry's tokens |
//! | `ttl` | how long tokens and leases are kept |
//! | `address` | the keys of an entry and of its tokens |
//! | `record` | the bytes of an entry |
//! | `reading` | what a stored entry and its tokens mean together |
//! | `change` | an invalidation, and the message that tells other processes of it |

pub(super) mod address;
pub(super) mod change;
pub(super) mod reading;
pub(super) mod record;
pub(super) mod token;
pub(super) mod ttl;
