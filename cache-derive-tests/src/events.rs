//! An observer that keeps what it sees.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use cache_api::{Event, Observer, Outcome};

use crate::polling::PATIENCE;

#[derive(Clone, Default)]
pub struct Events(Arc<(Mutex<VecDeque<Seen>>, Condvar)>);

#[derive(Debug)]
pub struct Seen {
    pub method: Option<&'static str>,
    pub outcome: Outcome,
    pub duration: Duration,
    pub args: Option<String>,
    pub place: Option<(&'static str, u32)>,
    pub error: Option<String>,
    /// The `Debug` form of the whole event.
    pub text: String,
}

impl Observer for Events {
    fn on_event(&self, event: &Event<'_>) {
        self.0.0.lock().unwrap().push_back(Seen {
            method: event.method,
            outcome: event.outcome,
            duration: event.duration,
            args: event.args.map(str::to_owned),
            place: event.location.map(|location| (location.file(), location.line())),
            error: event.error.map(ToString::to_string),
            text: format!("{event:?}"),
        });
        self.0.1.notify_all();
    }
}

impl Events {
    /// The events since the last time.
    pub fn take(&self) -> Vec<Seen> {
        self.0.0.lock().unwrap().drain(..).collect()
    }

    /// Waits for an event with this outcome, and takes it.
    #[track_caller]
    pub fn wait_for(&self, outcome: Outcome) -> Seen {
        let find = |seen: &VecDeque<Seen>| seen.iter().position(|it| it.outcome == outcome);
        let seen = self.0.0.lock().unwrap();
        let (mut seen, _) =
            self.0.1.wait_timeout_while(seen, PATIENCE, |seen| find(seen).is_none()).unwrap();
        let found = find(&seen).and_then(|index| seen.remove(index));
        drop(seen);
        found.expect("the event never came")
    }
}
