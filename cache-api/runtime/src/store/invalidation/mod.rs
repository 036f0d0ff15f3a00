//! What this process remembers about invalidations of one store. Nothing here sends a request.
//!
//! An invalidation has three audiences, and is not done until all three have it:
//!
//! 1. The `near` levels of this process, which `listeners` calls directly.
//! 2. The store, which deletes a token. Until it has, the change waits in an `outbox`.
//! 3. The `near` levels of other processes, which get a notice. Until that is published, the
//!    change waits in a second outbox. Notices from other processes arrive in `listeners`.

pub(super) mod listeners;
pub(super) mod outbox;
