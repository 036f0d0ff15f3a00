//! Runs a check on each kind of engine.

use std::sync::{Arc, Mutex};

use cache_api::{Event, Observer};

/// Evaluates the body with a proxy of each of: the default engine, a user's, and a store.
macro_rules! on_each_engine {
    ($proxy:ident = $type:ident($object:expr) => $body:block) => {{
        let wrap = || $type::wrap($object).name("answers");
        for builder in [
            wrap(),
            wrap().engine(cache_derive_tests::PlainEngine::new(100)),
            wrap().engine(crate::table::Table::default()),
        ] {
            let $proxy = builder.build().unwrap();
            $body
        }
    }};
}
pub(crate) use on_each_engine;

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
