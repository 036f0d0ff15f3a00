//! What statistics and observers are told about one call.

use crate::error::EngineError;
use crate::observe::{Describe, Details, Outcome, Reporter};

/// This is collected while the call runs and filed at its end, so that no observer runs inside a
/// load.
pub(crate) struct Report {
    /// The method's index among those of its proxy.
    pub(crate) index: usize,
    /// Without an outcome the call is not counted, as for a caller that is cancelled while it
    /// waits.
    outcome: Option<Outcome>,
    details: Option<Details>,
    faults: Vec<EngineError>,
    /// Whether the caller has its answer already, so that this call only refreshes the entry.
    is_refresh: bool,
}

impl Report {
    pub(crate) fn new(reporter: &Reporter, index: usize, describe: Describe<'_>) -> Self {
        Self { details: reporter.details(describe), ..Self::without_details(index) }
    }

    pub(crate) fn without_details(index: usize) -> Self {
        Self { index, outcome: None, details: None, faults: Vec::new(), is_refresh: false }
    }

    pub(super) fn outcome(&self) -> Option<Outcome> {
        self.outcome
    }

    pub(super) fn set_outcome(&mut self, outcome: Outcome) {
        self.outcome = Some(match (self.is_refresh, outcome) {
            (false, _) => outcome,
            (true, Outcome::Miss) => Outcome::Refreshed,
            (true, _) => Outcome::RefreshFailed,
        });
    }

    pub(crate) fn clear_outcome(&mut self) {
        self.outcome = None;
    }

    pub(super) fn is_refresh(&self) -> bool {
        self.is_refresh
    }

    pub(super) fn count_as_refresh(&mut self) {
        self.is_refresh = true;
        if let Some(outcome) = self.outcome {
            self.set_outcome(outcome);
        }
    }

    #[cold]
    pub(crate) fn fault(&mut self, error: EngineError) {
        self.faults.push(error);
    }

    /// Notes an error as a fault, since the cache never fails a call.
    pub(super) fn ok_or_fault<T>(&mut self, result: Result<T, EngineError>) -> Option<T> {
        result.map_err(|error| self.fault(error)).ok()
    }

    pub(super) fn first_fault(&self) -> Option<&EngineError> {
        self.faults.first()
    }

    /// When a load leaves its caller, the caller needs a report of its own. It takes the faults so
    /// far.
    pub(super) fn split_for_caller(&mut self) -> Self {
        Self {
            details: self.details.clone(),
            faults: std::mem::take(&mut self.faults),
            ..Self::without_details(self.index)
        }
    }

    /// The caller must hold no lock and take part in no load, because observers may call the proxy.
    pub(super) fn file(&self, reporter: &Reporter) {
        for fault in &self.faults {
            reporter.fault(Some(self.index), fault);
        }
        if let Some(outcome) = self.outcome {
            reporter.report(self.index, outcome, self.details.as_ref());
        }
    }
}
