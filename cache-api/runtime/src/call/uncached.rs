//! A call that only runs the method: a bypass, a write, or one whose arguments cannot be a key.

use std::sync::Arc;

use super::call_options::StoreDecision;
use super::options::track::reader::Reader;
use super::options::track::{sources, stack};
use super::report::Report;
use super::shape::Shape;
use crate::error::EngineError;
use crate::observe::Outcome;
use crate::sharing::Handle;

/// The call is counted when this is dropped.
pub(crate) struct UncachedCall {
    pub(crate) handle: Arc<Handle>,
    pub(crate) report: Report,
    reader: Option<Reader>,
}

impl UncachedCall {
    pub(crate) fn new(handle: Arc<Handle>, mut report: Report, outcome: Outcome) -> Self {
        report.set_outcome(outcome);
        Self { handle, report, reader: None }
    }

    /// A call that would have been cached, but for `problem`.
    pub(super) fn refused(handle: Arc<Handle>, mut report: Report, problem: EngineError) -> Self {
        report.fault(problem);
        Self::new(handle, report, Outcome::Miss)
    }

    /// If a tracked load is making this call, links that load to all that could change the answer.
    pub(crate) fn link_reader(&mut self) {
        if self.reader.is_some() {
            return;
        }
        let Some(load_tag) = stack::innermost() else { return };
        let method = self.handle.site(self.report.index).method;
        sources::follow_calls_on_self(&self.handle, method, &load_tag);
        // Nothing invalidates a forwarded method. Any other has no key here by which an
        // invalidation could find it, so the load follows all entries of the method.
        if self.report.outcome() != Some(Outcome::Forwarded) {
            load_tag.follow_any_entry(&sources::source_of(&self.handle, method));
            self.reader = Some(Reader::direct(load_tag));
        }
    }

    pub(super) fn has_reader(&self) -> bool {
        self.reader.is_some()
    }

    /// Tells a tracked load how long a value that the method returned would have been cached.
    pub(crate) fn note_value(&self, decision: StoreDecision) {
        if let Some(reader) = &self.reader {
            reader.note_value(self.handle.site(self.report.index), decision);
        }
    }

    pub(crate) fn finish<S: Shape>(
        &mut self,
        output: S::Output,
        decision: StoreDecision,
    ) -> S::Output {
        if S::ok(&output).is_some() {
            self.note_value(decision);
        }
        if let Some(refusal) = S::refusal(&output) {
            self.report.fault(refusal);
        }
        output
    }
}

impl Drop for UncachedCall {
    fn drop(&mut self) {
        self.report.file(&self.handle.config.reporter);
    }
}

/// An uncached call that no observer and no tracked load wants to hear of. Every call is one while
/// the cache is off, so it allocates nothing and writes to nothing that other threads read.
pub(crate) struct SkippedCall<'a> {
    handle: &'a Arc<Handle>,
    index: u32,
    /// The call is counted as this when it is dropped.
    outcome: Option<Outcome>,
}

impl<'a> SkippedCall<'a> {
    pub(crate) fn new(handle: &'a Arc<Handle>, index: usize, outcome: Outcome) -> Self {
        Self { handle, index: index as u32, outcome: Some(outcome) }
    }

    /// The same call, for a way of running it that cannot borrow the proxy.
    pub(crate) fn into_uncached(mut self) -> Box<UncachedCall> {
        let outcome = self.outcome.take().expect("only this takes the outcome");
        let report = Report::without_details(self.index as usize);
        Box::new(UncachedCall::new(Arc::clone(self.handle), report, outcome))
    }

    pub(crate) fn finish<S: Shape>(&self, output: S::Output) -> S::Output {
        if let Some(refusal) = S::refusal(&output) {
            self.handle.config.reporter.fault(Some(self.index as usize), &refusal);
        }
        output
    }
}

impl Drop for SkippedCall<'_> {
    fn drop(&mut self) {
        if let Some(outcome) = self.outcome {
            self.handle.config.reporter.report(self.index as usize, outcome, None);
        }
    }
}
