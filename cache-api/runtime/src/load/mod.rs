//! Single loads: the callers of one key share one run of the method.
//!
//! A load that ends without suspending, and that nobody waits for, is only its blank entry in the
//! table. Any other gets a [`Load`], in which each caller takes part as a loader or as a waiter.
//! `docs/architecture.md` lists its phases.

mod cycles;
mod handoff;
mod monitor;
mod state;
mod wait;

pub(crate) use self::cycles::{LoadSet, RunningLoad, WaitEdge};
pub(crate) use self::handoff::{CancelGuard, Handoff, Job, JobOutput, JobResult};
pub(crate) use self::monitor::PollMonitor;
pub(crate) use self::state::{Deferred, Exit, Load, NextReload, ParticipantId};
pub(crate) use self::wait::{WaitBudget, Waited};
