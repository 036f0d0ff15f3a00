//! Loads that leave their caller: the refreshes of `stale_while_revalidate`, and the loads of
//! `detach` and `stale_if_slow`.
//!
//! Such a load owns its inner object and its arguments. `run` moves the call into a job with it,
//! and leaves the caller a stand-in. `executor` finds where that job runs, and `link` is the part
//! of the call that knows of the job.

mod executor;
pub(crate) mod link;
pub(crate) mod run;
