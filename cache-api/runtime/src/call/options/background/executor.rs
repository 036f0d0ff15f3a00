//! Where a job runs: on the group's threads for a sync method, and on a runtime for an async one.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::call::general::{Call, Start};
use crate::call::participant::Role;
use crate::error::EngineError;
use crate::load::{Handoff, Job};
use crate::sharing::Spawner;
use crate::sys::mode::{BoxFuture, Mode, complete};
use crate::sys::pool::Priority;

const NO_SPAWNER: &str = "has no runtime to load on, so a caller waited; \
    turn on cache-api's `tokio` feature, or give the builder a `.spawner(..)`";

pub(super) enum Executor {
    Threads(Priority),
    Spawner(Spawner),
}

impl Executor {
    /// Returns `None` if the call's load, should it have one, must run in its caller.
    pub(super) fn for_call(call: &mut Call, mode: Mode, start: Start) -> Option<Self> {
        let participant = &call.participant;
        let (option, priority) = match (start, participant.role) {
            (Start::Refresh, Role::Queued) => ("stale_while_revalidate", Priority::Overdue),
            (Start::Refresh, _) => ("stale_while_revalidate", Priority::Normal),
            (Start::Load, Role::Loader) if participant.method().spec.detach => {
                ("detach", Priority::Awaited)
            }
            (Start::Load, Role::Loader) if call.stale.slow_limit(participant).is_some() => {
                ("stale_if_slow", Priority::Awaited)
            }
            (Start::Load | Start::Answered, _) => return None,
        };
        if mode == Mode::Sync {
            return Some(Self::Threads(priority));
        }
        let spawner = participant.config().spawner.clone().or_else(ambient_spawner);
        if spawner.is_none() {
            call.report.fault(EngineError::new(format!("`{option}` {NO_SPAWNER}")));
        }
        spawner.map(Self::Spawner)
    }

    /// Starts `job`. A failure to do so is reported by `caller`.
    pub(super) fn launch(self, caller: &mut Call, handoff: &Arc<Handoff>, job: Job) {
        let task = in_callers_span(handoff.offer(job));
        match self {
            Self::Threads(priority) => {
                caller.participant.config().group.threads.run_with(priority, || complete(task))
            }
            // `tokio::spawn` and its like panic outside their runtime.
            Self::Spawner(spawner) => {
                if catch_unwind(AssertUnwindSafe(|| spawner(task))).is_err() {
                    caller
                        .report
                        .fault(EngineError::new("the spawner panicked, so no task was started"));
                }
            }
        }
    }
}

fn ambient_spawner() -> Option<Spawner> {
    #[cfg(feature = "tokio")]
    if let Ok(runtime) = tokio::runtime::Handle::try_current() {
        return Some(Arc::new(move |task| drop(runtime.spawn(task))));
    }
    None
}

fn in_callers_span(task: impl Future<Output = ()> + Send + 'static) -> BoxFuture<'static, ()> {
    #[cfg(feature = "tracing")]
    let task = {
        use tracing::instrument::{Instrument, WithSubscriber};
        task.in_current_span().with_current_subscriber()
    };
    Box::pin(task)
}
