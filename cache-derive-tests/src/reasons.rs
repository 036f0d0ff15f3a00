//! An observer that keeps only the errors.

use std::sync::{Arc, Mutex};

use cache_api::{Event, Observer};

/// Collects the reasons that a proxy reports.
#[derive(Clone, Default)]
pub struct Reasons(Arc<Mutex<Vec<String>>>);

impl Observer for Reasons {
    fn on_event(&self, event: &Event<'_>) {
        self.0.lock().unwrap().extend(event.error.map(ToString::to_string));
    }
}

impl Reasons {
    /// There were `count` since the last time, and each holds `text`.
    #[track_caller]
    pub fn assert(&self, count: usize, text: &str) {
        let reasons = std::mem::take(&mut *self.0.lock().unwrap());
        assert!(
            reasons.len() == count && reasons.iter().all(|it| it.contains(text)),
            "{reasons:?}"
        );
    }
}
