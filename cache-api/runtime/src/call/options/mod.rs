//! The options that need more than a duration. Each keeps its state in a type of its own.
//!
//! Some are *parts* of a general call: it has a field of their type, and calls their methods. They
//! know only the call's `Participant` and `Report`.
//!
//! | part | options |
//! |---|---|
//! | `stale` | `stale_if_error`, `stale_if_slow`, and the value of `stale_while_revalidate` |
//! | `older` | keeps those, and `reload`, from giving a caller an older value after a newer one |
//! | `own_error` | `share_errors` |
//! | `track` | `track` and `tags_from` |
//!
//! The others *drive* general calls, in place of the usual steps.
//!
//! | driver | options |
//! |---|---|
//! | `reload` | `reload` |
//! | `background` | the jobs of `stale_while_revalidate`, `detach` and `stale_if_slow` |
//! | `batch` | `batch` |
//! | `put`, `updates` | `set` on an entry, and `#[updates]` |

pub(crate) mod background;
pub(crate) mod batch;
pub(super) mod older;
pub(super) mod own_error;
pub(crate) mod put;
pub(super) mod reload;
pub(super) mod stale;
pub(crate) mod track;
pub(crate) mod updates;
