//! A method that is neither cached nor a write, and so is only counted.

use crate::api::cache::Cache;
use crate::observe::{Describe, Details, Outcome, Reporter};

/// The call is counted when this is dropped.
pub struct Forwarded<'a> {
    reporter: &'a Reporter,
    index: usize,
    details: Option<Box<Details>>,
}

#[inline]
pub fn forward<'a>(cache: &'a Cache, index: usize, describe: Describe<'_>) -> Forwarded<'a> {
    let reporter = &cache.0.config.reporter;
    Forwarded { reporter, index, details: reporter.details(describe).map(Box::new) }
}

impl Drop for Forwarded<'_> {
    fn drop(&mut self) {
        self.reporter.report(self.index, Outcome::Forwarded, self.details.as_deref());
    }
}
