//! What a call and its load know of the job that they may become.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};

use crate::call::report::Report;
use crate::error::EngineError;
use crate::key::part::Part;
use crate::load::Handoff;

pub(in crate::call) const OVERDUE: &str = "a refresh has not ended within `max_wait`, so another was \
    started; give the method a timeout, or raise `max_wait`";
const KEY_DIFFERS: &str = "`key` or `depends_on` had another value in the background, so the \
    load did not run there; if it reads a thread-local or task-local, pass that as an argument";

pub(in crate::call) struct JobLink(Option<Arc<Handoff>>);

impl JobLink {
    pub(in crate::call) fn new(caller_key: Option<CallerKey>) -> Self {
        Self(caller_key.map(|key| key.handoff))
    }

    pub(super) fn handoff(&mut self) -> Arc<Handoff> {
        Arc::clone(self.0.get_or_insert_default())
    }

    /// The call is over, and this adds to its report what became of the job.
    pub(in crate::call) fn end(&mut self, report: &mut Report) {
        let Some(handoff) = self.0.take() else { return };
        if handoff.has_refused() {
            report.fault(EngineError::new(KEY_DIFFERS));
        }
        // A caller that took the stale value has been counted, which leaves this call as a refresh.
        if !handoff.commit() {
            report.count_as_refresh();
        }
    }
}

/// What the expressions of `key` and `depends_on` gave in the caller.
///
/// They may read a thread-local or a task-local, and the method may read it too. A load that finds
/// other values where it runs would compute another call's result, so it goes back to its caller.
#[derive(Clone, Default)]
pub struct CallerKey {
    handoff: Arc<Handoff>,
    values: Arc<OnceLock<Box<dyn Any + Send + Sync>>>,
}

impl CallerKey {
    pub(crate) fn remember(&self, parts: &impl Part) {
        if let Ok(owned) = parts.own() {
            self.values.get_or_init(|| Box::new(owned));
        }
    }

    pub fn matches<P: Part>(&self, parts: &P) -> bool {
        let owned = self.values.get().and_then(|owned| owned.downcast_ref());
        owned.is_some_and(|owned| parts.matches(owned))
    }

    /// A load awaits this first. If it is away from its caller and `is_same` fails, the future
    /// suspends once, which returns the job. The load then goes on only in its caller's hands.
    pub fn check(&self, is_same: impl FnOnce() -> bool) -> KeyCheck {
        // Reading a task-local outside its task panics.
        let must_return =
            self.handoff.is_on_task() && !catch_unwind(AssertUnwindSafe(is_same)).unwrap_or(false);
        if must_return {
            self.handoff.refuse();
        }
        KeyCheck { must_return }
    }
}

pub struct KeyCheck {
    must_return: bool,
}

impl Future for KeyCheck {
    type Output = ();

    /// No waker is needed, because the task answers this `Pending` by returning the job at once.
    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        if std::mem::take(&mut self.must_return) { Poll::Pending } else { Poll::Ready(()) }
    }
}
