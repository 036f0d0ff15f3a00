//! When Redis itself may lose a write that it has confirmed: around the end of a master's reign.

use std::sync::Mutex;
use std::time::{Duration, Instant};

/// How far a replica on loopback may trail, and how long a writer may take to note its write.
const SLACK: Duration = Duration::from_millis(250);

/// Each spell's start, and its end once it has one.
#[derive(Default)]
pub struct Losses(Mutex<Vec<(Instant, Option<Instant>)>>);

impl Losses {
    pub fn during(&self, event: impl FnOnce()) {
        let start = Instant::now() - SLACK;
        self.0.lock().unwrap().push((start, None));
        event();
        self.0.lock().unwrap().last_mut().expect("this spell").1 = Some(Instant::now() + SLACK);
    }

    pub fn explain(&self, write: Instant) -> bool {
        let spells = self.0.lock().unwrap();
        spells.iter().any(|&(start, end)| start <= write && end.is_none_or(|end| write <= end))
    }
}
